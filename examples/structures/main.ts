// The data structures on their own: no runtime, no threads. Run with `npm run example:structures`.
import { DataSeries, getIn, putIn, Vector, Vela, Window } from "velarium/structures";

// A Vela keeps a short, validated history for each name.
const quotes = Vela.create({
  bid: { limit: 3, threshold: 5, validator: (price: number) => price > 0 },
  ask: { limit: 3 },
})
  .put("bid", -1) // fails the validator
  .put("bid", 100)
  .put("bid", 250) // more than 5% away from what is held
  .put("bid", 101)
  .put("ask", 102);
console.log(quotes, quotes.errors);

// Every update returns a new value, and the old one stays as it was.
const earlier = DataSeries.from([12, 11, 10], { maxSize: 3 });
const closes = earlier.add(13);
console.log(earlier, closes);

// A timed window puts a late value in its place and drops what has expired.
console.log(Window.timed<string>(60).add("a", 0).add("c", 70).add("b", 30));

// A billion values share a handful of nodes.
console.log(Vector.duplicate(0, 1e9).replaceAt(-1, 7).take(-3));

// Paths go through all of them, and a write into a Vela is still validated.
const market = putIn({ eur: { quotes, closes } }, ["eur", "quotes", "bid"], 9999);
console.log("bid:", getIn(market, ["eur", "quotes", "bid"]));

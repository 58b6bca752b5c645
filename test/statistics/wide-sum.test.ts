import { expect, it } from "vitest";
import { WideSum } from "../../dist/src/aggregates/wide-sum.js";
import { feeds, nearest, seeded, toUnits } from "../aggregates/twin.js";

it.each(Object.keys(feeds))("sums %s products exactly, and rounds a quotient once", (feed) => {
  const next = feeds[feed](seeded(7));
  const [weights, products] = [new WideSum(), new WideSum()];
  let [weight, product] = [0n, 0n];
  const held = [];
  const apply = ([v, w], sign) => {
    weights.add(sign * w);
    products.addProduct(sign * w, v);
    weight += toUnits(sign * w);
    product += toUnits(sign * w) * toUnits(v);
  };
  for (let step = 0; step < 400; step++) {
    held.push([next(), Math.abs(next())]);
    apply(held.at(-1), 1);
    if (held.length > 5) apply(held.shift(), -1);
    expect(weights.value).toBe(nearest(weight));
    expect(products.value).toBe(nearest(product, 1n << 1074n));
    expect(products.over(weights)).toBe(weight === 0n ? null : nearest(product, weight));
    expect(new WideSum().parse(String(products)).value).toBe(products.value);
  }
  for (const pair of held) apply(pair, -1);
  expect([products.value, products.rest, String(products)]).toEqual([0, undefined, "0p0"]);
});

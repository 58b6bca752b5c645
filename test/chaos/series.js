// Plain JavaScript, so that each of the many threads of a run starts without a compiler.
import { actor, alert, buckets, defineSeries, history, refuse, rolling, vela } from "velarium";
import { layTripwire } from "./tripwire.js";

layTripwire();

const decline = (_state, amount) => refuse(`${amount} is declined`);
const queries = {
  digest: (state) => state.digest,
  fail() {
    throw new RangeError("no answer");
  },
};

function ledger(ballast, options) {
  return actor({
    ...options,
    init: () => ({ count: 0, digest: 0, last: [], ballast: "x".repeat(ballast) }),
    commands: {
      post(state, amount) {
        state.count++;
        state.digest = (state.digest * 31 + amount) % 1_000_003;
        if (state.last.push(amount) > 3) state.last.shift();
        return state;
      },
      reverse: (state) => ({ ...state, last: state.last.toReversed() }),
      spoil(state, amount) {
        state.count = -1;
        state.last.push(amount);
        throw new RangeError(`spoiled by ${amount}`);
      },
      decline,
    },
    queries,
    publish: ({ count, digest, last }) => ({ count, digest, last }),
  });
}

/** A ledger whose state and view are a few numbers, which lie in its row. */
const flat = actor({
  init: () => ({ count: 0, digest: 0 }),
  commands: {
    post(state, amount) {
      state.count++;
      state.digest = (state.digest * 31 + amount) % 1_000_003;
      return state;
    },
    reverse: ({ count, digest }) => ({ digest, count }),
    spoil(state, amount) {
      state.count = -1;
      throw new RangeError(`spoiled by ${amount}`);
    },
    decline,
  },
  queries,
  publish: (state) => state,
});

const numbers = { bounds: [0, 999], quantiles: [0.5], ewma: { alpha: 0.25 }, recent: 4 };

export default defineSeries(import.meta.url, {
  sized: rolling({ ...numbers, size: 24 }),
  timed: rolling({ ...numbers, duration: 40, clock: "event" }),
  flood: rolling({ size: 1000 }),
  bars: buckets({ every: 50, keep: 6, grace: 10, clock: "event" }),
  wallBars: buckets({ every: 20, keep: 1 }),
  wallSilence: alert({ from: "wallBars", silentFor: 15 }),
  chain: rolling({ ...numbers, duration: 40, clock: "event" }),
  "chain copy": rolling({ ...numbers, size: 24, from: "chain" }),
  "chain bars": buckets({ every: 50, keep: 6, grace: 10, from: "chain copy" }),
  "chain long": buckets({ every: 200, keep: 1, from: "chain bars" }),
  "chain high": alert({ from: "chain", when: ({ mean }) => mean > 500, for: 6 }),
  "chain changes": actor({
    init: () => 0,
    commands: {
      note: (digest, { state, view }) => (digest * 31 + state.length + view.count) % 1_000_003,
    },
    publish: (digest) => digest,
    from: { series: "chain high", command: "note" },
  }),
  trades: history({ size: 8, recent: 4 }),
  quotes: vela({
    lucky: { limit: 6, validator: () => Math.random() < 0.7 },
    top: { limit: 4, sorter: "desc" },
    even: {
      limit: 3,
      validator(value) {
        if (value % 199 === 0) throw new RangeError(`spoiled by ${value}`);
        return value % 2 === 0;
      },
      corrector: (value) => (value % 25 === 0 ? value + 1 : undefined),
    },
  }),
  flat,
  ledger: ledger(0),
  // Too large to be encoded after every command, so a crash is undone by running commands again.
  bulky: ledger(20_000),
  forgetful: ledger(0, { onCrash: "reset" }),
});

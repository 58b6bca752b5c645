/** A steady load on all kinds, with a chain and alerts, and the single-threaded model that the cluster must end equal to. */
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { randomOf } from "../support/runtime.js";

const KEYS = 12;
const ROUNDS_PER_TURN = 3;
const PATIENCE_MS = 45_000;

function digestOf(numbers) {
  const hash = numbers.reduce((sum, number) => (Math.imul(sum, 31) + number) | 0, 0);
  return { count: numbers.length, hash };
}

class Model {
  readonly values: number[] = [];

  get accepted() {
    return this.values.map((value, time) => ({ time, value })).filter(({ value }) => value >= 0);
  }

  /** The closed bars, newest first. The times count up from 0. */
  get bars() {
    const closed = Math.floor((this.values.length - 1) / 100);
    return Array.from({ length: Math.min(closed, 5) }, (_, age) => {
      const start = 100 * (closed - 1 - age);
      const values = this.values.slice(start, start + 100);
      const sum = values.reduce((total, value) => total + value);
      const [open, close] = [values[0], values[99]];
      return { start, open, close, sum, high: Math.max(...values), count: 100 };
    });
  }

  get chain() {
    return digestOf(this.values);
  }

  /** Of the times at which the alert has fired or resolved. It fires at the third high value in a row. */
  get changes() {
    const fires = (time) =>
      time >= 2 && this.values.slice(time - 2, time + 1).every((value) => value > 300);
    return digestOf([...this.values.keys()].filter((time) => fires(time) !== fires(time - 1)));
  }
}

/** A load that stops when the test ends. */
export function startLoad(handle, seed = 1) {
  const load = runLoad(handle, seed);
  onTestFinished(load.stop);
  return load;
}

/** Writes through `handle` until `check` is called. Loads that share a namespace need their own `seed`. */
export function runLoad(handle, seed, pauseMs = 5) {
  const random = randomOf(seed);
  const models = new Map(Array.from({ length: KEYS }, (_, at) => [`${seed}/${at}`, new Model()]));
  const calls: Promise<string | undefined>[] = [];
  let answered = 0;
  let running = true;
  let moving: Promise<void> | undefined;

  function write(key, { values }) {
    const time = values.length;
    const value = Math.floor(random() * 1000) - 20;
    values.push(value);
    const price = handle.client("price", key);
    if (random() < 0.04) {
      const expected = value >= 0;
      const fault = ({ accepted }) => (accepted === expected ? undefined : `${value}: ${accepted}`);
      const count = handle.client("chain", key).count();
      calls.push(
        price.add(value, time).then(fault, String),
        count.then((found) => (found === time ? undefined : `${found} for ${time}`), String),
      );
      count.then(() => answered++).catch(() => undefined);
    } else {
      price.push(value, time);
    }
    handle.client("bars", key).push(value, time);
    handle.client("source", key).push(value, time);
    handle.client("trades", key).push({ value }, time);
    handle.client("quote", key).push("bid", value);
    handle.client("chain", key).send.link(value);
    handle.client("live", key).push(value);
    handle.client("liveBars", key).push(value);
  }

  const writing = (async () => {
    while (running) {
      await moving;
      for (let round = 0; round < ROUNDS_PER_TURN; round++) {
        for (const [key, model] of models) write(key, model);
      }
      await handle.drain();
      await setTimeout(pauseMs);
    }
  })();

  async function checkKey(key, model) {
    const { values, accepted } = model;
    const client = (name) => handle.client(name, key);
    const counts = { accepted: accepted.length, rejected: values.length - accepted.length };
    const trades = values.map((value, time) => ({ time, value: { value } }));
    expect(await client("chain").latest()).toEqual(model.chain);
    expect(await client("price").stats()).toMatchObject(counts);
    expect((await client("price").values()).slice(0, 50)).toEqual(accepted.slice(-50).reverse());
    expect(await client("bars").values()).toMatchObject(model.bars);
    expect(await client("long").values()).toEqual(await client("bars").values());
    const quiet = { count: 0, hash: 0, faults: 0 };
    expect((await client("highChanges").latest()) ?? quiet).toMatchObject({
      ...model.changes,
      faults: 0,
    });
    expect((await client("silentChanges").latest()) ?? quiet).toMatchObject({ faults: 0 });
    expect(await client("trades").values()).toEqual(trades.slice(-20).reverse());
    const bids = accepted.slice(-5).map(({ value }) => value);
    expect(await client("quote").values("bid")).toEqual(bids.reverse());
    expect(await client("live").stats()).toMatchObject({ accepted: values.length, rejected: 0 });
    await client("liveBars").closeBars();
    const counted = (await client("liveBars").values()).reduce((sum, { count }) => sum + count, 0);
    expect(counted).toBe(values.length);
  }

  return {
    /** Resolves when more calls have been made and answered. */
    async progress() {
      const target = calls.length / 2 + 20;
      for (const end = Date.now() + PATIENCE_MS; answered < target; await setTimeout(2)) {
        if (Date.now() > end) throw new Error(`Only ${answered} of ${target} calls were answered`);
      }
    },
    /** Goes on through another handle, and resolves when the former has no call left. */
    async moveTo(next) {
      const earlierCalls = [...calls];
      await (moving = handle.flush().then(() => void (handle = next)));
      await Promise.all(earlierCalls);
    },
    stop: () => void (running = false),
    async check() {
      running = false;
      await writing;
      expect((await Promise.all(calls)).filter(Boolean)).toEqual([]);
      await Promise.all([...models].map(([key, model]) => checkKey(key, model)));
    },
  };
}

/** A user's actor in a rig: its state in each of its forms, and what its mistakes cost. */
import assert from "node:assert/strict";
import fc from "fast-check";
import { actor, refuse } from "../../dist/src/index.js";
import { describe, expect, test } from "vitest";
import { seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";
import { thrownBy } from "../support/runtime.js";

class Money {
  cents = 0;
}

const lettersIn = (rig) =>
  rig.events.filter(({ letter }) => letter).map(({ letter }) => letter.number);

test("a state agrees with plain calls through all its forms, crashes, deaths and restores", async () => {
  const good = {
    number: (_, n) => n,
    flat: (_, n) => ({ n, other: -n }),
    otherFlat: (_, n) => ({ z: 1, n }),
    small: (_, n) => ({ n, list: [] }),
    large: (_, n) => ({ n, list: [], ballast: new Uint8Array(300_000) }),
    bump(state, n) {
      if (typeof state === "number") return state + n;
      state.n = (state.n * 31 + n) % 1009;
      state.list?.push(n);
      return state;
    },
  };
  const bad = {
    spoil(state, n) {
      good.bump(state, n);
      throw new Error("spoiled");
    },
    decline: () => refuse("no"),
  };
  const publish = (state) => (state.list ? { n: state.n, last: state.list.slice(-2) } : state);
  const weighed = (state) => (state.ballast ? { ...state, ballast: state.ballast.length } : state);
  const queries = { state: weighed };
  const definition = actor({ init: () => 0, commands: { ...good, ...bad }, queries, publish });
  const names = [...Object.keys(good), ...Object.keys(bad), ...Array(25).fill("bump"), "large"];
  const steps = fc.array(fc.constantFrom(...names), { maxLength: 120, size: "max" });
  const property = fc.asyncProperty(steps, fc.integer(), async (calls, seed) => {
    const random = seeded(seed);
    const rig = new Rig({ a: definition });
    const client = rig.client("a");
    let twin = 0;
    const spoilers = [];
    for (const [n, name] of ["large", ...calls].entries()) {
      client.send[name](n);
      if (name === "spoil") spoilers.push(n);
      twin = good[name]?.(twin, n) ?? twin;
      if (random() < 0.7 && n < calls.length) continue;
      if (random() < 0.2) rig.runThroughDeath(random, () => client.latest());
      if (random() < 0.05) rig.restore(rig.image("a"), "a");
      assert.deepEqual(await rig.run(client.state()), weighed(twin));
      assert.deepEqual(client.latest(), publish(twin));
    }
    assert.deepEqual(lettersIn(rig), spoilers);
    rig.close();
  });
  await fc.assert(property, { seed: 7, numRuns: 30, endOnFailure: true });
});

describe("with a large state", () => {
  /** `cost` counts the commands that run, and the encodings of the state. */
  function book() {
    const cost = { commands: 0 };
    const counted = (change) => (state, n) => (cost.commands++, change(state, n), state);
    const rig = rigOf({
      book: actor({
        init: () => ({ ballast: new Uint8Array(3_000_000), orders: [], shown: 0 }),
        commands: {
          add: counted((state, n) => state.orders.push(n)),
          smuggle: counted((state) => state.orders.push(new Money())),
          boast: counted((state) => (state.shown = new Uint8Array(2_000_000))),
          decline: counted((_, n) => refuse(`${n} is negative`)),
        },
        queries: { orders: (state) => state.orders },
        publish: (state) => state.shown,
      }),
    });
    const client = rig.client("book");
    rig.run(client.send.add(-1));
    // Each encoding of the state is one large block, and nothing else here is.
    const { heap } = rig.tenant("book").cursor;
    const store = heap.store.bind(heap);
    cost.encodings = 0;
    heap.store = (bytes) => ((cost.encodings += Number(bytes.length > 3e6)), store(bytes));
    return { rig, client, cost };
  }

  test.each([
    ["smuggle", [0]],
    ["smuggle", [1500]],
    ["smuggle", [3999]],
    ["smuggle", [7, 8, 3000]],
    ["boast", [1500]],
  ])(
    "the search for %s at %j is logarithmic, and takes back nothing else",
    async (name, places) => {
      const { rig, client, cost } = book();
      const all = Array.from({ length: 4000 }, (_, n) => n);
      for (const n of all) client.send[places.includes(n) ? name : "add"](n);
      rig.image("book");
      expect(lettersIn(rig)).toEqual(places);
      expect(cost.encodings).toBeLessThan(30 * places.length);
      expect(cost.commands).toBeLessThan(6 * all.length * places.length);
      rig.replaceWorker();
      expect(await rig.run(client.orders())).toEqual([
        -1,
        ...all.filter((n) => !places.includes(n)),
      ]);
      expect(client.latest()).toBe(0);
    },
  );

  test("a worker that dies in the search leaves it to the next, which reports the culprit once", async () => {
    const { rig, client } = book();
    for (let n = 0; n < 300; n++) client.send[n === 200 ? "boast" : "add"](n);
    expect(rig.runAndDie("prepare")).toBe(true);
    expect(await rig.run(client.orders())).toHaveLength(300);
    expect(lettersIn(rig)).toEqual([200]);
  });

  test("refusing input costs no pass over it, runs nothing again, and is no crash", async () => {
    const { rig, client, cost } = book();
    cost.commands = 0;
    for (let n = 0; n < 200; n++) client.send[n % 2 ? "decline" : "add"](n);
    await expect(rig.run(client.decline(-5))).rejects.toMatchObject({
      code: "COMMAND_REFUSED",
      series: "book",
      message: expect.stringContaining("-5 is negative"),
    });
    expect(cost.commands).toBe(201);
    expect(cost.encodings).toBeLessThan(3);
    expect(new Set(rig.events.map(({ type }) => type))).toEqual(new Set(["rejected"]));
    expect(rig.shard.progress()).toMatchObject({ accepted: 101, rejected: 101 });
    expect(rig.leaks()).toBe(0);
  });
});

test("refuse belongs in a command", async () => {
  expect(thrownBy(() => refuse("no")).code).toBe("INVALID_STATE");
  const rig = rigOf({
    a: actor({
      init: () => 0,
      commands: { set: (_, n) => n },
      queries: { ask: () => refuse("no") },
    }),
  });
  await expect(rig.run(rig.client("a").ask())).rejects.toMatchObject({
    code: "QUERY_FAILED",
    cause: { code: "INVALID_STATE" },
  });
});

test("a refused command does not count towards maxRestarts, nor reset the state", async () => {
  const commands = { add: (sum, n) => (n < 0 ? refuse() : sum + n) };
  const options = { maxRestarts: 0, onCrash: "reset", publish: (sum) => sum };
  const rig = rigOf({ a: actor({ init: () => 0, commands, ...options }) });
  for (const n of [1, -1, -1, 2]) rig.client("a").send.add(n);
  rig.run();
  expect(rig.client("a").latest()).toBe(3);
});

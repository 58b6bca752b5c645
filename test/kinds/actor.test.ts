import { actor, messageTime } from "velarium";
import { DataSeries, Vector, Vela } from "velarium/structures";
import { expect, test } from "vitest";
import structured from "../fixtures/modules/structured.js";
import unruly from "../fixtures/unruly.js";
import { collect, killAndRecover, open, thrownBy, until } from "../support/runtime.js";

test("structures in the state come back from a checkpoint as themselves, callbacks and all", async () => {
  const runtime = await open(structured);
  const book = runtime.client("book", "four");
  await book.add(5);
  // The first recovery writes a checkpoint, and the second has nothing else to go by.
  await killAndRecover(runtime);
  await killAndRecover(runtime);
  for (const value of [-1, 3]) await book.add(value);

  const { shared, own, vector, recent, seen } = book.latest();
  expect([shared, vector, recent]).toEqual([Vela, Vector, DataSeries].map((it) => expect.any(it)));
  expect([[...shared.values("bid")], [...own.values("bid")]]).toEqual([[3, 5], [5]]);
  expect([[...vector], [...recent]]).toEqual([
    [5, -1, 3],
    [3, -1],
  ]);
  expect(seen.get(5n)).toEqual(new Date(5));
});

test.each([
  ["keepInstance", /Account/],
  ["keepNewVela", /function/],
])("state from %s cannot be checkpointed, which is an error at once", async (command, message) => {
  const runtime = await open(structured);
  collect(runtime, "crash");
  const book = runtime.client("book");
  await expect(book[command]()).rejects.toMatchObject({
    code: "ACTOR_CRASHED",
    cause: { code: "INVALID_STATE", message: expect.stringMatching(message) },
  });
  await book.add(1);
  expect([...book.latest().vector]).toEqual([1]);
});

test("a command that returns a promise is refused", async () => {
  const runtime = await open(unruly);
  collect(runtime, "crash");
  await expect(runtime.client("list").later()).rejects.toThrow(/must be synchronous/);
});

test("arguments cross threads whole, or throw at the call site", async () => {
  const runtime = await open(structured);
  const book = runtime.client("book");
  const args = [-0, undefined, 1n, new Set([new Date(1)]), Float32Array.of(1), { signal: 1 }];
  expect(await book.echo(...args)).toEqual(args);
  expect(thrownBy(() => book.send.add({ f() {} })).code).toBe("INVALID_VALUE");
  expect(thrownBy(() => book.add("x".repeat(2 ** 21))).code).toBe("VALUE_TOO_LARGE");
  expect([book.latest(), runtime.keys("book")]).toEqual([undefined, []]);
});

test("messageTime is when the message was written, and only inside a command", async () => {
  const runtime = await open(unruly);
  const list = runtime.client("list");
  list.send.sleep(100);
  const before = Date.now();
  list.send.stamp();
  const after = Date.now();
  const [time] = await list.items();
  expect(time).toBeGreaterThanOrEqual(before);
  expect(time).toBeLessThanOrEqual(after);
  expect(thrownBy(messageTime).code).toBe("INVALID_STATE");
});

test.each([
  [{}, /actor\.init/],
  [{ init: () => 0, commands: { add: 1 } }, /actor\.commands\.add/],
  [{ init: () => 0, commands: { latest: () => 0 } }, /"latest"/],
  [{ init: () => 0, commands: { a: () => 0 }, queries: { a: () => 0 } }, /queries.*"a"/],
])("refuses the options %j", (options, message) => {
  expect(thrownBy(() => actor(options)).message).toMatch(message);
});

test("a spoilt large state is found even if no further command comes", async () => {
  const runtime = await open(unruly);
  const [letters] = ["deadLetter", "crash"].map((name) => collect(runtime, name));
  const list = runtime.client("list");
  await list.inflate();
  for (let item = 0; item < 20; item++) list.send.add(item);
  list.send.smuggle();
  await until(() => letters.length > 0);
  expect(letters).toMatchObject([{ message: { method: "smuggle" } }]);
  expect(list.latest()).toBe(20);
});

/** Definitions that change while the namespace lives on. */
import { readFileSync } from "node:fs";
import { history, rolling } from "velarium";
import { expect, test } from "vitest";
import { loadRedis } from "../released/fixtures/redis-dump.js";
import released from "../released/fixtures/series.js";
import { captureWarnings, collect, until } from "../support/runtime.js";
import series from "./fixtures/deployments.js";
import { eventually, openHandle, openNode, rejectionOf, settled, startRedis } from "./support.js";

const KEYS = Array.from({ length: 16 }, (_, index) => `key ${index}`);

async function startCluster(context, partitions = 4) {
  const { url: redis, admin } = await startRedis(context);
  const address = { redis, partitions };
  return {
    admin,
    address,
    node: (bindings = {}) => openNode(series, { ...address, bindings }),
    handle: (bindings = {}) => openHandle(series, { ...address, bindings, timeout: "40s" }),
  };
}

const eachKey = (handle, name, use) =>
  Promise.all(KEYS.map((key) => use(handle.client(name, key))));
const forAll = (expected) => KEYS.map(() => expected);
const valuesOf = async (client) => (await client.values()).map(({ value }) => value).reverse();
const addAll = (values) => (client) => Promise.all(values.map((value) => client.add(value)));
const entries = (client) => client.entries();

test("a rolling deployment of every sort of change loses nothing, with old and new handles", async (context) => {
  const cluster = await startCluster(context);
  const next = {
    size: 6,
    version: 2,
    commands: ["fee", "debit", "credit"],
    queries: ["audit"],
    sides: ["mid", "ask", "bid"],
    notes: true,
  };
  const old = [await cluster.node(), await cluster.node()];
  const [oldHandle, newHandle] = [await cluster.handle(), await cluster.handle(next)];
  await eachKey(oldHandle, "price", addAll([1, 2]));
  await eachKey(oldHandle, "ledger", (ledger) => ledger.credit(1));

  // The new handle comes before any node that knows all it writes.
  await eachKey(newHandle, "notes", (notes) => notes.push("early"));
  await eachKey(newHandle, "ledger", ({ send }) => [send.debit(2), send.fee(3), send.credit(4)]);
  await eachKey(newHandle, "quote", (quote) => [quote.push("bid", 1), quote.push("mid", 2)]);
  const earlyRead = eachKey(newHandle, "notes", valuesOf);
  await newHandle.flush();
  await eachKey(oldHandle, "price", addAll([3]));
  await until(() => old.some(({ problems }) => problems.includes("UNKNOWN_SERIES")));

  const fresh = [await cluster.node(next)];
  expect(await earlyRead).toEqual(forAll(["early"]));
  await eachKey(oldHandle, "quote", (quote) => quote.put("ask", 3));
  await eachKey(oldHandle, "ledger", (ledger) => ledger.debit(5));
  await old.pop().close();
  fresh.push(await cluster.node(next));
  await eachKey(oldHandle, "price", addAll([4, 5, 6]));
  await old.pop().close();
  await settled(fresh);

  expect(await eachKey(newHandle, "price", valuesOf)).toEqual(forAll([1, 2, 3, 4, 5, 6]));
  expect(await eachKey(newHandle, "ledger", (ledger) => ledger.audit())).toEqual(
    forAll(["credit 1", "debit 2", "migrated", "fee 3", "credit 4", "debit 5"]),
  );
  expect(await newHandle.client("quote", KEYS[0]).slice()).toEqual({ bid: 1, mid: 2, ask: 3 });
  const quote = oldHandle.client("quote", KEYS[0]);
  expect(await quote.values("bid")).toEqual([1]);
  expect(await quote.average()).toEqual({ bid: 1, ask: 3 });
  expect((await quote.snapshot()).slice()).toEqual({ bid: 1, ask: 3 });
  expect(await quote.pop("ask")).toBe(3);
  expect(fresh.flatMap(({ problems }) => problems)).toEqual([]);
});

test("a new query is answered while older nodes still host its keys", async (context) => {
  const cluster = await startCluster(context);
  const next = { queries: ["audit"] };
  const old = await cluster.node();
  const handle = await cluster.handle(next);
  await eachKey(handle, "ledger", (ledger) => ledger.credit(1));
  const error = await rejectionOf(handle.client("ledger").audit());
  expect(error).toMatchObject({
    code: "UNKNOWN_SERIES",
    message: expect.stringContaining("audit"),
  });
  await settled([old, await cluster.node(next)]);
  expect(await eachKey(handle, "ledger", (ledger) => ledger.audit())).toEqual(forAll(["credit 1"]));
});

test("an older node takes no state that it would cut short, until it is rolled back to", async (context) => {
  const cluster = await startCluster(context);
  const handle = await cluster.handle();
  await (await cluster.node()).close();
  const larger = await cluster.node({ size: 6 });
  await eachKey(handle, "price", addAll([1, 2, 3, 4, 5, 6]));

  const restarted = await cluster.node();
  await eachKey(handle, "price", addAll([7]));
  expect(await eachKey(handle, "price", valuesOf)).toEqual(forAll([2, 3, 4, 5, 6, 7]));
  expect([restarted.status().partitions, restarted.problems]).toEqual([[], []]);

  await larger.close();
  expect(await eachKey(handle, "price", valuesOf)).toEqual(forAll([5, 6, 7]));
});

test("when the only newer node goes, older ones take what is safe and report the rest", async (context) => {
  const cluster = await startCluster(context, 6);
  const old = [await cluster.node(), await cluster.node()];
  const handle = await cluster.handle({ notes: true });
  const harmless = await cluster.node({ notes: true, queries: ["audit"] });
  await eachKey(handle, "notes", addAll(["kept"]));
  const warnings = captureWarnings();
  await harmless.close();
  await settled(old);
  expect(old[0].status().undeclared).toEqual(["notes"]);
  expect(warnings.map(({ code }) => code)).toContain("UNDECLARED_SERIES");

  const larger = await cluster.node({ notes: true, size: 6 });
  expect(await eachKey(handle, "notes", valuesOf)).toEqual(forAll(["kept"]));
  await eachKey(handle, "price", addAll([1, 2, 3, 4, 5]));
  await larger.close();
  await until(() => old.every(({ problems }) => problems.includes("NAMESPACE_MISMATCH")));
  await cluster.node({ notes: true, size: 6 });
  expect(await eachKey(handle, "price", valuesOf)).toEqual(forAll([1, 2, 3, 4, 5]));
});

test("a dropped series keeps its state and its late writes, and a dropped command is a dead letter", async (context) => {
  const cluster = await startCluster(context);
  captureWarnings();
  const first = await cluster.node({ notes: true });
  const handle = await cluster.handle({ notes: true });
  await eachKey(handle, "notes", addAll(["before"]));
  const second = await cluster.node({ commands: ["credit"] });
  const deadLetters = collect(second, "deadLetter");
  await first.close();

  await eachKey(handle, "notes", (notes) => notes.push("meanwhile"));
  expect((await rejectionOf(handle.client("notes").size())).code).toBe("UNKNOWN_SERIES");
  const ledger = handle.client("ledger");
  ledger.send.debit(1);
  expect((await rejectionOf(ledger.debit(2))).code).toBe("UNKNOWN_SERIES");
  await ledger.credit(3);
  expect(await ledger.entries()).toEqual(["credit 3"]);
  expect(deadLetters).toMatchObject([{ message: { method: "debit", args: [1] } }]);
  await eachKey(handle, "price", addAll([1]));
  await second.close();

  await cluster.node({ notes: true });
  expect(await eachKey(handle, "notes", valuesOf)).toEqual(forAll(["before", "meanwhile"]));
});

test("a version that could not restore the actors does not start, and migrate runs once", async (context) => {
  const cluster = await startCluster(context);
  const handle = await cluster.handle();
  const first = await cluster.node();
  await eachKey(handle, "ledger", (ledger) => ledger.credit(1));
  await first.close();
  const refusal = async (bindings) => {
    const { code, message } = await rejectionOf(cluster.node(bindings));
    return `${code} ${message}`;
  };
  expect(await refusal({ version: 2, migrate: false })).toMatch(/^VERSION_MISMATCH .*migrate/);

  const second = await cluster.node({ version: 2 });
  await eachKey(handle, "ledger", entries);
  await second.close();
  expect(await refusal({})).toMatch(/^VERSION_MISMATCH .*version 2 .*version 1/);
  await cluster.node({ version: 2, migrate: false });
  expect(await eachKey(handle, "ledger", entries)).toEqual(forAll(["credit 1", "migrated"]));
});

test("a partition whose migration throws goes back to an older node", async (context) => {
  const cluster = await startCluster(context);
  const handle = await cluster.handle();
  const old = await cluster.node();
  await eachKey(handle, "ledger", (ledger) => ledger.credit(1));
  const broken = await cluster.node({ version: 2, migrate: "throws" });
  // One partition has no ledger, and goes back only when the new node leaves.
  await until(() => broken.problems.length === 3);
  expect(new Set(broken.problems)).toEqual(new Set(["INVALID_STATE"]));
  await until(() => old.status().partitions.length === 3);
  await broken.close();
  await settled([old]);
  expect(await eachKey(handle, "ledger", entries)).toEqual(forAll(["credit 1"]));
});

test("a handle declares only what it uses, even if it comes first", async (context) => {
  const cluster = await startCluster(context);
  const writer = await openHandle({ price: rolling({ size: 1 }) }, cluster.address);
  await eachKey(writer, "price", (price) => price.pushMany([1, 2, 3, 4]));
  await cluster.node({ notes: true });
  const reader = await openHandle({ notes: history({ size: 100 }) }, cluster.address);
  await eachKey(reader, "notes", addAll(["a"]));
  expect(await eachKey(writer, "price", valuesOf)).toEqual(forAll([2, 3, 4]));
  expect((await reader.keys("notes")).sort()).toEqual(KEYS.toSorted());
});

test("another kind, or another place for the keys, is refused and changes nothing", async (context) => {
  const { address, admin, handle } = await startCluster(context);
  await handle();
  await handle({ notes: true });
  const stored = () => admin.hgetall("velarium:{test}:series");
  const before = await stored();
  for (const open of [openNode, openHandle]) {
    const changed = {
      more: rolling({ size: 1 }),
      price: history({ size: 3 }),
      notes: rolling({ size: 1 }),
    };
    expect(await rejectionOf(open(changed, address))).toMatchObject({
      code: "NAMESPACE_MISMATCH",
      message: expect.stringMatching(/"price" is rolling\(\).*"notes" is history\(\)/),
    });
  }
  expect(await stored()).toEqual(before);

  const routed = { ...JSON.parse(before['"notes"']), root: "price" };
  await admin.hset("velarium:{test}:series", '"notes"', JSON.stringify(routed));
  expect((await rejectionOf(handle({ notes: true }))).message).toContain("would move them");
});

test("a namespace of the first release evolves once its definitions are known", async (context) => {
  const { admin, address } = await startCluster(context, 3);
  const fixture = new URL("../released/fixtures/format-1/redis.json", import.meta.url);
  await loadRedis(admin, JSON.parse(readFileSync(fixture, "utf8")));
  const changed = { both: rolling({ size: 2 }), added: history({ size: 1 }) };
  expect((await rejectionOf(openNode(changed, address))).message).toContain("as they were");

  await openHandle(released, address);
  captureWarnings();
  const node = await openNode(changed, address);
  const handle = await openHandle(changed, address);
  expect(await valuesOf(handle.client("both", "only logged"))).toEqual([1, 2]);
  await eventually(() => expect(node.status().undeclared).toHaveLength(13));
});

/** The scripts themselves, driven as a former owner or a repeated command would drive them. */
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { Appender } from "../../src/cluster/redis/appender.js";
import { Fenced, Lease } from "../../src/cluster/redis/lease.js";
import { Namespace } from "../../src/cluster/redis/namespace.js";
import { Member } from "../../src/cluster/redis/roster.js";
import { eventually, keyOf, startRedis } from "./support.js";

async function join(url, partitions = 1) {
  const address = { redis: new URL(url), namespace: "test", partitions };
  const namespace = await Namespace.open(address, [], "node");
  onTestFinished(() => namespace.connection.close());
  const { signal } = namespace.connection;
  const member = new Member(namespace, "same");
  return {
    beat: (leaseMs, wishes?) => member.heartbeat(leaseMs, signal, wishes),
    acquire: (leaseMs) => Lease.acquire(namespace, 0, leaseMs, signal) as Promise<Lease>,
    appender: new Appender(namespace, 0, 1000, signal, () => expect.unreachable()),
  };
}

function batches(...numbers) {
  return numbers.map((number) => ({ number, bytes: Buffer.of(number), firstCall: undefined }));
}

test("a former owner can change nothing", async (context) => {
  const { url, admin } = await startRedis(context);
  const [former, successor] = [await join(url), await join(url)];
  await former.appender.append(batches(1, 2), 0);
  const stale = await former.acquire(60_000);
  await stale.read(undefined);
  await stale.saveCheckpoint(1, Buffer.from("first"));
  expect(await successor.acquire(60_000)).toBeGreaterThan(0);
  await stale.renew(1);
  await eventually(async () => expect(await successor.acquire(60_000)).toBeInstanceOf(Lease));

  const contents = async () => {
    const keys = (await admin.keys("*")).sort();
    return [keys, await Promise.all(keys.map((key) => admin.dumpBuffer(key)))];
  };
  const before = await contents();
  const reply = [{ firstCall: 1, bytes: Buffer.of(1), notice: undefined }];
  for (const attempt of [
    () => stale.renew(60_000),
    () => stale.read(Buffer.from("tick")),
    () => stale.reply(2, "handle", reply),
    () => stale.saveCheckpoint(2, Buffer.from("second")),
    () => stale.saveCheckpoint(2, undefined),
    () => stale.saveImprint("[]"),
    () => stale.release(),
  ]) {
    await expect(attempt()).rejects.toBeInstanceOf(Fenced);
  }
  expect(await contents()).toEqual(before);

  const lease = await successor.acquire(60_000);
  expect(String(await lease.loadCheckpoint())).toBe("first");
  expect((await lease.read(undefined)).map(({ batch }) => batch[0])).toEqual([2]);
});

test("a node's own earlier epoch is fenced too", async (context) => {
  const node = await join((await startRedis(context)).url);
  const earlier = await node.acquire(60_000);
  expect((await node.acquire(60_000)).epoch).toBe(earlier.epoch + 1);
  await expect(earlier.read(undefined)).rejects.toBeInstanceOf(Fenced);
});

test("repeated and late commands change nothing", async (context) => {
  const { url, admin } = await startRedis(context);
  const { appender, acquire } = await join(url);
  for (const sent of [[1, 2], [1, 2], [2, 3], [1]]) await appender.append(batches(...sent), 0);
  const lease = await acquire(60_000);
  expect((await lease.read(undefined)).map(({ batch }) => batch[0])).toEqual([1, 2, 3]);
  await lease.saveCheckpoint(2, Buffer.from("new"));
  await lease.saveCheckpoint(2, Buffer.from("again"));
  await lease.saveCheckpoint(1, Buffer.from("old"));
  expect(String(await (await acquire(60_000)).loadCheckpoint())).toBe("new");
  expect(await admin.xlen(keyOf(0, "log"))).toBe(1);
});

test("a silent node leaves the plan of a new namespace without a grace", async (context) => {
  const { url } = await startRedis(context);
  const [survivor, silent] = [await join(url, 2), await join(url, 2)];
  await survivor.beat(60_000);
  await silent.beat(1);
  await setTimeout(5);
  expect(await survivor.beat(60_000)).toMatchObject({ nodes: 1, share: [0, 1] });
});

test("any joins and leaves keep the plan even, with the fewest moves", async (context) => {
  const partitions = 11;
  const { url } = await startRedis(context);
  const nodes = await Promise.all(Array.from({ length: 13 }, () => join(url, partitions)));
  let shares = new Map<number, number[]>();
  for (const toggled of fc.sample(fc.nat(nodes.length - 1), { seed: 8, numRuns: 80 })) {
    const leaves = shares.has(toggled);
    await nodes[toggled].beat(leaves ? 0 : 60_000);
    const others = [...shares.keys()].filter((at) => at !== toggled);
    const live = leaves ? others : [...others, toggled];
    const before = shares;
    shares = new Map();
    for (const at of live) shares.set(at, (await nodes[at].beat(60_000)).share);
    if (live.length === 0) continue;

    const sizes = [...shares.values()].map((share) => share.length);
    expect(new Set([...shares.values()].flat()).size).toBe(partitions);
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    const moved = [...shares].flatMap(([at, share]) =>
      share.filter((p) => !before.get(at)?.includes(p)),
    );
    const fewest = leaves ? before.get(toggled).length : Math.floor(partitions / live.length);
    expect(moved).toHaveLength(fewest);
  }
});

test("the plan gives no node what it declines, and leaves no move that would even it out", async (context) => {
  const partitions = 9;
  const { url } = await startRedis(context);
  const nodes = await Promise.all(Array.from({ length: 4 }, () => join(url, partitions)));
  const all = Array.from({ length: partitions }, (_, index) => index);
  const arbitrary = fc.array(fc.subarray(all), { minLength: 4, maxLength: 4 });
  for (const declined of fc.sample(arbitrary, { seed: 3, numRuns: 40 })) {
    const beat = (node, at) => node.beat(60_000, { declined: declined[at], outdated: [] });
    await Promise.all(nodes.map(beat));
    const rosters = await Promise.all(nodes.map(beat));
    const orphans = all.filter((p) => declined.every((each) => each.includes(p)));
    expect(rosters[0].orphans).toEqual(orphans);
    expect([...orphans, ...rosters.flatMap(({ share }) => share)].sort()).toEqual(all);
    for (const [from, { share }] of rosters.entries()) {
      expect(share.filter((p) => declined[from].includes(p))).toEqual([]);
      for (const [to, other] of rosters.entries()) {
        if (other.share.length + 1 >= share.length) continue;
        expect(share.filter((p) => !declined[to].includes(p))).toEqual([]);
      }
    }
  }
});

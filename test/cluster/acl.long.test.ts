/** The users that docs/redis.md gives, taken from the page itself. */
import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { HOST } from "../../bench/harness/redis-server.js";
import { captureWarnings, collect, until } from "../support/runtime.js";
import series from "./fixtures/series.js";
import { IOREDIS_VERSIONS } from "./ioredis-versions.js";
import { command } from "./sentinel-group.js";
import {
  openHandle,
  openNode,
  settled,
  startRedis,
  startRedisCluster,
  startSentinels,
} from "./support.js";

const page = readFileSync(new URL("../../docs/redis.md", import.meta.url), "utf8");
const [SERVER_USER, SENTINEL_USER] = page.match(/^ACL SETUSER .*/gm).map((line) => line.split(" "));
const LOGIN = { username: "velarium", password: "PASSWORD" };

/** Two nodes and a handle, through writes, calls, ticks, a hand-over and closing. */
async function expectToWork(redis, servers) {
  const warnings = captureWarnings();
  const first = await openNode(series, { redis, partitions: 4 });
  const bars = collect(first, "bucket");
  const handle = await openHandle(series, { redis });
  await handle.client("price").add(1);
  await handle.client("liveBars").add(1);
  await until(() => bars.length > 0);
  const second = await openNode(series, { redis });
  await settled([first, second]);
  await first.close();
  expect((await handle.client("price").stats()).sum).toBe(1);
  await Promise.all([handle.close(), second.close()]);
  expect([...first.problems, ...second.problems, ...warnings]).toEqual([]);
  // Refusals that a script or ioredis swallows show only here.
  for (const server of servers) expect(await command(server, "acl", "log")).toEqual([]);
}

test("the documented user may run every command that any script names", async (context) => {
  const { admin } = await startRedis(context);
  await admin.call(...SERVER_USER);
  const folder = new URL("../../src/cluster/", import.meta.url);
  const source = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => readFileSync(new URL(name, folder), "utf8"))
    .join("");
  const calls = [...source.matchAll(/redis\.p?call\(\s*'(\w+)'(?:,\s*'(\w+)')?/g)];
  expect(calls.map(([, name]) => name)).toContain("XADD");
  for (const [, name, next] of calls) {
    // The next word may be a subcommand, which has permissions of its own.
    const [subcommand, plain] = await admin.command("INFO", `${name}|${next}`, name);
    const [fullName, arity] = subcommand ?? plain;
    const words = fullName.split("|");
    while (words.length < Math.abs(arity)) words.push("velarium:a");
    expect(await admin.call("acl", "dryrun", LOGIN.username, ...words)).toBe("OK");
  }
  expect(await admin.call("acl", "dryrun", LOGIN.username, "flushall")).toContain("no permissions");
});

describe.for(IOREDIS_VERSIONS)(
  "with $version, the documented user is enough",
  ({ Redis, Cluster }) => {
    test("on a Redis Cluster", async (context) => {
      const masters = await startRedisCluster(context);
      for (const { admin } of masters) await admin.call(...SERVER_USER);
      const options = { lazyConnect: true, redisOptions: LOGIN };
      await expectToWork(new Cluster([{ host: HOST, port: masters[0].port }], options), masters);
    });

    test("with Sentinel", async (context) => {
      const { servers, sentinels, clientOptions } = await startSentinels(context, { sentinels: 1 });
      for (const server of servers) await command(server, ...SERVER_USER);
      await command(sentinels[0], ...SENTINEL_USER);
      const sentinelLogin = { sentinelUsername: LOGIN.username, sentinelPassword: LOGIN.password };
      const redis = new Redis({ ...clientOptions, ...LOGIN, ...sentinelLogin, db: 1 });
      await expectToWork(redis, [...servers, ...sentinels]);
    });
  },
);

test("a user with only the usual categories, none of which has TIME, is enough", async (context) => {
  const server = await startRedis(context);
  const categories = ["+@scripting", "+@read", "+@write", "+@pubsub", "+@connection"];
  await server.admin.acl(
    "SETUSER",
    "plain",
    "on",
    ">word",
    "~velarium:*",
    "&velarium:*",
    ...categories,
  );
  await expectToWork(`redis://plain:word@${HOST}:${server.port}`, [server]);

  await openNode(series, {
    redis: `redis://plain:word@${HOST}:${server.port}`,
    leaseTimeout: "1h",
  });
  const [, expiry] = await server.admin.zrange("velarium:{test}:nodes", 0, 0, "WITHSCORES");
  expect(Math.abs(Number(expiry) - 3_600_000 - Date.now())).toBeLessThan(20_000);
});

test("the documented user is enough on one server", async (context) => {
  const server = await startRedis(context);
  await server.admin.call(...SERVER_USER);
  const url = `redis://${LOGIN.username}:${LOGIN.password}@${HOST}:${server.port}`;
  await expectToWork(url, [server]);
});

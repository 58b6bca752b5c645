import { fork } from "node:child_process";
import { once } from "node:events";
import { connect as connectSocket, createServer } from "node:net";
import { Redis } from "ioredis";
import { connect, serve } from "velarium/cluster";
import { expect, onTestFinished, vi } from "vitest";
import { freePort, HOST, RedisServer } from "../../bench/harness/redis-server.js";
import { requireProgram } from "../support/programs.js";
import { until } from "../support/runtime.js";
import { SentinelGroup } from "./sentinel-group.js";

/** What the docs ask for, so that a killed Redis loses nothing. */
export const DURABLE = { appendonly: "yes", appendfsync: "always" };

/** A Redis that stops when the test ends, with a client to look into it. */
export async function startRedis(context, settings = {}) {
  requireProgram(context, "redis-server");
  const server = await RedisServer.start(settings);
  const admin = new Redis(server.url, {
    password: settings["requirepass"],
    retryStrategy: () => 20,
    maxRetriesPerRequest: null,
  }).on("error", () => undefined);
  onTestFinished(() => {
    admin.disconnect();
    return server.stop();
  });
  return Object.assign(server, { admin });
}

export async function startRedisCluster(context) {
  const masters = [];
  for (const [from, to] of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ]) {
    const bus = await freePort();
    const master = await startRedis(context, { "cluster-enabled": "yes", "cluster-port": bus });
    await master.admin.call("cluster", "addslotsrange", from, to);
    // Introducing every pair saves waiting for gossip.
    for (const { admin } of masters) await admin.call("cluster", "meet", HOST, master.port, bus);
    masters.push(master);
  }
  for (const { admin } of masters) {
    await eventually(async () => expect(await admin.cluster("INFO")).toContain("cluster_state:ok"));
  }
  return masters;
}

export async function startSentinels(context, options) {
  requireProgram(context, "redis-server");
  const group = await SentinelGroup.start(options);
  onTestFinished(() => group.stop());
  return group;
}

export function eventually(check) {
  return vi.waitFor(check, { timeout: 30_000, interval: 20 });
}

/** A node in this process, with one worker. `problems` has the codes that it has reported. */
export async function openNode(series, options) {
  const node = await serve(series, { namespace: "test", workers: 1, ...options });
  const problems = [];
  node.on("problem", ({ error }) => problems.push(error.code));
  onTestFinished(() => node.close());
  return Object.assign(node, { problems });
}

export async function openHandle(series, options) {
  const handle = await connect(series, { namespace: "test", ...options });
  onTestFinished(() => handle.close().catch(() => undefined));
  return handle;
}

/** A node for fixtures/series.js in a process of its own. */
export async function spawnNode(options) {
  const node = forkNode(options);
  onTestFinished(async () => {
    node.child.kill("SIGKILL");
    await node.exited;
  });
  await until(node.status);
  return node;
}

/** For soaks, which have no test runner. It has a status once it has joined. */
export function forkNode(options, module = new URL("fixtures/series.js", import.meta.url)) {
  const args = [JSON.stringify({ namespace: "test", ...options }), module.href];
  const child = fork(new URL("fixtures/node.js", import.meta.url), args, {
    execArgv: ["--disable-warning=UNDECLARED_SERIES"],
  });
  const exited = once(child, "exit");
  const node = { child, exited, events: [], status: () => status };
  let status;
  child.on("message", (message: { status; event }) => {
    status = message.status;
    if (message.event) node.events.push(message.event);
  });
  return node;
}

/** Waits until these nodes host every partition, evenly, and gives each one's partitions. */
export function settled(nodes) {
  return eventually(() => {
    const shares = nodes.map((node) => node.status().partitions);
    const sizes = shares.map((share) => share.length);
    const all = Array.from({ length: nodes[0].status().partitionCount }, (_, index) => index);
    expect(shares.flat().sort((a, b) => a - b)).toEqual(all);
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    return shares;
  });
}

/**
 * A TCP proxy in front of a Redis of the test's own. Its `mode` is "open", "refusing", or "mute":
 * commands reach Redis, and what Redis says on those connections is lost for good. With
 * `muteFrom`, that starts on each connection at the first reply that has this text.
 */
export async function startProxy(redis) {
  const proxy = await openProxy(redis);
  onTestFinished(proxy.close);
  return proxy;
}

/** For soaks, which have no test runner. */
export async function openProxy(redis) {
  const sockets = new Set<ReturnType<typeof connectSocket>>();
  const server = createServer((client) => {
    if (proxy.mode === "refusing") return void client.destroy();
    const upstream = connectSocket(redis.port, HOST).setNoDelay();
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on("error", () => undefined);
      socket.on("close", () => [client, upstream].forEach((each) => each.destroy()));
    }
    let muted = false;
    client.setNoDelay().pipe(upstream);
    upstream.on("data", (chunk) => {
      muted ||= proxy.mode === "mute" || (proxy.muteFrom && chunk.includes(proxy.muteFrom));
      if (muted) proxy.lostBytes += chunk.length;
      else client.write(chunk);
    });
  });
  const port = await freePort();
  await once(server.listen(port, HOST), "listening");
  const proxy = {
    url: `redis://${HOST}:${port}`,
    mode: "open",
    muteFrom: undefined,
    lostBytes: 0,
    /** Until `release`, the connections stay open and carry nothing. */
    hold: () => sockets.forEach((socket) => socket.pause()),
    release: () => sockets.forEach((socket) => socket.resume()),
    cut(mode) {
      proxy.mode = mode;
      for (const socket of sockets) socket.destroy();
      sockets.clear();
    },
    close() {
      proxy.cut("refusing");
      server.close();
    },
  };
  return proxy;
}

/** The name of one of a partition's keys in the namespace "test". */
export function keyOf(partition, name) {
  return `velarium:{test/${partition}}:${name}`;
}

export function rejectionOf(promise) {
  return promise.then(
    () => expect.unreachable("the promise resolved"),
    (error) => error,
  );
}

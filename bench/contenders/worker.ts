/**
 * The far side of the hand-made contenders: bare windows in a worker thread, already full.
 * `workerData` says how values reach them; piscina calls the exports instead.
 */
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { expose } from "comlink";
import { Feed, type Reading } from "../harness/feed.js";
import { BareWindow } from "./bare-window.js";
import type { Trade } from "./trade.js";

export type Role =
  | { role: "points"; progress: Int32Array }
  | { role: "objects" }
  | { role: "comlink"; port: MessagePort };

export type PointMessage = [series: number, value: number, time: number];

const feed = new Feed();
const windows = feed.keys.map(() => new BareWindow(feed.window));
feed.play(feed.window, (series, value) => windows[series].add(value));

export function add(point: PointMessage): void {
  windows[point[0]].add(point[1]);
}

export function read(series: number): Reading {
  return windows[series].read();
}

const service = {
  add: (series: number, value: number, _time: number) => windows[series].add(value),
  read,
};
export type Service = typeof service;

// In both loops a bare number asks for that series' reading.
const setup = workerData as Role | undefined;
if (setup?.role === "points") {
  parentPort?.on("message", (message: PointMessage | number) => {
    if (typeof message === "number") return parentPort?.postMessage(read(message));
    add(message);
    Atomics.add(setup.progress, 0, 1);
  });
} else if (setup?.role === "objects") {
  const histories = feed.keys.map((): Trade[] => []);
  const counts = feed.keys.map(() => 0);
  parentPort?.on("message", (message: Trade | number) => {
    if (typeof message === "number") parentPort?.postMessage(histories[message]);
    else histories[message.market][counts[message.market]++ % feed.window] = message;
  });
} else if (setup?.role === "comlink") {
  expose(service, setup.port);
}

/** A worker's journal, run on this thread. The test plays the disk, and keeps the log in a list. */
import assert from "node:assert/strict";
import { MessageChannel } from "node:worker_threads";
import { buckets, history, rolling } from "velarium";
import { expect, onTestFinished, test } from "vitest";
import { drainPort } from "../../dist/src/protocol/ports.js";
import { FrameReader } from "../../dist/src/storage/frame-reader.js";
import { StoredMark } from "../../dist/src/storage/protocol.js";
import { Replay } from "../../dist/src/storage/replay.js";
import { Rig } from "../support/rig.js";
import { randomOf } from "../support/runtime.js";

class Disk {
  readonly mark = new StoredMark();
  /** Frames by row. Deleted rows are holes. */
  log = [];
  private waiting = [];
  private port;

  constructor(private readonly names) {
    this.mark.position = 0;
    onTestFinished(() => this.port.close());
  }

  position() {
    return this.mark.position;
  }

  connect() {
    if (this.port) this.waiting.push(...drainPort(this.port));
    this.port?.close();
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    const seriesIds = Int32Array.from(this.names.keys()).buffer;
    return {
      port: port2,
      shard: 0,
      mark: this.mark.buffer,
      seriesIds,
      flushIntervalMs: 0,
      cutWords: 0,
    };
  }

  /** Commits the cuts that have come, and gives their frames. */
  commit() {
    const cuts = [...this.waiting.splice(0), ...drainPort(this.port)];
    const frames = cuts.flatMap((cut) => cut.frames.map((frame) => Buffer.from(frame)));
    this.mark.nextRow = this.log.push(...frames);
    for (const cut of cuts) this.mark.note(cut);
    this.log.fill(undefined, 0, this.mark.firstNeeded);
    return frames;
  }

  images() {
    const replay = new Replay();
    this.log.forEach((frame, row) => frame && replay.add(row, frame));
    const images = new Map();
    for (const { series, key, image } of replay.all()) {
      images.set(
        `${this.names[series]} ${key}`,
        image.map((part) => Buffer.from(part)),
      );
    }
    return images;
  }
}

function stored(definitions) {
  const disk = new Disk(Object.keys(definitions));
  const rig = new Rig(definitions, disk);
  onTestFinished(() => rig.close());
  /** Applies and stores all that is written, and gives the new frames. */
  const settle = () => {
    const frames = [];
    rig.run();
    do {
      frames.push(...disk.commit());
      rig["host"].storeIfDue();
    } while (
      disk.position() < rig.shard.writer.position ||
      disk.mark.firstNeeded < disk.mark.wanted
    );
    return frames;
  };
  return { rig, disk, settle };
}

function entriesOf(frames) {
  return frames.flatMap((frame) => {
    const entries = [];
    for (const reader = new FrameReader(frame); !reader.done;) {
      reader.read();
      const what = reader.parts === 0 ? "removed" : reader.keeps ? "changed" : "whole";
      entries.push(reader.series < 0 ? what : `${reader.key} ${what}`);
    }
    return entries;
  });
}

test("a key is named once, a change is small, and a removal comes before a return", () => {
  const { rig, settle } = stored({ price: rolling({ size: 1000 }) });
  const price = rig.client("price", "eur");
  price.pushMany(new Float64Array(1000));
  expect(entriesOf(settle())).toEqual(["eur whole"]);
  price.push(1.5, 1.7e12);
  const frames = settle();
  expect(entriesOf(frames)).toEqual(["changed"]);
  expect(frames[0].length).toBeLessThan(48);
  rig.replaceWorker();
  price.push(2);
  expect(entriesOf(settle())).toEqual(["eur changed"]);
  rig.remove("price", "eur");
  price.push(3);
  expect(entriesOf(settle())).toEqual(["eur removed", "eur whole"]);
});

test("compaction rewrites only the actors that need old rows, a slice at a time", () => {
  const { rig, disk, settle } = stored({ price: rolling({ size: 100_000 }) });
  for (const key of "abcde") rig.client("price", key).pushMany(new Float64Array(100_000));
  settle();
  const wanted = disk.log.length;
  rig.client("price", "young").push(1);
  settle();
  disk.mark.wanted = wanted;
  rig["host"].storeIfDue();
  expect(entriesOf(disk.commit())).toEqual(["a whole", "b whole"]);
  expect(disk.mark.firstNeeded).toBe(0);
  expect(entriesOf(settle())).toEqual(["c whole", "d whole", "e whole"]);
  expect([disk.mark.firstNeeded, disk.images().size]).toEqual([wanted, 6]);
});

test.each([1, 2, 3, 4])("the log says what the actors hold, through deaths (seed %i)", (seed) => {
  const random = randomOf(seed);
  const below = (limit) => Math.floor(random() * limit);
  const definitions = {
    sized: rolling({ size: 20, bounds: { min: 1 }, ewma: { halfLife: 50 } }),
    timed: rolling({ duration: 200, size: 30, clock: "event" }),
    notes: history({ size: 8 }),
    bars: buckets({ every: 20, keep: 4, clock: "event" }),
  };
  const names = Object.keys(definitions);
  const { rig, disk, settle } = stored(definitions);
  const alive = new Map();
  let deaths = 0;
  for (let time = 100; time < 2000; time++) {
    const [series, key] = [names[below(4)], `k${below(4)}`];
    const pick = random();
    if (pick < 0.7) {
      rig.client(series, key).push(below(20) / 2, time - (random() < 0.1 ? below(40) : 0));
      alive.set(`${series} ${key}`, [series, key]);
    } else if (pick < 0.73) {
      if (alive.delete(`${series} ${key}`)) rig.remove(series, key);
    } else if (pick < 0.8) {
      rig.run();
    } else if (pick < 0.86) {
      deaths += Number(rig.runAndDie(below(80), undefined, below(30)));
    } else if (pick < 0.94) {
      disk.commit();
    } else if (pick < 0.96) {
      disk.mark.wanted += below(disk.log.length - disk.mark.wanted + 1);
    } else {
      settle();
      const held = [...alive].map(([name, actor]) => [name, rig.image(...actor)]);
      assert.deepEqual(disk.images(), new Map(held));
    }
  }
  expect(deaths).toBeGreaterThan(20);
  expect(disk.mark.firstNeeded).toBeGreaterThan(disk.log.length / 2);
});

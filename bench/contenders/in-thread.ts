/** The contenders that keep their windows on the main thread. */
import Denque from "denque";
import { Feed, type Reading } from "../harness/feed.js";
import type { Sample } from "../harness/suite.js";
import { unitsPerSecond } from "../harness/timing.js";
import { BareWindow } from "./bare-window.js";
import { QueueWindow } from "./queue-window.js";

interface LocalWindow {
  add(value: number): unknown;
  read(): Reading;
}

/** Running sums and monotonic queues, on the usual queue library. */
class DenqueWindow implements LocalWindow {
  private readonly values = new Denque<number>();
  private readonly lows = new Denque<number>();
  private readonly highs = new Denque<number>();
  private accepted = 0;
  private sum = 0;
  private squares = 0;

  constructor(private readonly size: number) {}

  add(value: number): void {
    const { values, lows, highs } = this;
    this.accepted++;
    if (values.length === this.size) {
      const old = values.shift() ?? 0;
      this.sum -= old;
      this.squares -= old * old;
      if (lows.peekFront() === old) lows.shift();
      if (highs.peekFront() === old) highs.shift();
    }
    values.push(value);
    this.sum += value;
    this.squares += value * value;
    while ((lows.peekBack() ?? -Infinity) > value) lows.pop();
    lows.push(value);
    while ((highs.peekBack() ?? Infinity) < value) highs.pop();
    highs.push(value);
  }

  read(): Reading {
    const count = this.values.length;
    return {
      accepted: this.accepted,
      count,
      mean: this.sum / count,
      variance: (this.squares - this.sum ** 2 / count) / (count - 1),
      min: this.lows.peekFront() ?? null,
      max: this.highs.peekFront() ?? null,
    };
  }
}

async function localRate(
  create: (size: number) => LocalWindow,
  fields?: string[],
): Promise<Sample> {
  const feed = new Feed();
  const windows = feed.keys.map(() => create(feed.window));
  // Written out, not `feed.play`: the limit must not pay for a callback.
  function advance(rounds: number): void {
    const { values } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const offset = feed.offset(feed.rounds);
      for (let series = 0; series < windows.length; series++) {
        windows[series].add(values[offset + series]);
      }
    }
  }
  advance(feed.window);
  const value = feed.series * (await unitsPerSecond({ advance }));
  await feed.check((series) => windows[series].read(), fields);
  return { value };
}

export function bareLoop(): Promise<Sample> {
  return localRate((size) => new BareWindow(size));
}

export function bareLoopWithQueues(): Promise<Sample> {
  return localRate((size) => new QueueWindow(size));
}

export function denqueWithSums(): Promise<Sample> {
  return localRate((size) => new DenqueWindow(size));
}

export async function movingAverage(): Promise<Sample> {
  const { SMA } = await import("trading-signals");
  function create(size: number): LocalWindow {
    const average = new SMA(size);
    return { add: (value) => average.add(value), read: () => ({ mean: average.getResult() }) };
  }
  return localRate(create, ["mean"]);
}

export async function bollingerBands(): Promise<Sample> {
  const { BollingerBands } = await import("trading-signals");
  function create(size: number): LocalWindow {
    const bands = new BollingerBands(size, 1);
    return {
      add: (value) => bands.add(value),
      read() {
        const { middle, upper } = bands.getResultOrThrow();
        // The bands use the population's deviation.
        return { mean: middle, variance: ((upper - middle) ** 2 * size) / (size - 1) };
      },
    };
  }
  return localRate(create, ["mean", "variance"]);
}

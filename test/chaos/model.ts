/**
 * What each series of series.js should do, in one thread and with none of the library's code.
 * A model has the methods of the client that it stands for, and gives at once what that resolves to.
 *
 * `world` takes its outcomes (`accept`, `reject`, `crash`, `emit`), and knows the one thing that a
 * model cannot: whether the random validator passed a value (`wasLucky`).
 */

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const byTime = (a, b) => a.time - b.time;

function keepFirst(list, count, item) {
  return [item, ...list].slice(0, count);
}

class PointModel {
  refused = [];

  constructor(readonly world) {}

  refuse(reason, value, time) {
    this.refused = keepFirst(this.refused, 100, { reason, value, time });
    return this.world.reject({ reason, value, time });
  }

  errors() {
    return this.refused;
  }
}

export class RollingModel extends PointModel {
  points = [];
  arrivals = [];
  clock = -Infinity;
  ewma = null;
  accepted = 0;
  rejected = 0;

  constructor(
    world,
    readonly duration,
  ) {
    super(world);
  }

  add(value, time) {
    const reason = this.objection(value, time);
    if (reason) {
      this.rejected++;
      return this.refuse(reason, value, time);
    }
    this.clock = Math.max(this.clock, time);
    this.points.push({ time, value });
    this.points = this.duration
      ? this.points.filter((point) => point.time > this.clock - this.duration).sort(byTime)
      : this.points.slice(-24);
    this.arrivals = keepFirst(this.arrivals, 4, { time, value });
    this.ewma = this.ewma === null ? value : 0.75 * this.ewma + 0.25 * value;
    this.accepted++;
    return this.world.accept();
  }

  objection(value, time) {
    if (Number.isNaN(value)) return "not-finite";
    if (this.duration && time <= this.clock - this.duration) return "late";
    return value > 999 ? "out-of-bounds" : undefined;
  }

  clear() {
    Object.assign(this, { points: [], arrivals: [], clock: -Infinity, ewma: null });
  }

  recent() {
    return this.arrivals;
  }

  values() {
    return this.points.toReversed();
  }

  stats() {
    const sorted = this.points.map(({ value }) => value).sort((a, b) => a - b);
    const count = sorted.length;
    const mean = count > 0 ? sum(sorted) / count : null;
    const variance = count > 1 ? sum(sorted.map((x) => (x - mean) ** 2)) / (count - 1) : null;
    const median = count > 0 ? (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2 : null;
    return {
      accepted: this.accepted,
      rejected: this.rejected,
      count,
      sum: sum(sorted),
      mean,
      min: sorted.at(0) ?? null,
      max: sorted.at(-1) ?? null,
      variance,
      stddev: variance === null ? null : Math.sqrt(variance),
      first: this.points.at(0) ?? null,
      last: this.points.at(-1) ?? null,
      quantiles: { 0.5: median },
      ewma: this.ewma,
    };
  }
}

function barOf(start, points) {
  const values = points.toSorted(byTime).map(({ value }) => value);
  return {
    start,
    end: start + 50,
    open: values.at(0),
    high: Math.max(...values),
    low: Math.min(...values),
    close: values.at(-1),
    count: values.length,
    sum: sum(values),
    mean: sum(values) / values.length,
  };
}

export class BucketsModel extends PointModel {
  /** The points of each open bar, by its start. */
  open = new Map();
  closed = [];
  clock = -Infinity;

  add(value, time) {
    if (Number.isNaN(value)) return this.refuse("not-finite", value, time);
    const start = Math.floor(time / 50) * 50;
    if (this.isOver(start)) return this.refuse("late", value, time);
    this.open.set(start, [...(this.open.get(start) ?? []), { time, value }]);
    this.clock = Math.max(this.clock, time);
    for (const over of this.starts().filter((each) => this.isOver(each))) {
      const bucket = barOf(over, this.open.get(over));
      this.open.delete(over);
      this.closed = keepFirst(this.closed, 6, bucket);
      this.world.emit("bucket", bucket);
    }
    return this.world.accept();
  }

  isOver(start) {
    return start + 50 + 10 <= this.clock;
  }

  starts() {
    return [...this.open.keys()].sort((a, b) => a - b);
  }

  clear() {
    Object.assign(this, { open: new Map(), closed: [], clock: -Infinity });
  }

  current() {
    const start = this.starts().at(-1);
    return start === undefined ? undefined : barOf(start, this.open.get(start));
  }

  recent() {
    return this.closed;
  }

  values() {
    return this.closed;
  }
}

class HistoryModel extends PointModel {
  entries = [];

  add(value, time) {
    if (Number.isNaN(time)) return this.refuse("not-finite", value, time);
    this.entries = keepFirst(this.entries, 8, { time, value });
    return this.world.accept();
  }

  clear() {
    this.entries = [];
  }

  latest() {
    return this.entries[0];
  }

  recent() {
    return this.entries.slice(0, 4);
  }

  values() {
    return this.entries;
  }
}

class VelaModel {
  lists = { lucky: [], top: [], even: [] };

  constructor(readonly world) {}

  put(name, value) {
    const { lists, world } = this;
    if (name === "top") {
      lists.top = [value, ...lists.top].sort((a, b) => b - a).slice(0, 4);
    } else if (name === "lucky") {
      if (!world.wasLucky(value)) return world.reject({ name, reason: "invalid", value });
      lists.lucky = keepFirst(lists.lucky, 6, value);
    } else {
      if (value % 199 === 0) return world.crash(`spoiled by ${value}`);
      const isOdd = value % 2 === 1;
      if (isOdd && value % 25 !== 0) return world.reject({ name, reason: "invalid", value });
      lists.even = keepFirst(lists.even, 3, isOdd ? value + 1 : value);
    }
    return world.accept();
  }

  pop(name) {
    return this.lists[name].shift();
  }

  latest(name) {
    return this.lists[name][0];
  }

  values(name) {
    return this.lists[name];
  }
}

class LedgerModel {
  /** Undefined until a command has succeeded. */
  state = undefined;

  constructor(
    readonly world,
    readonly resets,
  ) {}

  get present() {
    return this.state ?? { count: 0, digest: 0, last: [] };
  }

  post(amount) {
    const { count, digest, last } = this.present;
    this.state = {
      count: count + 1,
      digest: (digest * 31 + amount) % 1_000_003,
      last: [...last, amount].slice(-3),
    };
    this.world.accept();
  }

  reverse() {
    this.state = { ...this.present, last: this.present.last.toReversed() };
    this.world.accept();
  }

  spoil(amount) {
    if (this.resets) this.state = undefined;
    return this.world.crash(`spoiled by ${amount}`);
  }

  decline(amount) {
    this.world.reject({ name: "decline", reason: "invalid", value: amount });
    return { code: "COMMAND_REFUSED", cause: undefined };
  }

  digest() {
    return this.present.digest;
  }

  fail() {
    return { code: "QUERY_FAILED", cause: "no answer" };
  }

  latest() {
    return this.state;
  }
}

class FlatLedgerModel extends LedgerModel {
  override latest() {
    return this.state && { count: this.state.count, digest: this.state.digest };
  }
}

/** Makes the model of a new actor, for each series. */
export const MODELS = {
  sized: (world) => new RollingModel(world, undefined),
  timed: (world) => new RollingModel(world, 40),
  bars: (world) => new BucketsModel(world),
  trades: (world) => new HistoryModel(world),
  quotes: (world) => new VelaModel(world),
  flat: (world) => new FlatLedgerModel(world, false),
  ledger: (world) => new LedgerModel(world, false),
  bulky: (world) => new LedgerModel(world, false),
  forgetful: (world) => new LedgerModel(world, true),
};

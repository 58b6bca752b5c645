/**
 * The slow, obvious twin of one key of a family, in whole units of time. It keeps every point, works
 * out each figure anew, and lets the wall clock pass one unit at a time.
 *
 * It takes the options of the real series, each with its `kind`, and each after its source.
 */
import { exactFigures } from "../aggregates/twin.js";
import { RollingTwin } from "../kinds/rolling-twin.js";

const WALL_SKEW = 60_000;

/** The part of a window's statistics that the twin knows. */
export const gistOf = ({ count, sum, min, max }) => ({ count, sum, min, max });

class Member {
  followers = [];
  events = [];
  greatest = -Infinity;
  rejected = 0;
  readonly from;
  readonly isWall;

  constructor(
    readonly options,
    readonly source,
    readonly world,
  ) {
    this.from = typeof options.from === "object" ? options.from : {};
    this.isWall = options.clock ? options.clock === "wall" : (source?.isWall ?? true);
    source?.followers.push(this);
  }

  get clock() {
    return this.isWall ? this.world.now : this.greatest;
  }

  pass(passed, time, every?) {
    for (const follower of this.followers.filter(({ from }) => from.every === every)) {
      const value = follower.from.value ? follower.from.value(passed) : passed;
      if (value !== undefined && value !== null) follower.take?.(value, time);
      follower.look?.(every ? time : this.clock);
    }
  }

  accepted() {
    for (const follower of this.followers) follower.hear?.();
  }

  /** The wall clock has come to a new unit. */
  arrive() {}

  /** The wall clock is about to leave its unit. */
  depart() {}
}

class Window extends Member {
  private readonly twin = new RollingTwin({
    ...this.options,
    clock: this.isWall ? "wall" : "event",
  });
  /** The intervals that are yet to have their one sample of an empty window. */
  private readonly awake = new Set();
  private shownAt = undefined;

  take(value, time) {
    const { twin, world, options } = this;
    const isFuture = options.duration && this.isWall && time > world.now + WALL_SKEW;
    if (isFuture || twin.objection(value, time, world.now)) return void this.rejected++;
    if (!this.isWall && this.greatest > -Infinity) {
      for (let instant = this.greatest; instant < time && this.awake.size > 0; instant++) {
        this.sample(instant);
      }
    }
    twin.push(value, time, world.now);
    this.greatest = twin.greatest;
    for (const { from } of this.followers) if (from.every) this.awake.add(from.every);
    this.accepted();
    this.pass(value, time);
  }

  view() {
    const values = this.contentAt(this.shownAt ?? this.clock).map(({ value }) => value);
    return values.length > 0
      ? gistOf(exactFigures(values))
      : { count: 0, sum: 0, min: null, max: null };
  }

  override arrive() {
    const { now } = this.world;
    if (!this.isWall || this.contentAt(now).length === this.contentAt(now - 1).length) return;
    for (const follower of this.followers) if (!follower.from.every) follower.look?.(now);
  }

  override depart() {
    if (this.isWall) this.sample(this.world.now);
  }

  private contentAt(now) {
    const { size = Infinity, duration = Infinity } = this.options;
    return this.twin.arrivals.slice(-size).filter(({ time }) => time > now - duration);
  }

  private sample(instant) {
    this.shownAt = instant;
    for (const every of [...this.awake].filter((each) => instant % each === 0)) {
      const stats = this.view();
      this.pass(stats, instant, every);
      if (stats.count === 0) this.awake.delete(every);
    }
    this.shownAt = undefined;
  }
}

function barOf(start, end, points) {
  const values = points.toSorted((a, b) => a.time - b.time).map(({ value }) => value);
  const { count, sum, min: low, max: high } = exactFigures(values);
  return { start, end, open: values[0], high, low, close: values.at(-1), count, sum };
}

class Bars extends Member {
  /** The points of each open bar, by its start. Merged bars keep the points of the short ones. */
  private readonly open = new Map();
  private lastPoints;

  override get clock() {
    return this.source instanceof Bars ? this.source.clock : super.clock;
  }

  /** It has passed on all before this time. */
  get passedUntil() {
    const { every, grace = 0 } = this.options;
    return Math.floor((this.judgedAt - grace) / every) * every;
  }

  take(value, time) {
    const { every, grace = 0 } = this.options;
    const start = Math.floor(time / every) * every;
    const hasWaited = this.source instanceof Bars;
    const isLate = !hasWaited && start + every + grace <= this.clock;
    if (isLate || Number.isNaN(value)) return void this.rejected++;
    const points = typeof value === "number" ? [{ value, time }] : this.source.lastPoints;
    this.open.set(start, [...(this.open.get(start) ?? []), ...points]);
    this.greatest = Math.max(this.greatest, time);
    this.accepted();
    if (!hasWaited) this.arrive();
  }

  view() {
    return this.events.at(-1);
  }

  override arrive() {
    this.closeBefore(this.passedUntil);
    for (const follower of this.followers) if (follower instanceof Bars) follower.arrive();
  }

  closeBefore(time) {
    for (const start of [...this.open.keys()].sort((a, b) => a - b)) {
      if (start >= time) return;
      this.lastPoints = this.open.get(start);
      this.open.delete(start);
      this.events.push(barOf(start, start + this.options.every, this.lastPoints));
      this.pass(this.view(), start);
    }
  }

  private get judgedAt() {
    return this.source instanceof Bars ? this.source.passedUntil : this.clock;
  }
}

class History extends Member {
  entries = [];

  take(value, time) {
    this.entries = [{ time, value }, ...this.entries].slice(0, this.options.size);
    this.greatest = Math.max(this.greatest, time);
    this.accepted();
    this.pass(value, time);
  }

  view() {
    return this.entries[0];
  }
}

class Alert extends Member {
  state = "inactive";
  since = null;
  private overSince = undefined;
  private time = undefined;

  override get clock() {
    return this.time;
  }

  view() {
    return { state: this.state, since: this.since };
  }

  look(time) {
    const { when, until } = this.options;
    const view = this.source.view();
    if (this.state !== "firing") {
      const answer = when(view);
      if (answer === true && this.state === "inactive") this.enter("pending", time);
      if (answer === false && this.state === "pending") this.enter("inactive", time);
    } else {
      const answer = (until ?? when)(view);
      if (answer === Boolean(until)) this.overSince ??= time;
      else if (answer !== undefined) this.overSince = undefined;
    }
    this.wait(time);
  }

  override arrive() {
    if (this.isWall && !this.from.every) this.wait(this.world.now);
  }

  override depart() {
    if (this.isWall && this.from.every) this.wait(this.world.now);
  }

  protected enter(state, time) {
    Object.assign(this, { state, since: time, overSince: undefined });
  }

  protected announce(state, time) {
    this.enter(state === "firing" ? state : "inactive", time);
    this.events.push({ state, time, view: this.source.view() });
    this.time = time;
    this.accepted();
    this.pass(this.events.at(-1), time);
  }

  private wait(time) {
    const { for: pendingFor = 0, keepFiringFor = 0 } = this.options;
    if (this.state === "pending" && time >= this.since + pendingFor) this.announce("firing", time);
    else if (time >= this.overSince + keepFiringFor) this.announce("resolved", time);
  }
}

class Silence extends Alert {
  override look = undefined;
  private heardAt = this.world.now;

  hear() {
    this.heardAt = this.world.now;
    if (this.state === "firing") this.announce("resolved", this.heardAt);
  }

  override arrive() {
    const { now } = this.world;
    if (now === this.heardAt + this.options.silentFor) this.announce("firing", now);
  }
}

const KINDS = { rolling: Window, buckets: Bars, history: History, alert: Alert };

export class FamilyTwin {
  readonly members = {};

  /** `now` is the wall time of the key's first write. */
  constructor(
    family,
    public now,
  ) {
    for (const [name, options] of Object.entries(family)) {
      const Kind = options.silentFor ? Silence : KINDS[options.kind];
      const source = this.members[options.from?.series ?? options.from];
      this.members[name] = new Kind(options, source, this);
    }
  }

  push(value, time, now) {
    this.waitUntil(now);
    Object.values(this.members)[0].take(value, time);
  }

  waitUntil(now) {
    const members = Object.values(this.members);
    while (this.now < now) {
      for (const member of members) member.depart();
      this.now++;
      for (const member of members) member.arrive();
    }
  }
}

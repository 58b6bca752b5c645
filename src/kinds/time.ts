/**
 * The rules of time, for every kind: what now is, what is late, what is in the future, and when a
 * series stops waiting for a clock that its feed has left behind.
 */
import type { Row, RowLayout } from "../memory/rows.js";
import { choiceOption, durationOption } from "../options.js";

export interface TimeRules {
  readonly wallClock: boolean;
  readonly maxSkew: number;
  /** Whether a length of time was given as text, which makes the series count in milliseconds. */
  readonly hasTextDuration: boolean;
  /** A follower takes what is not given from its source. */
  readonly clockIsGiven: boolean;
  readonly maxSkewIsGiven: boolean;
}

export const DEFAULT_WALL_SKEW_MS = 60_000;

/** The options `clock` and `maxSkew`. `durations` are the kind's other options of that type. */
export function timeOptions(
  kind: string,
  given: { clock?: unknown; maxSkew?: unknown },
  durations: readonly unknown[],
): TimeRules {
  const wallClock = choiceOption(`${kind}.clock`, given.clock, ["wall", "event"]) === "wall";
  const { maxSkew = wallClock ? DEFAULT_WALL_SKEW_MS : Infinity } = given;
  return {
    wallClock,
    maxSkew: durationOption(`${kind}.maxSkew`, maxSkew, { zero: true, infinite: true }),
    hasTextDuration: [given.maxSkew, ...durations].some((each) => typeof each === "string"),
    clockIsGiven: given.clock !== undefined,
    maxSkewIsGiven: given.maxSkew !== undefined,
  };
}

const MAX_DECIMAL_SCALE = 1e9;

/** The power of ten that makes `number` whole as it was written, or NaN if there is none. */
export function decimalScale(number: number): number {
  for (let scale = 1; scale <= MAX_DECIMAL_SCALE; scale *= 10) {
    const whole = Math.round(number * scale);
    if (whole / scale === number) return scale === 1 || Math.abs(whole) < 2 ** 52 ? scale : NaN;
  }
  return NaN;
}

function shiftAsWritten(time: number, length: number): number {
  const scale = Math.max(decimalScale(time), decimalScale(length));
  const sum = Math.round(time * scale) + Math.round(length * scale);
  return Math.abs(time * scale) < 2 ** 52 ? sum / scale : time + length;
}

/** `time + length`, where a length such as 0.1 counts as written: 0.3 less 0.1 is 0.2. */
export function shift(time: number, length: number): number {
  return Math.floor(length) === length ? time + length : shiftAsWritten(time, length);
}

/** The next time that a double can tell from `time`, or close to that. */
export function justAfter(time: number): number {
  return time + Math.max(Math.abs(time) * Number.EPSILON, Number.MIN_VALUE);
}

/** The least multiple of `every`, as written, that is not before `time`. Infinity if doubles cannot tell it. */
export function firstMultipleFrom(time: number, every: number): number {
  const scale = decimalScale(every) || 1;
  const whole = scale === 1 ? every : Math.round(every * scale);
  const below = Math.floor((time * scale) / whole);
  for (let index = below - 1, tries = 0; tries < 4; index++, tries++) {
    if ((index * whole) / scale >= time) return (index * whole) / scale + 0;
  }
  return Infinity;
}

/** In a window, points at or before this time have left, and new ones are late. */
export function horizonOf(clock: number, duration: number): number {
  return shift(clock, -duration);
}

/** Points after this time are in the future. */
export function frontierOf(clock: number, maxSkew: number): number {
  return clock === -Infinity ? Infinity : shift(clock, maxSkew);
}

/** Under the event clock, so many future points in a row that agree with each other are believed. */
const RUN_THAT_MOVES_THE_CLOCK = 3;

/** The years 1980 to 2100, in seconds. */
const EPOCH_SECONDS = { from: 3.15e8, to: 4.1e9 };
const OTHER_UNITS = [
  { name: "seconds", perSecond: 1, remedy: "multiply them by 1000" },
  { name: "microseconds", perSecond: 1e6, remedy: "divide them by 1000" },
  { name: "nanoseconds", perSecond: 1e9, remedy: "divide them by 1e6" },
];

function otherUnitOf(time: number): (typeof OTHER_UNITS)[number] | undefined {
  const { from, to } = EPOCH_SECONDS;
  return OTHER_UNITS.find(({ perSecond }) => time > from * perSecond && time < to * perSecond);
}

/** The topic and the text of the warning that the wall clock has stepped back. */
export function rewindAdvice(stepMs: number): [topic: string, message: string] {
  return [
    "rewind",
    `the wall clock is ${stepMs / 1000} s behind what the series had seen, which is more than maxSkew. It follows the clock again, and has dropped what now lies in the future.`,
  ];
}

/** Where an actor's clock stands in its row. */
export class ClockLayout {
  /** The greatest time accepted. */
  readonly greatest: number;
  /** The length of the present run of future points, then the time of its last; or -1. */
  readonly run: number;

  constructor({ wallClock, maxSkew }: TimeRules, layout: RowLayout) {
    this.greatest = layout.take(1);
    this.run = wallClock || maxSkew === Infinity ? -1 : layout.take(2);
  }
}

/** The clock of whichever actor the context stands on. */
export class ActorClock {
  constructor(
    private readonly rules: TimeRules,
    private readonly words: ClockLayout,
    private readonly row: Row & {
      readonly now: number;
      advise(topic: string, message: string): void;
    },
  ) {}

  get greatest(): number {
    return this.row.doubles[this.row.at + this.words.greatest];
  }

  set greatest(time: number) {
    this.row.doubles[this.row.at + this.words.greatest] = time;
  }

  /** Whether the last points were in the future, so that the next must go through `accept`. */
  get doubtful(): boolean {
    return this.words.run >= 0 && this.row.doubles[this.row.at + this.words.run] !== 0;
  }

  reset(): void {
    this.greatest = -Infinity;
    this.restore([]);
  }

  /** What the series takes for now, when the wall clock shows `wall`. */
  now(wall: number): number {
    return this.rules.wallClock ? wall : this.greatest;
  }

  /** The same, once a point at `time` is taken. */
  nowWith(time: number, wall: number): number {
    return this.rules.wallClock ? wall : Math.max(this.greatest, time);
  }

  /** Ask once for each point with a finite time: it counts runs. */
  isFuture(time: number, wall: number): boolean {
    if (!this.rules.wallClock && this.greatest === -Infinity) this.checkUnit(time);
    if (time <= frontierOf(this.now(wall), this.rules.maxSkew)) return false;
    if (this.rules.wallClock) {
      this.adviseOnWallClock(time, "future");
      return true;
    }
    const { doubles } = this.row;
    const run = this.row.at + this.words.run;
    const agrees = Math.abs(time - doubles[run + 1]) <= this.rules.maxSkew;
    const follows = doubles[run] > 0 && time > doubles[run + 1];
    // The points of one packet share a stamp, so they cannot vouch for it.
    const most = RUN_THAT_MOVES_THE_CLOCK - Number(time === doubles[run + 1]);
    if (follows && !agrees) this.adviseOnGaps(time - doubles[run + 1]);
    doubles[run] = agrees ? Math.min(doubles[run] + 1, most) : 1;
    doubles[run + 1] = time;
    return doubles[run] < RUN_THAT_MOVES_THE_CLOCK;
  }

  /** For a window: why a point with a finite time is not taken, if its time is the reason. */
  judge(time: number, wall: number, duration: number): "future" | "late" | undefined {
    if (this.isFuture(time, wall)) return "future";
    return time <= horizonOf(this.nowWith(time, wall), duration) ? this.late(time) : undefined;
  }

  late(time: number): "late" {
    if (this.rules.wallClock) this.adviseOnWallClock(time, "late");
    else if (this.rules.hasTextDuration) this.adviseOnEventClock(time);
    return "late";
  }

  accept(time: number): void {
    if (time > this.greatest) this.greatest = time;
    if (this.words.run >= 0) this.row.doubles[this.row.at + this.words.run] = 0;
  }

  /** Warns if a first time does not seem to be in the unit of the series' durations. */
  checkUnit(time: number): void {
    const unit = this.rules.hasTextDuration ? otherUnitOf(time) : undefined;
    if (!unit) return;
    const other = this.rules.wallClock ? "" : `, or give durations as numbers of ${unit.name}`;
    this.row.advise(
      "unit",
      `the time ${time} looks like ${unit.name} since the epoch, but durations given as text count in milliseconds. For times in that unit, ${unit.remedy}${other}.`,
    );
  }

  /** What an image holds of it, apart from `greatest`. */
  save(): number[] {
    const run = this.row.at + this.words.run;
    return this.doubtful ? [this.row.doubles[run], this.row.doubles[run + 1]] : [];
  }

  restore([length = 0, time = 0]: Iterable<number | undefined>): void {
    if (this.words.run < 0) return;
    this.row.doubles[this.row.at + this.words.run] = length;
    this.row.doubles[this.row.at + this.words.run + 1] = time;
  }

  private adviseOnEventClock(lateTime: number): void {
    const present = this.row.now + DEFAULT_WALL_SKEW_MS;
    if (!(lateTime <= present && this.greatest > present) || otherUnitOf(this.greatest)) return;
    this.row.advise(
      "ahead",
      `a value was rejected as late, because an earlier one has moved the event clock into the future, to ${this.greatest}. clear() resets it, and maxSkew keeps such times out.`,
    );
  }

  private adviseOnGaps(gap: number): void {
    this.row.advise(
      "gaps",
      `two values in a row were rejected as future, and they are ${gap} apart, which is more than maxSkew (${this.rules.maxSkew}). If that is the pace of the feed, raise maxSkew.`,
    );
  }

  private adviseOnWallClock(time: number, reason: "late" | "future"): void {
    const unit = otherUnitOf(time);
    if (unit) {
      this.row.advise(
        "unit",
        `a value was rejected as ${reason}, and its time ${time} looks like ${unit.name} since the epoch. The wall clock counts in milliseconds: for times in that unit, ${unit.remedy}.`,
      );
    } else if (reason === "late" && time >= this.row.now) {
      this.row.advise(
        "closed",
        "a value was rejected as late although its time is the present. Its bar was closed early, by closeBars() or before the wall clock stepped back.",
      );
    } else if (reason === "late") {
      this.row.advise(
        "late",
        'a value was rejected as late against the wall clock. To replay recorded data, declare the series with clock: "event".',
      );
    }
  }
}

/**
 * A rolling window as it is stored.
 *
 * Image: head, rejections, points (time-value pairs, oldest first), arrival order, and any of the
 * notes below. The head is doubles: accepted, rejected, greatest time, EWMA, then the recent pairs,
 * oldest first. Those are left out if they are the last of the points. The notes are doubles too:
 * the clock's run, the threshold's streak, the EWMA's last step, where sampling stands, the latest
 * point that has left, and the weight of each point.
 */
import { doublesOf, NO_BYTES } from "../../memory/parts.js";
import type { ActorContext, ImageWriter } from "../kind.js";
import { Numbers } from "../numbers.js";
import type { RejectionLog } from "../rejections.js";
import { splicesOf } from "../splice.js";
import type { Streak } from "../threshold.js";
import { type ActorClock, shift } from "../time.js";
import type { Ewma } from "./ewma.js";
import { RollingWord } from "./format.js";
import type { RollingRules } from "./options.js";
import type { Sampler } from "./sampler.js";
import type { RollingWindow } from "./window.js";

const { ACCEPTED, REJECTED } = RollingWord;
const Head = { ACCEPTED: 0, REJECTED: 1, GREATEST: 2, EWMA: 3, RECENT: 4 } as const;
const POINT_BYTES = 16;
const NUMBER_BYTES = 8;

function endsWith(whole: Float64Array, end: Float64Array): boolean {
  const start = whole.length - end.length;
  return start >= 0 && end.every((number, at) => Object.is(number, whole[start + at]));
}

interface Parts {
  readonly window: RollingWindow;
  readonly clock: ActorClock;
  readonly ewma: Ewma | undefined;
  readonly sampler: Sampler | undefined;
  readonly streak: Streak;
  readonly rejections: RejectionLog;
}

export class RollingImage {
  private readonly scratch = new Numbers();

  constructor(
    private readonly rules: RollingRules,
    private readonly row: ActorContext,
    private readonly parts: Parts,
  ) {}

  save(): Uint8Array[] {
    const splices = splicesOf((out) => {
      this.writeHead(out);
      out.bytes(this.parts.rejections.save());
      this.writePoints(out, 0);
      this.writeNotes(out, 0);
    });
    return splices.map(({ append }) => append);
  }

  changes(out: ImageWriter, anew: boolean): void {
    this.writeHead(out);
    this.parts.rejections.change(out, anew);
    const kept = anew ? 0 : this.parts.window.kept;
    this.writePoints(out, kept);
    this.writeNotes(out, kept);
    this.parts.window.mark();
  }

  restore([
    headBytes,
    rejections,
    pointBytes,
    arrivalBytes,
    ...notes
  ]: readonly Uint8Array[]): void {
    const { rules, row } = this;
    const { window, clock } = this.parts;
    const head = doublesOf(headBytes);
    const points = doublesOf(pointBytes);
    const arrivals = arrivalBytes.length > 0 ? doublesOf(arrivalBytes) : undefined;
    const saved = head.length > Head.RECENT ? head.subarray(Head.RECENT) : points;
    const recent = saved.subarray(Math.max(0, saved.length - 2 * rules.recent));
    const [run = [], streak = [], step, sampled, earlier = [], weights] = notes.map(doublesOf) as (
      Float64Array | undefined
    )[];
    if (window.figures) window.figures.earlier = earlier;
    if (!arrivals && recent.length > points.length && endsWith(recent, points)) {
      window.load(recent, (recent.length - points.length) >> 1, undefined, weights);
    } else {
      window.load(points, 0, arrivals, weights);
    }
    const loaded = window.recentPoints();
    if (loaded.length !== recent.length || !endsWith(loaded, recent)) window.replaceRecent(recent);

    row.doubles[row.at + ACCEPTED] = head[Head.ACCEPTED];
    row.doubles[row.at + REJECTED] = head[Head.REJECTED];
    clock.greatest = head[Head.GREATEST];
    clock.restore(run);
    this.parts.streak.length = streak.at(0) ?? 0;
    this.parts.ewma?.restore(head[Head.EWMA], step);
    this.parts.rejections.restore(rejections);
    const emptyAt = shift(clock.greatest, rules.duration);
    this.parts.sampler?.restore(sampled?.length ? sampled : [clock.now(row.now), emptyAt]);
  }

  private writeHead(out: ImageWriter): void {
    const { row } = this;
    const { window, clock, ewma } = this.parts;
    const head = this.scratch.clear();
    head.push(row.doubles[row.at + ACCEPTED]);
    head.push(row.doubles[row.at + REJECTED]);
    head.push(clock.greatest);
    head.push(ewma ? ewma.value : NaN);
    if (!window.endsWithRecent) head.append(window.recentPoints());
    head.writeTo(out);
  }

  /** The points and their arrival numbers, of which the first `kept` are stored already. */
  private writePoints(out: ImageWriter, kept: number): void {
    const { window } = this.parts;
    out.keep(window.dropped * POINT_BYTES, kept * POINT_BYTES);
    out.doubles(window.points, window.head + 2 * kept, window.tail);
    const arrivals = window.arrivals(kept);
    if (arrivals) {
      out.keep(window.dropped * NUMBER_BYTES, kept * NUMBER_BYTES);
      out.doubles(arrivals, 0, arrivals.length);
    } else {
      out.bytes(NO_BYTES);
    }
  }

  private writeNotes(out: ImageWriter, kept: number): void {
    const { clock, streak, ewma, sampler, window } = this.parts;
    if (!clock.doubtful && streak.length === 0 && !ewma && !sampler && !window.figures) return;
    const notes = [
      clock.save(),
      streak.length === 0 ? [] : [streak.length],
      ewma?.save() ?? [],
      sampler?.save() ?? [],
      window.figures?.earlier ?? [],
    ];
    const weights = window.weights(kept);
    while (!weights && notes.at(-1)?.length === 0) notes.pop();
    for (const note of notes) this.scratch.clear().append(note).writeTo(out);
    if (!weights) return;
    out.keep(window.dropped * NUMBER_BYTES, kept * NUMBER_BYTES);
    out.doubles(weights, 0, weights.length);
  }
}

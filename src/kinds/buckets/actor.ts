/**
 * Tumbling bars in their worker: puts each point in its bar, and closes bars as the clock passes.
 *
 * Bars never overlap and close in order of time. Each has its own bounds, so those that were open
 * under other options go on to their end, and new ones are cut to fit around them.
 *
 * Image: head (doubles: greatest time, end of the last closed bar), rejections, the open bars
 * (open-bar.ts), the closed bars (format.ts). Bars stand oldest first.
 */
import { bytesOf, doublesOf, NO_BYTES } from "../../memory/parts.js";
import type { Blobs } from "../../memory/ring.js";
import type { Actor, ActorContext, Message, Outcome, Refusal, Splice } from "../kind.js";
import { RejectionLog } from "../rejections.js";
import { whole } from "../splice.js";
import type { RejectionReason } from "../types.js";
import { ClosedBars } from "./closed-bars.js";
import { BAR_DOUBLES, METHODS, Slot, slotLayout, writeBar } from "./format.js";
import { OpenBar } from "./open-bar.js";
import type { BucketsRules } from "./options.js";

/** Only a `grace` or `maxSkew` of very many periods can get here. */
const MAX_OPEN_BARS = 100_000;

export class BucketsActor implements Actor {
  /** Oldest first. */
  private open: OpenBar[] = [];
  private readonly closed: ClosedBars;
  private greatestTime = -Infinity;
  /** Earlier times are late even if the wall clock steps back, so that no bar closes twice. */
  private closedUntil = -Infinity;
  private rejections: RejectionLog | undefined;

  constructor(
    private readonly rules: BucketsRules,
    private readonly context: ActorContext,
  ) {
    this.closed = new ClosedBars(rules.keep, slotLayout(rules).blobs);
  }

  point(value: number, time: number, now: number): Refusal | undefined {
    const { rules } = this;
    if (rules.wallClock) this.advance(now);
    if (!Number.isFinite(value) || !Number.isFinite(time)) {
      return this.refuse("not-finite", value, time);
    }
    const clock = rules.wallClock ? now : this.greatestTime;
    if (time > clock + rules.maxSkew && clock !== -Infinity) {
      return this.refuse("future", value, time);
    }
    const bar = this.barFor(time, clock);
    if (typeof bar === "string") return this.refuse(bar, value, time);
    bar.add(value, time);
    if (time > this.greatestTime) this.greatestTime = time;
    if (!rules.wallClock) this.advance(this.greatestTime);
    return undefined;
  }

  receive(message: Message): Outcome {
    if (METHODS[message.method] === "closeBars") {
      this.retire();
    } else {
      if (this.rules.wallClock) this.advance(message.now);
      this.open = [];
      this.closed.replace();
      this.greatestTime = this.closedUntil = -Infinity;
    }
    return { result: undefined };
  }

  query(name: string): unknown {
    return name === "errors" ? (this.rejections?.newestFirst() ?? []) : this.closed.all().slice();
  }

  publish(numbers: Float64Array, at: number): Blobs {
    const current = this.open.at(-1);
    numbers[at + Slot.SHOWN] = Math.min(this.closed.count, this.rules.recent);
    numbers[at + Slot.NEWEST_PAGE] = this.closed.newestPage;
    if (current) writeBar(current.toBucket(), numbers, at + Slot.CURRENT);
    else numbers.fill(0, at + Slot.CURRENT, at + Slot.CURRENT + BAR_DOUBLES);
    return this.closed.publish();
  }

  deadline(): number {
    return this.open.length === 0 ? Infinity : this.open[0].end + this.rules.grace;
  }

  advance(now: number): void {
    const { open } = this;
    let due = 0;
    while (due < open.length && open[due].end + this.rules.grace <= now) due++;
    if (due > 0) this.closeOldest(due);
  }

  retire(): void {
    this.closeOldest(this.open.length);
  }

  save(): Uint8Array[] {
    return [
      bytesOf(Float64Array.of(this.greatestTime, this.closedUntil)),
      this.rejections?.save() ?? NO_BYTES,
      bytesOf(Float64Array.from(this.open.flatMap((bar) => bar.save()))),
      bytesOf(this.closed.all()),
    ];
  }

  changes(): Splice[] {
    const [head, rejections, open] = this.save().map(whole);
    return [head, this.rejections?.change() ?? rejections, open, this.closed.change()];
  }

  restore([head, rejections, open, closed]: readonly Uint8Array[]): void {
    [this.greatestTime, this.closedUntil] = doublesOf(head);
    if (rejections.length > 0) this.rejections = RejectionLog.restore(rejections);
    this.open = OpenBar.restoreAll(doublesOf(open));
    this.closed.replace(doublesOf(closed));
  }

  /** The bar that takes `time`, opened if need be, or the reason why there is none. */
  private barFor(time: number, clock: number): OpenBar | RejectionReason {
    const { open } = this;
    const index = this.firstEndingAfter(time);
    if (index === open.length || time < open[index].start) return this.openBar(index, time, clock);
    return open[index].end + this.rules.grace <= clock ? "late" : open[index];
  }

  private firstEndingAfter(time: number): number {
    const { open } = this;
    let low = 0;
    let high = open.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (open[middle].end > time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  private openBar(index: number, time: number, clock: number): OpenBar | RejectionReason {
    const { open, rules } = this;
    if (time < this.closedUntil) return "late";
    const period = periodOf(time, rules);
    const start = Math.max(period.start, index > 0 ? open[index - 1].end : this.closedUntil);
    const end = Math.min(period.end, open.at(index)?.start ?? Infinity);
    if (end + rules.grace <= clock) return "late";
    if (!(start <= time && time < end && Number.isFinite(end - start))) return "invalid";
    // A point that moves the event clock past the oldest bar makes its own room.
    if (open.length >= MAX_OPEN_BARS && (rules.wallClock || time < this.deadline())) return "full";
    const bar = new OpenBar(start, end);
    open.splice(index, 0, bar);
    return bar;
  }

  private closeOldest(count: number): void {
    for (const bar of this.open.splice(0, count)) {
      const bucket = bar.toBucket();
      this.closed.push(bucket);
      this.closedUntil = bar.end;
      this.context.emit("bucket", { bucket });
    }
  }

  private refuse(reason: RejectionReason, value: number, time: number): Refusal {
    return (this.rejections ??= new RejectionLog()).add({ reason, value, time });
  }
}

/** The period around `time`. It misses a time so large that doubles cannot tell periods apart. */
function periodOf(time: number, { every, offset }: BucketsRules): { start: number; end: number } {
  let index = Math.floor((time - offset) / every);
  // The division and the bounds round separately, so they can disagree next to a bound.
  if (offset + index * every > time) index--;
  else if (offset + (index + 1) * every <= time) index++;
  return { start: offset + index * every + 0, end: offset + (index + 1) * every + 0 };
}

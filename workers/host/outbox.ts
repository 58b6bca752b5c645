/** Collects what a batch has to tell the main thread, and posts it as one report. */
import type { MessagePort } from "node:worker_threads";
import type { Refusal } from "../../src/kinds/kind.js";
import type { Control } from "../../src/memory/control.js";
import type { Progress } from "../../src/memory/progress.js";
import type { Note, Reply, Report, ShardEvent } from "../../src/protocol/protocol.js";
import type { Seat } from "../state/seat.js";

/** More events than this in flight make the worker wait for the main thread. */
const MAX_EVENTS_IN_FLIGHT = 16_384;

type Unaddressed<Event> = Event extends unknown ? Omit<Event, "series" | "key"> : never;

export class Outbox {
  accepted = -0;
  rejected = -0;
  /** Set when the main thread waits for the batch, whether or not there is a reply. */
  awaited = false;
  /** Set while replaying what an earlier worker has reported already. */
  muted = false;
  private replies: Map<number, Reply> | undefined;
  private events: ShardEvent[] | undefined;
  private changed: Report["changed"];
  private eventsPosted: number;
  private deadlinePosted = NaN;

  constructor(
    private readonly port: MessagePort,
    private readonly control: Control,
  ) {
    this.eventsPosted = control.eventsTaken;
  }

  get flooded(): boolean {
    return this.eventsInFlight() > MAX_EVENTS_IN_FLIGHT;
  }

  reply(position: number, reply: Reply): void {
    if (!this.muted) (this.replies ??= new Map()).set(position, reply);
  }

  event(seat: Seat, event: Unaddressed<ShardEvent>): void {
    if (this.muted) return;
    (this.events ??= []).push({ series: seat.series.index, key: seat.key, ...event });
  }

  refusal(seat: Seat, refusal: Refusal): void {
    this.rejected++;
    // A listener may be added in the turn that wrote the value, so some go out even without one.
    if (this.control.listening || this.eventsInFlight() < MAX_EVENTS_IN_FLIGHT / 16) {
      this.event(seat, { type: "rejected", refusal });
    }
  }

  change(seat: Seat): void {
    (this.changed ??= []).push({ series: seat.series.index, key: seat.key });
  }

  /** Posted at once: it must outlive this thread before any reader sees its effect. */
  note(note: Note): void {
    this.port.postMessage(note);
  }

  /** After a tick, the main thread has no timer running, and needs the next deadline. */
  forgetDeadline(): void {
    this.deadlinePosted = NaN;
  }

  post(progress: Progress, deadline: number): void {
    const { events, replies, changed } = this;
    const sooner = !(deadline >= this.deadlinePosted);
    if (!(this.awaited || events || replies || changed || sooner || this.control.draining)) return;
    const report: Report = { progress, deadline };
    if (events) report.events = events;
    if (replies) report.replies = replies;
    if (changed) report.changed = changed;
    this.port.postMessage(report);
    this.eventsPosted = (this.eventsPosted + (events?.length ?? 0)) | 0;
    this.deadlinePosted = deadline;
    this.awaited = false;
    this.events = this.replies = this.changed = undefined;
  }

  private eventsInFlight(): number {
    return ((this.eventsPosted - this.control.eventsTaken) | 0) + (this.events?.length ?? 0);
  }
}

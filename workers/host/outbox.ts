/** Collects what a batch has to tell the main thread, and posts it as one report. */
import type { MessagePort } from "node:worker_threads";
import type { PackedRejection } from "../../src/kinds/kind.js";
import type { Control, Progress } from "../../src/memory/control.js";
import { packEvents } from "../../src/protocol/protocol.js";
import type {
  Changes,
  Reply,
  Report,
  ShardEvent,
  ShardHandle,
} from "../../src/protocol/protocol.js";
import type { SeatCursor } from "../state/seat-cursor.js";
import { postToPort } from "../../src/protocol/ports.js";

/** More events than this in flight make the worker wait for the main thread. */
const MAX_EVENTS_IN_FLIGHT = 16_384;
/** A listener may be added in the turn that wrote the value, so some go out even without one. */
const UNHEARD_EVENTS_IN_FLIGHT = 1024;

type Unaddressed<Event> = Event extends unknown ? Omit<Event, "series" | "key"> : never;

export class Outbox {
  accepted: number;
  rejected: number;
  /** Set when the main thread waits for the batch, whether or not there is a reply. */
  awaited = false;
  private readonly port: MessagePort;
  private readonly eventNames: readonly string[];
  private readonly advised = new Set<string>();
  private replies: Map<number, Reply> | undefined = undefined;
  private events: ShardEvent[] = [];
  private eventsPosted: number;
  /** The main thread looks at the deadline by itself, unless that has come nearer. */
  private deadline = Infinity;

  constructor(
    shard: ShardHandle,
    private readonly control: Control,
  ) {
    ({ accepted: this.accepted, rejected: this.rejected } = control.progress());
    this.port = shard.reports;
    this.eventNames = shard.eventNames;
    this.eventsPosted = shard.eventsPosted;
  }

  get flooded(): boolean {
    return this.eventsInFlight() > MAX_EVENTS_IN_FLIGHT;
  }

  /** Cheaper than `flooded`: whether this batch has added to a flood. */
  get floods(): boolean {
    return this.events.length > 0 && this.flooded;
  }

  reply(position: number, reply: Reply): void {
    (this.replies ??= new Map()).set(position, reply);
  }

  event(actor: SeatCursor, event: Unaddressed<ShardEvent>): void {
    this.events.push({ series: actor.series, key: actor.key, ...event });
  }

  /** An event of the actor's kind. */
  emit(actor: SeatCursor, name: string, payload: object): void {
    if (this.mayBeHeard(name)) this.event(actor, { type: "emit", name, payload });
  }

  reject(actor: SeatCursor, rejection: PackedRejection): void {
    this.rejected++;
    if (this.mayBeHeard("rejected")) this.event(actor, { type: "rejected", rejection });
  }

  advise(actor: SeatCursor, topic: string, message: string): void {
    const tag = `${actor.series} ${topic}`;
    if (this.advised.has(tag)) return;
    this.advised.add(tag);
    this.event(actor, { type: "advice", topic, message });
  }

  /** Posting commits the batch: if this thread dies first, the main thread stores the commit. */
  post(progress: Progress): void {
    const { events, replies } = this;
    const sooner = progress.deadline < this.deadline;
    this.deadline = progress.deadline;
    if (!(this.awaited || events.length > 0 || replies || sooner || this.control.draining)) return;
    const report: Report = { batch: progress.batch, applied: progress.applied };
    if (events.length > 0) report.events = packEvents(events);
    if (events.some(({ type }) => type === "retracted")) report.retracts = true;
    if (replies) report.replies = replies;
    postToPort(this.port, report);
    this.eventsPosted = (this.eventsPosted + events.length) | 0;
    this.awaited = false;
    this.replies = undefined;
    if (events.length > 0) this.events = [];
  }

  /** After the commit. */
  postChanges(changed: number[]): void {
    postToPort(this.port, { changed } satisfies Changes);
  }

  private mayBeHeard(name: string): boolean {
    const listened = (this.control.listening >>> this.eventNames.indexOf(name)) & 1;
    return listened === 1 || this.eventsInFlight() < UNHEARD_EVENTS_IN_FLIGHT;
  }

  private eventsInFlight(): number {
    return ((this.eventsPosted - this.control.eventsTaken) | 0) + this.events.length;
  }
}

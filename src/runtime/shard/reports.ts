/**
 * Takes in what a shard's workers report, in order: emits a batch's events, then settles its calls.
 * A flood is worked off in slices, so that the event loop keeps turning.
 */
import Denque from "denque";
import type { Control } from "../../memory/control.js";
import { type Report, type ShardEvent, unpackEvents } from "../../protocol/protocol.js";
import { Slices } from "../slices.js";

export interface ReportSink {
  event(event: ShardEvent): void;
  /** All of the report's events have been handled. */
  done(report: Report): void;
}

export class Reports {
  /** How many events have come, modulo 2^32. */
  eventsPosted = 0;
  private readonly queue = new Denque<Report>();
  private readonly slices = new Slices(() => this.work(false));

  constructor(
    private readonly control: Control,
    private readonly sink: ReportSink,
  ) {}

  add(report: Report): void {
    this.control.commit(report.batch);
    for (const { count } of report.events ?? [])
      this.eventsPosted = (this.eventsPosted + count) | 0;
    this.queue.push(report);
    this.work(report.retracts ?? false);
  }

  /** Handles all that has come, however long that takes. */
  finish(): void {
    this.work(true);
  }

  private work(toTheEnd: boolean): void {
    for (let report = this.queue.peekFront(); report; report = this.queue.peekFront()) {
      if (!report.events?.length) {
        this.queue.shift();
        this.sink.done(report);
      } else if (toTheEnd || this.slices.hasTime()) {
        const events = unpackEvents(report.events.shift() as { bytes: Uint8Array });
        for (const event of events) this.sink.event(event);
        this.control.takeEvents(events.length);
      } else {
        return;
      }
    }
  }
}

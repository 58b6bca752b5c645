/**
 * Runs the flows of one family, for one key at a time. A follower's seat lies a fixed distance from
 * its root's, and all of a step is in one transaction, so they agree after any crash.
 *
 * Each step, a message or a tick, first catches up with the wall clock: it goes through the deadlines
 * that have passed, in order of time, and lets the members act at each of those very instants. So what
 * a follower gets depends on the log's clock alone, and never on when ticks came or how records fell
 * into batches.
 */
import { HEADER_WORDS } from "../../src/memory/rows.js";
import type { Seats, Tenant } from "../state/seats.js";
import { Feed, type FlowHost } from "./feed.js";
import { Member, Step } from "./member.js";

export class Family {
  /** Each after its source. */
  readonly members: Member[];
  /** The root's outlet, if all followers take its points just as they are and pass none on. */
  readonly plainFeed: Feed | undefined;
  /** Of all its members together. */
  readonly rowWords: number;
  private readonly step = new Step();
  private readonly bySeries = new Map<number | undefined, Member>();
  /** The members whose deadlines must be kept in order with those of the others. */
  private readonly punctual: Member[];
  /** Whether a value can move the clock that a driven member goes by. */
  private readonly drivesByEvents: boolean;

  constructor(
    series: readonly number[],
    seats: Seats,
    private readonly host: FlowHost,
  ) {
    const { bySeries, step } = this;
    for (const index of series) {
      const tenant = seats.tenants[index];
      bySeries.set(
        index,
        new Member(tenant, bySeries.get(tenant.cursor.hosted.source), seats, step),
      );
    }
    this.members = [...bySeries.values()];
    this.rowWords = this.members.reduce(
      (sum, { behavior }) => sum + HEADER_WORDS + behavior.words,
      0,
    );
    const sources = this.members.filter(({ followers }) => followers.length > 0);
    const feeds = sources.map((source) => {
      const feed = (source.tenant.cursor.outlet = new Feed(source, step, host));
      for (const { tenant, actor } of source.followers) {
        tenant.cursor.sourceView = actor.hear ? feed.presentView : feed.view;
      }
      return feed;
    });
    this.punctual = this.members.filter(({ behavior }) => behavior.punctual);
    this.drivesByEvents = this.members.some(
      ({ driver, behavior }) => driver && !behavior.hasDeadlines,
    );
    const isPlain = ({ tenant, actor }: Member): boolean => {
      const { value, weight, time } = tenant.cursor.hosted.upstream?.from ?? {};
      return actor.point !== undefined && !value && !weight && !time;
    };
    const plain = sources.length === 1 && this.punctual.length === 0 && this.members.every(isPlain);
    this.plainFeed = plain ? feeds[0] : undefined;
  }

  /** Turns to the key of `tenant`, and gives its member. */
  standOn({ cursor }: Tenant, now: number, position: number): Member {
    const member = this.bySeries.get(cursor.series) as Member;
    this.step.rootSeat = cursor.seat - member.offset;
    this.step.now = now;
    this.step.position = position;
    return member;
  }

  /** Starts a step for the key of `tenant`, at the wall time `now`. `end` must follow. */
  begin(tenant: Tenant, now: number, position: number): void {
    this.standOn(tenant, now, position);
    this.host.blame = position;
    if (this.punctual.length === 0) return;
    for (
      let instant = this.nextInstant(-Infinity, now);
      instant <= now;
      instant = this.nextInstant(instant, now)
    ) {
      // A deadline may lie just after a whole millisecond, but no clock shows such a time.
      this.step.now = Math.floor(instant);
      this.advance(instant, true);
    }
    this.step.now = now;
  }

  /** Lets the members act on what the step has brought about. */
  end(): void {
    const { step } = this;
    if (step.waiting.length > 0) this.drain();
    if (this.drivesByEvents) this.advance(step.now, false);
    if (!step.finishing) return;
    const finishing = new Set([step.finishing]);
    step.finishing = undefined;
    for (const member of this.members) {
      if (member.source && finishing.has(member.source)) this.retire(member, finishing);
    }
  }

  /** Before the key is removed. An idle one first finishes what its members hold. */
  leave(idle: boolean): void {
    if (idle) for (const member of this.members) this.retire(member);
    for (const member of this.members) {
      const { actor, cursor } = member.here();
      cursor.change();
      actor.leave?.(cursor.hosted.clock.wallClock ? this.step.now : this.eventTimeOf(member));
      this.drain();
    }
  }

  /** The nearest event clock up the chain. */
  private eventTimeOf(member: Member): number {
    let keeper: Member | undefined = member;
    while (keeper && !keeper.actor.now) keeper = keeper.source;
    return keeper ? keeper.clock(this.step.now) : this.step.now;
  }

  private retire(member: Member, retired?: Set<Member>): void {
    const { actor, cursor } = member.here();
    retired?.add(member);
    if (!actor.retire) return;
    cursor.change();
    actor.retire();
    this.drain();
  }

  private nextInstant(after: number, now: number): number {
    let next = Infinity;
    for (const member of this.punctual) {
      const deadline = member.deadline(now);
      if (deadline > after && deadline < next) next = deadline;
    }
    return next;
  }

  /** Members with a clock of their own act only `byWallClock`; the driven follow their drivers. */
  private advance(instant: number, byWallClock: boolean): void {
    for (const member of this.punctual) {
      const { driver } = member;
      const { actor, cursor } = member.here();
      const clock = driver ? driver.passedUntil : instant;
      const mayAct = driver !== undefined || (byWallClock && member.behavior.hasDeadlines);
      if (mayAct && (actor.deadline?.() ?? Infinity) <= clock) {
        cursor.change();
        actor.advance?.(clock);
        this.drain();
      }
      if (!actor.passedUntil) continue;
      const own = driver || cursor.hosted.clock.wallClock ? clock : (actor.now?.() ?? -Infinity);
      member.passedUntil = actor.passedUntil(own);
    }
  }

  private drain(): void {
    const { step } = this;
    while (step.waiting.length > 0) {
      const { waiting } = step;
      step.waiting = [];
      for (const deliver of waiting) deliver();
    }
  }
}

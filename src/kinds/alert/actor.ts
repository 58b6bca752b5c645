/**
 * An alert in its worker. It waits for one thing at a time:
 *
 *   state      waits since                  for             then
 *   inactive   the source's last value      silentFor       fires
 *   pending    `when` was first true        for             fires
 *   firing     it was first found over      keepFiringFor   resolves
 */
import { VelariumError } from "../../errors.js";
import { bytesOf, doublesOf } from "../../memory/parts.js";
import type { Actor, ActorContext, Outcome } from "../kind.js";
import { synchronous } from "../synchronous.js";
import { justAfter, shift } from "../time.js";
import { State, Word } from "./format.js";
import type { AlertRules } from "./options.js";

const { INACTIVE, PENDING, FIRING } = State;
const { STATE, SINCE, WAITING_SINCE, NOT_BEFORE, CHANGES } = Word;

export interface AlertTiming {
  /** Whether its waits end by the wall clock, with no evaluation. */
  readonly wallClock: boolean;
  /** Whether it is asked only at the instants of samples. */
  readonly sampled: boolean;
}

export class AlertActor implements Actor {
  /** Only the one that its options call for, since the host opens the row for either. */
  readonly look?: (time: number) => void;
  readonly hear?: (now: number) => void;
  /** The time of the present evaluation, which is where any crash happens. */
  private askedAt = NaN;

  constructor(
    private readonly rules: AlertRules,
    private readonly timing: AlertTiming,
    private readonly row: ActorContext,
  ) {
    if (rules.silentFor === undefined) this.look = (time) => this.evaluate(time);
    else this.hear = (now) => this.breakSilence(now);
  }

  create(): void {
    this.set(SINCE, NaN);
    this.set(WAITING_SINCE, this.hear ? this.row.now : NaN);
    this.set(NOT_BEFORE, -Infinity);
  }

  destroy(): void {
    // It has no blocks.
  }

  receive(): Outcome {
    throw new VelariumError("INVALID_ARGUMENT", "an alert takes no messages");
  }

  query(): undefined {
    return undefined;
  }

  deadline(): number {
    const end = this.endOfWait;
    // A sample of the same instant, which is taken just after it, has its say first.
    return this.timing.sampled ? justAfter(end) : end;
  }

  advance(now: number): void {
    if (this.deadline() <= now) this.endWait(this.endOfWait);
  }

  resume(now: number, downtime: number): boolean {
    // After a worker's death it may be told again.
    if (!this.timing.wallClock || this.get(NOT_BEFORE) === now) return false;
    this.set(NOT_BEFORE, now);
    const waiting = this.get(WAITING_SINCE);
    if (Number.isNaN(waiting)) return false;
    this.set(WAITING_SINCE, Math.min(now, waiting + downtime));
    return true;
  }

  reach(): number {
    return Math.max(this.get(NOT_BEFORE), this.get(WAITING_SINCE) || -Infinity);
  }

  rewind(now: number): void {
    for (const word of [SINCE, WAITING_SINCE, NOT_BEFORE])
      this.set(word, Math.min(now, this.get(word)));
  }

  leave(time: number): void {
    if (this.get(STATE) === FIRING) this.announce("resolved", time, { removed: true });
  }

  abandon(): void {
    if (this.get(STATE) === FIRING) this.announce("resolved", this.askedAt);
  }

  save(): Uint8Array[] {
    return [bytesOf(this.row.doubles.subarray(this.row.at, this.row.at + NOT_BEFORE))];
  }

  restore([bytes]: readonly Uint8Array[]): void {
    const [state, since, waitingSince] = doublesOf(bytes);
    // It may have been stored as the other sort of alert.
    this.set(STATE, this.hear && state === PENDING ? INACTIVE : state);
    this.set(SINCE, since);
    const waits = this.hear ? state !== FIRING : state !== INACTIVE;
    if (!waits) this.set(WAITING_SINCE, NaN);
    else if (!Number.isNaN(waitingSince)) this.set(WAITING_SINCE, waitingSince);
  }

  private get endOfWait(): number {
    const { rules } = this;
    const since = this.get(WAITING_SINCE);
    if (Number.isNaN(since)) return Infinity;
    return shift(
      since,
      rules.silentFor ?? (this.get(STATE) === PENDING ? rules.for : rules.keepFiringFor),
    );
  }

  private evaluate(sourceTime: number): void {
    const time = Math.max(sourceTime, this.get(NOT_BEFORE));
    this.askedAt = time;
    const { when, until } = this.rules;
    const state = this.get(STATE);
    const asksUntil = state === FIRING && until !== undefined;
    const answer = asksUntil ? this.ask("until", until) : this.ask("when", when);
    if (answer !== undefined) {
      // What starts a wait: trouble while it is not firing, and the end of it while it is.
      const starts = state === FIRING && !asksUntil ? !answer : answer;
      if (!starts) this.set(WAITING_SINCE, NaN);
      else if (Number.isNaN(this.get(WAITING_SINCE))) this.set(WAITING_SINCE, time);
      if (state !== FIRING && starts !== (state === PENDING))
        this.enter(starts ? PENDING : INACTIVE, time);
    }
    if (this.endOfWait <= time) this.endWait(time);
  }

  private ask(name: string, condition: AlertRules["when"]): boolean | undefined {
    const view = this.row.sourceView();
    this.row.enterUserCode();
    const answer = synchronous(name, condition?.(view));
    this.row.leaveUserCode();
    return answer === undefined || answer === null ? undefined : Boolean(answer);
  }

  private breakSilence(heardAt: number): void {
    const now = Math.max(heardAt, this.get(NOT_BEFORE));
    this.set(WAITING_SINCE, now);
    if (this.get(STATE) !== FIRING) return;
    this.enter(INACTIVE, now);
    this.announce("resolved", now);
  }

  private endWait(time: number): void {
    const fires = this.get(STATE) !== FIRING;
    this.set(WAITING_SINCE, NaN);
    this.enter(fires ? FIRING : INACTIVE, time);
    this.announce(fires ? "firing" : "resolved", time);
  }

  private enter(state: number, time: number): void {
    this.set(STATE, state);
    this.set(SINCE, time);
    this.set(CHANGES, this.get(CHANGES) + 1);
  }

  private announce(state: "firing" | "resolved", time: number, more?: object): void {
    const { row } = this;
    const event = { state, time, view: row.sourceView(), ...more };
    row.emit("alert", event);
    row.outlet?.accept({ ...row.address, ...event }, time);
  }

  private get(word: number): number {
    return this.row.doubles[this.row.at + word];
  }

  private set(word: number, value: number): void {
    this.row.doubles[this.row.at + word] = value;
  }
}

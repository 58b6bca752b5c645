/** The outlet of one source: takes what it passes to each of its followers, whose troubles stay their own. */
import { types } from "node:util";
import { describe } from "../../src/describe.js";
import { VelariumError } from "../../src/errors.js";
import type { FromRules, Outlet, Passed, Upstream } from "../../src/kinds/flow.js";
import type { Outcome, Reader } from "../../src/kinds/kind.js";
import { synchronous } from "../../src/kinds/synchronous.js";
import type { RowView } from "../../src/memory/rows.js";
import { decode, LEFT_BEHIND } from "../../src/values/codec.js";
import type { Tenant } from "../state/seats.js";
import type { Member, Step } from "./member.js";

/** Deeper than this, a value waits until the stack has unwound. */
const MAX_NESTING = 200;
/** Added to a record's position for its followers, so that their troubles reach no call that awaits it. */
const FOLLOWING = 0.5;

type Value = number | Uint8Array | object;

/** What became of a follower's part in a step is the host's to report. */
export interface FlowHost {
  /** What `enterUserCode` blames. */
  blame: number;
  readonly delivery: {
    /** False, after reporting the value as lost, if the follower has failed or this step is poisoned. */
    admits(follower: Tenant, position: number, value: unknown, time: number): boolean;
    count(follower: Tenant, outcome: Outcome): void;
    crashed(follower: Tenant, cause: unknown, value: unknown, time: number): void;
  };
}

class Transit implements Passed {
  value: unknown = undefined;
  time = NaN;
  weight: number | undefined = undefined;
  origin: unknown = undefined;
  now = NaN;
  position = NaN;
}

interface Edge {
  readonly member: Member;
  readonly from: FromRules;
  readonly transit: Transit;
}

/** Each follower gets its own, since a callback might change it. */
function copyOf(value: Value): unknown {
  if (typeof value === "number") return value;
  return value instanceof Uint8Array ? decode(value, LEFT_BEHIND) : { ...value };
}

function numberFrom(option: string, given: unknown): number {
  if (typeof given === "number") return given;
  if (option === "time" && types.isDate(given)) return given.getTime();
  throw new VelariumError("INVALID_VALUE", `from.${option} gave ${describe(given)}, not a number`);
}

function ask({ tenant }: Member, callback: (passed: unknown) => unknown, passed: unknown): unknown {
  tenant.cursor.enterUserCode();
  const answer = callback(passed);
  tenant.cursor.leaveUserCode();
  return synchronous("a function of from", answer);
}

export class Feed implements Outlet {
  private readonly takers: Edge[];
  private readonly lookers: Edge[];
  private readonly hearers: Edge[];
  private readonly ownRow: Reader;

  constructor(
    private readonly source: Member,
    private readonly step: Step,
    private readonly host: FlowHost,
  ) {
    const edges = source.followers.map((member): Edge => {
      const { from } = member.tenant.cursor.hosted.upstream as Upstream;
      return { member, from, transit: new Transit() };
    });
    this.takers = edges.filter(({ member }) => member.actor.take !== undefined);
    this.lookers = edges.filter(({ member }) => member.actor.look !== undefined);
    this.hearers = edges.filter(({ member }) => member.actor.hear !== undefined);
    const { cursor } = source.tenant;
    // No reader has seen the row as it is in the middle of a batch, so none may remember it.
    const unseen = { slab: { rows: 1 }, index: 0, changedIn: NaN, isIntact: () => true };
    const rowView = (): RowView => {
      const { doubles, ints, at, pages } = cursor;
      return { doubles, ints, at, pages, ...unseen };
    };
    this.ownRow = { read: (copy) => copy(rowView()) };
  }

  /** The source's view, as it is at this point of the step. */
  readonly view = (): unknown => {
    const { actor } = this.source.here();
    return actor.view ? actor.view() : this.source.behavior.view(this.ownRow);
  };

  /** The same for a follower that only hears of the source, for which that keeps no deadlines. */
  readonly presentView = (): unknown => {
    const { behavior, actor } = this.source;
    if (behavior.hasDeadlines && !behavior.punctual) {
      this.source.here().cursor.change();
      actor.advance?.(this.step.now);
    }
    return this.view();
  };

  accepted(name?: string): void {
    for (const edge of this.hearers)
      if ((edge.from.name ?? name) === name) this.tell(edge, this.step.now);
  }

  pass(value: Value, time: number, weight?: number, origin?: unknown, name?: string): void {
    for (const edge of this.takers) {
      const { from } = edge;
      if (from.every === undefined && (from.name ?? name) === name) {
        this.give(edge, value, time, weight, origin);
      }
    }
    if (this.lookers.length > 0) this.show(undefined, this.source.clock(time), name);
  }

  accept(value: Value, time: number, weight?: number, name?: string): void {
    if (this.hearers.length > 0) this.accepted(name);
    this.pass(value, time, weight, undefined, name);
  }

  sample(every: number, time: number): void {
    for (const edge of this.takers) {
      if (edge.from.every === every)
        this.give(edge, this.view() as object, time, undefined, undefined);
    }
    this.show(every, time, undefined);
  }

  expired(): void {
    this.show(undefined, this.step.now, undefined);
  }

  finish(): void {
    this.step.finishing = this.source;
  }

  /** A point that the source has taken in a burst, for one follower. */
  passPoint(follower: number, value: number, time: number, weight: number): void {
    this.deliver(this.takers[follower], value, time, weight, undefined);
  }

  private show(every: number | undefined, time: number, name: string | undefined): void {
    for (const edge of this.lookers) {
      const { from } = edge;
      if (from.every === every && (from.name ?? name) === name) this.tell(edge, time);
    }
  }

  private give(
    edge: Edge,
    value: Value,
    time: number,
    weight: number | undefined,
    origin: unknown,
  ): void {
    const { step } = this;
    if (step.nesting < MAX_NESTING) {
      this.deliver(edge, value, time, weight, origin);
      return;
    }
    const kept = value instanceof Uint8Array ? value.slice() : value;
    step.waiting.push(() => this.deliver(edge, kept, time, weight, origin));
  }

  private tell(edge: Edge, time: number): void {
    const { step } = this;
    if (step.nesting < MAX_NESTING) this.deliver(edge, undefined, time, undefined, undefined);
    else step.waiting.push(() => this.deliver(edge, undefined, time, undefined, undefined));
  }

  /** Without a value, the follower looks at the source or hears of it. */
  private deliver(
    edge: Edge,
    value: Value | undefined,
    time: number,
    weight: number | undefined,
    origin: unknown,
  ): void {
    const { step, host } = this;
    const tenant = edge.member.here();
    const { actor, cursor } = tenant;
    const passed = value === undefined ? undefined : copyOf(value);
    const position = step.position + FOLLOWING;
    if (!host.delivery.admits(tenant, position, passed, time)) return;
    const { blame } = host;
    host.blame = edge.transit.position = position;
    step.nesting++;
    try {
      if (value === undefined) {
        cursor.change();
        (actor.look ?? actor.hear)?.(time);
      } else if (this.pick(edge, passed, time, weight, origin)) {
        cursor.change();
        this.take(edge);
      }
    } catch (cause) {
      cursor.leaveUserCode();
      cursor.change();
      host.delivery.crashed(tenant, cause, value === undefined ? undefined : copyOf(value), time);
    }
    step.nesting--;
    host.blame = blame;
  }

  /** Fills the edge's transit, unless `from.value` skips the value. */
  private pick(
    { member, from, transit }: Edge,
    passed: unknown,
    time: number,
    weight: number | undefined,
    origin: unknown,
  ): boolean {
    transit.value = from.value ? ask(member, from.value, passed) : passed;
    if (from.value && (transit.value === undefined || transit.value === null)) return false;
    transit.time = from.time ? numberFrom("time", ask(member, from.time, passed)) : time;
    transit.weight = from.weight ? numberFrom("weight", ask(member, from.weight, passed)) : weight;
    transit.origin = from.value ? undefined : origin;
    return true;
  }

  private take({ member, transit }: Edge): void {
    const { now } = this.step;
    const { actor, tenant, behavior } = member;
    // Nothing is late for having waited: it is judged as of its own time, and then time moves on.
    const waited =
      member.holder !== undefined && !member.driver && behavior.hasDeadlines && transit.time < now;
    transit.now = waited ? transit.time : now;
    this.host.delivery.count(tenant, actor.take?.(transit));
    if (waited) actor.advance?.(now);
  }
}

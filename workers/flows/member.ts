import type { Actor, Behavior } from "../../src/kinds/kind.js";
import { SLAB_SHIFT } from "../../src/memory/rows.js";
import type { Seats, Tenant } from "../state/seats.js";

/** Where a family's present step stands. Its members share one. */
export class Step {
  rootSeat = 0;
  /** The wall clock. While the family catches up, it is that of the deadline in hand. */
  now = NaN;
  /** Of the record that is being applied. */
  position = NaN;
  /** How many followers are on the stack, and the values that wait until there are none. */
  nesting = 0;
  waiting: (() => void)[] = [];
  /** The member below which everything is to finish what it holds. */
  finishing: Member | undefined = undefined;
}

/** One series of a family. */
export class Member {
  readonly actor: Actor;
  readonly behavior: Behavior;
  readonly followers: Member[] = [];
  /** Its seat less the root's. */
  readonly offset: number;
  /** The nearest source up the chain that holds values back, if their times come from there. */
  readonly holder: Member | undefined;
  /** The holder, if the member goes by what that has passed on, and not by a clock of its own. */
  readonly driver: Member | undefined;
  /** The member at the top of the chain of drivers, whose clock this one goes by. */
  readonly timekeeper: Member;
  /** For a holder: no value that it passes from now on has an earlier time. */
  passedUntil = -Infinity;

  constructor(
    readonly tenant: Tenant,
    readonly source: Member | undefined,
    private readonly seats: Seats,
    private readonly step: Step,
  ) {
    const { behavior, upstream, family, index } = tenant.cursor.hosted;
    this.actor = tenant.actor;
    this.behavior = behavior;
    this.offset = family.indexOf(index) << SLAB_SHIFT;
    this.holder = !upstream?.heldBy
      ? undefined
      : source?.actor.passedUntil
        ? source
        : source?.holder;
    this.driver = behavior.driven ? this.holder : undefined;
    this.timekeeper = this.driver?.timekeeper ?? this;
    source?.followers.push(this);
  }

  /** Its tenant, on the key of the present step. */
  here(): Tenant {
    return this.seats.at(this.step.rootSeat + this.offset);
  }

  /** What it takes for now, having just dealt with a value at `time`. */
  clock(time: number): number {
    const { actor, cursor } = this.timekeeper.here();
    return cursor.hosted.clock.wallClock ? this.step.now : (actor.now?.() ?? time);
  }

  /** The wall time at which it next has something to do, or an earlier one that is after `limit` too. */
  deadline(limit = Infinity): number {
    if (!this.behavior.hasDeadlines) return Infinity;
    let deadline = this.here().actor.deadline?.() ?? Infinity;
    for (
      let { driver } = this;
      driver && deadline <= limit && deadline !== Infinity;
      { driver } = driver
    ) {
      deadline = driver.actor.whenPassed?.(deadline) ?? deadline;
    }
    return deadline;
  }
}

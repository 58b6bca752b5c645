/** What a Vela structure holds, and the writes that follow the rules. Nothing changes in place. */
import { listOf } from "../checks.js";
import { Deque } from "../deque.js";
import {
  arrange,
  checkValue,
  correct,
  type Held,
  judge,
  judgePut,
  numericKey,
  placeOf,
  scanRange,
  streakAfter,
  trimErrors,
} from "./rules.js";
import { announce, checkOverrides, type Rules, Schema } from "./schema.js";
import type { VelaReason } from "./terms.js";

export interface KeptRejection {
  readonly series: string;
  readonly value: unknown;
  readonly reason: VelaReason;
}

function heldOf(rules: Rules, list: Deque<unknown>): Held {
  const held: Held = {
    size: list.size,
    get: (index) => list.get(index),
    keyAt: (index) => numericKey(rules, list.get(index)),
    range: () => scanRange(held),
  };
  return held;
}

function keepErrors(schema: Schema, errors: readonly KeptRejection[]): readonly KeptRejection[] {
  return Object.freeze(trimErrors(errors, (series) => schema.rulesOf(series).errors));
}

function unlessZero(streaks: readonly number[] | undefined): readonly number[] | undefined {
  return streaks?.some((streak) => streak > 0) ? streaks : undefined;
}

/** Lists are in series order, and errors newest first. An `owner` is the Vela that correctors see. */
export class Contents {
  constructor(
    readonly schema: Schema,
    readonly lists: readonly Deque<unknown>[],
    readonly errors: readonly KeptRejection[],
    /** For each series, its count towards `acceptAfter`; `undefined` while all are 0. */
    readonly streaks?: readonly number[],
  ) {}

  head({ index }: Rules): unknown {
    const list = this.lists[index];
    return list.size > 0 ? list.get(0) : undefined;
  }

  put(owner: unknown, rules: Rules, value: unknown): Contents {
    checkValue(rules, value);
    const list = this.lists[rules.index];
    const streak = this.streaks?.[rules.index] ?? 0;
    const ruling = judgePut(rules, value, heldOf(rules, list), streak);
    const { reason } = ruling;
    const nextStreak = streakAfter(streak, ruling);
    const next = nextStreak === streak ? this : this.withStreak(rules, nextStreak);
    const stored = reason === undefined ? value : this.correct(owner, rules, value, reason);
    if (reason !== undefined && stored === undefined) {
      return next.with(this.lists, [{ series: rules.name, value, reason }]);
    }
    const place = placeOf(rules, list, stored);
    if (place >= rules.limit) return next;
    return next.with(this.lists.with(rules.index, list.insert(place, stored).take(rules.limit)));
  }

  /** A whole list has no "before" for a band to come from, so the threshold does not apply. */
  replaceAll(
    owner: unknown,
    valuesOf: (rules: Rules) => Iterable<unknown> | undefined,
    optional = false,
  ): Contents {
    const refused: KeptRejection[] = [];
    const lists = this.schema.rules.map((rules) => {
      const given = valuesOf(rules);
      if (given === undefined && optional) return this.lists[rules.index];
      const kept: unknown[] = [];
      for (const value of listOf(`the values of ${rules.name}`, given as Iterable<unknown>)) {
        checkValue(rules, value);
        const reason = judge(rules, value);
        const stored = reason === undefined ? value : this.correct(owner, rules, value, reason);
        if (stored !== undefined) kept.push(stored);
        else if (reason !== undefined) refused.push({ series: rules.name, value, reason });
      }
      return Deque.from(arrange(rules, kept));
    });
    return this.with(lists, refused);
  }

  override(layer: "meta" | "state", given: unknown): Contents {
    const { declaration, names, rules: before } = this.schema;
    const schema = new Schema({ ...declaration, [layer]: checkOverrides(layer, given, names) });
    announce(layer, schema.declaration[layer], names);
    const lists = schema.rules.map((rules) => {
      const list = this.lists[rules.index];
      const { sorter, compareBy } = before[rules.index].config;
      const sameOrder = sorter === rules.config.sorter && compareBy === rules.config.compareBy;
      return sameOrder ? list.take(rules.limit) : Deque.from(arrange(rules, list.toArray()));
    });
    const streaks = this.streaks?.map((streak, index) =>
      schema.rules[index].acceptAfter === undefined ? 0 : streak,
    );
    return new Contents(schema, lists, keepErrors(schema, this.errors), unlessZero(streaks));
  }

  clear(): Contents {
    return new Contents(
      this.schema,
      this.lists.map(() => Deque.EMPTY),
      this.errors,
    );
  }

  with(lists: readonly Deque<unknown>[], refused: readonly KeptRejection[] = []): Contents {
    if (refused.length === 0) return new Contents(this.schema, lists, this.errors, this.streaks);
    const errors = [...refused.map((each) => Object.freeze(each)), ...this.errors];
    return new Contents(this.schema, lists, keepErrors(this.schema, errors), this.streaks);
  }

  private withStreak({ index }: Rules, streak: number): Contents {
    const streaks = (this.streaks ?? this.lists.map(() => 0)).with(index, streak);
    return new Contents(this.schema, this.lists, this.errors, unlessZero(streaks));
  }

  private correct(vela: unknown, rules: Rules, value: unknown, reason: VelaReason): unknown {
    return correct(rules, value, { series: rules.name, reason, head: this.head(rules), vela });
  }
}

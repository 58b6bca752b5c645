/**
 * A Vela in its worker. The rules are the structure's own; only the lists differ, being mutable.
 * A put is first decided, which may run callbacks and changes nothing, and then applied, which runs
 * none. So a callback that throws leaves the series as they were.
 *
 * Image: one part, an encoded `Image`.
 */
import {
  correct,
  extremes,
  judge,
  judgePut,
  meanKey,
  numericKey,
  placeOf,
} from "../../structures/vela/rules.js";
import type { Rules } from "../../structures/vela/schema.js";
import type { VelaReason } from "../../structures/vela/types.js";
import { decode, encode, encodeTransient } from "../../values/codec.js";
import type { Actor, ActorContext, ImageWriter, Message, Outcome } from "../kind.js";
import { adviseOnStreak } from "../threshold.js";
import { VelaWord } from "./format.js";
import { SeriesList } from "./list.js";
import type { VelaPlan } from "./options.js";
import {
  Call,
  CALL_BITS,
  CALL_MASK,
  type Contents,
  pack,
  type Packed,
  type PackedError,
  structureOf,
  unpack,
} from "./wire.js";

const UNLIMITED = { maxBytes: Infinity };
const CALLBACKS = ["validator", "corrector", "compareBy", "comparator", "sort"] as const;

type StoredSeries = [
  name: string,
  orderMark: string,
  values: Float64Array | Packed[],
  streak?: number,
];
type Image = [series: StoredSeries[], errors: PackedError[]];

/** The same rules, where only the time inside a callback counts against the message. */
function withBlame(rules: Rules, context: ActorContext): Rules {
  const { sorter, compareBy } = rules.config;
  const sortsByItself = typeof sorter !== "function" && compareBy === undefined;
  const callbacks = CALLBACKS.flatMap((name): [string, unknown][] => {
    const callback = rules[name] as unknown;
    if (typeof callback !== "function" || (name === "sort" && sortsByItself)) return [];
    const blamed = (first: unknown, second: unknown): unknown => {
      context.enterUserCode();
      const result: unknown =
        name === "compareBy"
          ? callback.call(undefined, first)
          : callback.call(undefined, first, second);
      context.leaveUserCode();
      return result;
    };
    return [[name, blamed]];
  });
  return { ...rules, ...Object.fromEntries(callbacks) };
}

/** What the rules get: a copy, and no decoding if none of them reads it. */
function judged({ validator, threshold, sort }: Rules, value: Packed): unknown {
  return validator || sort || threshold !== undefined ? unpack(value) : value;
}

/** Copying a record of primitives is far quicker than decoding it again for each follower. */
function flatCopyOf(value: unknown): object | undefined {
  if (typeof value !== "object" || Object.getPrototypeOf(value) !== Object.prototype)
    return undefined;
  const record = value as Record<string, unknown>;
  for (const name in record) if (typeof record[name] === "object") return undefined;
  return { ...record };
}

export class VelaActor implements Actor {
  private readonly lists: SeriesList[];

  constructor(
    private readonly plan: VelaPlan,
    private readonly row: ActorContext,
  ) {
    this.lists = plan.schema.rules.map((rules) => new SeriesList(withBlame(rules, row), row));
  }

  create(): void {
    const { seed } = this.plan;
    for (const list of this.lists) list.load(seed.lists[list.rules.index]);
    if (seed.errors.length > 0) this.loadErrors(seed.errors);
  }

  destroy(): void {
    this.clear();
    this.loadErrors([]);
  }

  receive(message: Message): Outcome {
    const { method } = message;
    const list = this.lists[method >> CALL_BITS];
    switch (method & CALL_MASK) {
      case Call.PUT:
        return this.put(list, message.length === 0 ? message.number : message.bytes, message.time);
      case Call.POP:
        return { result: list.pop() };
      case Call.PURGE:
        this.purge();
        return { result: undefined };
      default:
        this.clear();
        return { result: undefined };
    }
  }

  query(name: string, args: readonly unknown[]): unknown {
    switch (name) {
      case "values":
        return this.lists[args[0] as number].packed();
      case "slice":
        return this.lists.map((list) => (list.size > 0 ? list.packedAt(0) : undefined));
      case "delta":
        return this.lists.map((list) => {
          const values = list.packed().map(unpack);
          return extremes(list.rules, values)?.map((value) => list.packedAt(values.indexOf(value)));
        });
      case "average":
        return this.lists.map((list) => meanKey(list.rules, list.packed().map(unpack)));
      case "errors":
        return this.errors();
      default:
        return this.contents();
    }
  }

  save(): Uint8Array[] {
    return [encode(this.image(), UNLIMITED)];
  }

  changes(out: ImageWriter): void {
    out.bytes(encodeTransient(this.image(), UNLIMITED));
  }

  restore([bytes]: readonly Uint8Array[]): void {
    const [series, errors] = decode(bytes) as Image;
    const dormant: StoredSeries[] = [];
    for (const stored of series) {
      const [name, orderMark, values, streak = 0] = stored;
      const index = this.plan.schema.find(name)?.index;
      if (index === undefined) {
        dormant.push(stored);
        continue;
      }
      const list = this.lists[index];
      const { sort } = list.rules;
      list.streak = streak;
      if (sort === undefined || orderMark === this.plan.orderMarks[index]) {
        list.load(values);
      } else {
        const both = Array.from<Packed, [Packed, unknown]>(values, (each) => [each, unpack(each)]);
        list.load(both.sort((a, b) => sort(a[1], b[1])).map(([packed]) => packed));
      }
    }
    if (dormant.length > 0) this.dormant = this.row.heap.store(encode(dormant, UNLIMITED));
    this.loadErrors(errors);
  }

  private get dormant(): number {
    return this.row.doubles[this.row.at + VelaWord.DORMANT];
  }

  private set dormant(blob: number) {
    this.row.heap.free(this.dormant);
    this.row.doubles[this.row.at + VelaWord.DORMANT] = blob;
  }

  private put(list: SeriesList, packed: Packed, time: number): Outcome {
    const { rules, streak } = list;
    const value = judged(rules, packed);
    // Both before a validator can change its argument.
    const passed = (this.row.outlet && flatCopyOf(value)) ?? packed;
    const isKeyed = rules.threshold !== undefined && typeof packed !== "number";
    const key = isKeyed ? numericKey(rules, value) : undefined;
    const { reason, counts } = judgePut(rules, value, list, streak);
    if (reason === undefined) {
      // A validator may have changed its argument.
      const place = rules.sort && placeOf(rules, list, rules.validator ? unpack(packed) : value);
      list.insert(place ?? 0, packed, key);
      list.streak = 0;
      this.row.outlet?.accept(passed, time, undefined, rules.name);
      return undefined;
    }
    const corrected = rules.corrector && this.askCorrector(list, packed, reason);
    if (corrected !== undefined) {
      const stored = pack(corrected);
      list.insert(placeOf(rules, list, unpack(stored)), stored);
      this.row.outlet?.accept(stored, time, undefined, rules.name);
    }
    const locksOut =
      reason === "threshold" && rules.acceptAfter === undefined && corrected === undefined;
    if (counts || locksOut) adviseOnStreak(this.row, ++list.streak, rules.acceptAfter ?? Infinity);
    if (corrected !== undefined) return undefined;
    const copy = typeof packed === "number" ? packed : packed.slice();
    return this.remember(list, { name: rules.name, reason, time, value: copy });
  }

  /** The corrector gets copies, and pays for the whole Vela only if it looks at it. */
  private askCorrector(list: SeriesList, packed: Packed, reason: VelaReason): unknown {
    const whole = (): ReturnType<typeof structureOf> => {
      this.row.leaveUserCode();
      const vela = structureOf(this.plan.schema, this.contents());
      this.row.enterUserCode();
      return vela;
    };
    return correct(list.rules, unpack(packed), {
      series: list.rules.name,
      reason,
      head: list.size > 0 ? unpack(list.packedAt(0)) : undefined,
      get vela() {
        return whole();
      },
    });
  }

  private purge(): void {
    const kept = this.lists.map((list) =>
      list.packed().filter((value) => judge(list.rules, judged(list.rules, value)) === undefined),
    );
    this.lists.forEach((list, index) => {
      if (kept[index].length < list.size) list.load(kept[index]);
    });
  }

  private clear(): void {
    for (const list of this.lists) {
      list.load([]);
      list.streak = 0;
    }
    this.dormant = 0;
  }

  private contents(): Contents {
    return { lists: this.lists.map((list) => list.packed()), errors: this.errors() };
  }

  /** Valid until the next call. */
  private image(): Image {
    const series = this.lists.map((list): StoredSeries => {
      const { name, index } = list.rules;
      const values = list.doubles() ?? list.packed();
      const orderMark = this.plan.orderMarks[index];
      return list.streak > 0 ? [name, orderMark, values, list.streak] : [name, orderMark, values];
    });
    const dormant = this.dormant === 0 ? [] : decode(this.row.pages.view(this.dormant));
    const hasErrors = this.row.doubles[this.row.at + VelaWord.NEXT_ORDINAL] > 0;
    return [series.concat(dormant as StoredSeries[]), hasErrors ? this.errors() : []];
  }

  /** Newest first. */
  private errors(): PackedError[] {
    return this.lists
      .flatMap(({ rejections, rules }) =>
        rejections.oldestFirst().map(({ reason, time, value }, place) => ({
          ordinal: rejections.ordinalAt(place),
          error: { name: rules.name, reason: reason as VelaReason, time, value },
        })),
      )
      .sort((a, b) => b.ordinal - a.ordinal)
      .map(({ error }) => error);
  }

  private remember(list: SeriesList, error: PackedError): PackedError {
    if (list.rules.errors === 0) return error;
    return list.rejections.add(error, this.row.doubles[this.row.at + VelaWord.NEXT_ORDINAL]++);
  }

  private loadErrors(newestFirst: readonly PackedError[]): void {
    for (const list of this.lists) list.rejections.clear();
    for (const error of newestFirst.toReversed()) {
      const rules = this.plan.schema.find(error.name);
      if (rules !== undefined) this.remember(this.lists[rules.index], error);
    }
  }
}

/**
 * A Vela in its worker. The rules are the structure's own; only the lists differ, being mutable.
 *
 * A put is first decided, which may run callbacks and changes nothing, and then applied, which runs
 * none. The decision is noted on the message, so a replay goes straight to the second step:
 *
 *   verdict  < 0   refused; -1 - verdict indexes REASONS
 *            > 0   takes place (verdict - 1) / 2; if even, the value is the corrected one in the detail
 *
 * Slot: a number and a blob for each series' head. The number is NaN if the head is in the blob, or
 * there is none. Image: one part, an encoded `Image`.
 */
import type { Blobs } from "../../memory/ring.js";
import { correct, extremes, judge, meanKey, placeOf } from "../../structures/vela/rules.js";
import type { Rules } from "../../structures/vela/schema.js";
import type { VelaReason } from "../../structures/vela/types.js";
import { decode, encode } from "../../values/codec.js";
import type { Actor, ActorContext, Message, Outcome } from "../kind.js";
import { Boxed, type Entry, entryOf, packedOf, SeriesList, valueOf } from "./list.js";
import type { VelaPlan } from "./options.js";
import { Refusals } from "./refusals.js";
import {
  Call,
  CALL_BITS,
  CALL_MASK,
  type Contents,
  type Packed,
  type PackedRefusal,
  structureOf,
  unpack,
} from "./wire.js";

const REASONS: readonly VelaReason[] = ["not-finite", "threshold", "invalid"];
const NOTHING_PURGED = 1;
const PURGED = 2;
const NO_BLOBS: Blobs = [];
const UNLIMITED = { maxBytes: Infinity };

type StoredSeries = [name: string, orderMark: string, values: Float64Array | Packed[]];
type Image = [series: StoredSeries[], errors: PackedRefusal[]];

export class VelaActor implements Actor {
  private readonly lists: SeriesList[];
  private refusals: Refusals | undefined;
  /** Stored series that are no longer declared. They stay, so that a rollback finds them. */
  private dormant: StoredSeries[] | undefined;

  constructor(
    private readonly plan: VelaPlan,
    private readonly context: ActorContext,
  ) {
    const { schema, seed } = plan;
    this.lists = schema.rules.map((rules) => {
      const list = new SeriesList(rules);
      if (seed.lists[rules.index].length > 0) list.load(seed.lists[rules.index].map(entryOf));
      return list;
    });
    this.loadRefusals(seed.errors);
  }

  receive(message: Message): Outcome {
    const { method } = message;
    const list = this.lists[method >> CALL_BITS];
    switch (method & CALL_MASK) {
      case Call.PUT:
        return this.put(list, message);
      case Call.POP: {
        const head = list.pop();
        return { result: head === undefined ? undefined : packedOf(head) };
      }
      case Call.PURGE:
        this.purge(message);
        return { result: undefined };
      default:
        for (const each of this.lists) each.load([]);
        this.dormant = undefined;
        return { result: undefined };
    }
  }

  query(name: string, args: readonly unknown[]): unknown {
    switch (name) {
      case "values":
        return this.lists[args[0] as number].entries().map(packedOf);
      case "slice":
        return this.lists.map((list) => (list.size > 0 ? packedOf(list.entryAt(0)) : undefined));
      case "delta":
        return this.summarise((list, values) => {
          const pair = extremes(list.rules, values);
          return pair?.map((value) => packedOf(list.entryAt(values.indexOf(value))));
        });
      case "average":
        return this.summarise((list, values) => meanKey(list.rules, values));
      case "errors":
        return this.refusals?.newestFirst() ?? [];
      default:
        return this.contents();
    }
  }

  publish(numbers: Float64Array, at: number): Blobs {
    let blobs: Uint8Array[] | undefined;
    for (let index = 0; index < this.lists.length; index++) {
      const list = this.lists[index];
      const head = list.size > 0 ? list.entryAt(0) : NaN;
      numbers[at + index] = typeof head === "number" ? head : NaN;
      if (typeof head !== "number") (blobs ??= [])[index] = head.bytes;
    }
    return blobs ?? NO_BLOBS;
  }

  save(): Uint8Array[] {
    const series = this.lists.map((list, index): StoredSeries => [
      list.rules.name,
      this.plan.orderMarks[index],
      list.doubles() ?? list.entries().map(packedOf),
    ]);
    const image: Image = [series.concat(this.dormant ?? []), this.refusals?.newestFirst() ?? []];
    return [encode(image, UNLIMITED)];
  }

  restore([bytes]: readonly Uint8Array[]): void {
    const [series, errors] = decode(bytes) as Image;
    for (const stored of series) {
      const [name, orderMark, values] = stored;
      const rules = this.plan.schema.find(name);
      if (rules === undefined) {
        (this.dormant ??= []).push(stored);
        continue;
      }
      const entries = Array.from<Packed, Entry>(values, entryOf);
      const { sort, index } = rules;
      if (sort !== undefined && orderMark !== this.plan.orderMarks[index]) {
        entries.sort((a, b) => sort(valueOf(a), valueOf(b)));
      }
      this.lists[index].load(entries);
    }
    this.loadRefusals(errors);
  }

  private put(list: SeriesList, message: Message): Outcome {
    const entry = message.length === 0 ? message.number : new Boxed(message.bytes.slice());
    const { verdict } = message;
    if (verdict !== 0) return this.repeat(list, entry, message);

    const { rules } = list;
    if (this.plan.callsBack[rules.index]) this.context.enterUserCode();
    const reason = judge(rules, judged(rules, entry), list);
    if (reason !== undefined) return this.correctOrRefuse(list, entry, reason, message);
    const place = rules.sort === undefined ? 0 : placeOf(rules, list, valueOf(entry));
    message.decide(2 * place + 1);
    list.insert(place, entry);
    return undefined;
  }

  private correctOrRefuse(
    list: SeriesList,
    entry: Entry,
    reason: VelaReason,
    message: Message,
  ): Outcome {
    const corrected = list.rules.corrector && this.askCorrector(list, entry, reason);
    if (corrected === undefined) {
      message.decide(-1 - REASONS.indexOf(reason));
      return this.refuse(list, entry, reason, message);
    }
    const detail = encode(corrected);
    const stored = correctedEntry(detail);
    const place = placeOf(list.rules, list, valueOf(stored));
    message.decide(2 * place + 2, detail);
    list.insert(place, stored);
    return undefined;
  }

  /** The corrector gets copies, and pays for the whole Vela only if it looks at it. */
  private askCorrector(list: SeriesList, entry: Entry, reason: VelaReason): unknown {
    const whole = (): ReturnType<typeof structureOf> =>
      structureOf(this.plan.schema, this.contents());
    this.context.enterUserCode();
    return correct(list.rules, unpack(packedOf(entry)), {
      series: list.rules.name,
      reason,
      head: list.size > 0 ? unpack(packedOf(list.entryAt(0))) : undefined,
      get vela() {
        return whole();
      },
    });
  }

  /** Applies what was decided before the worker died. */
  private repeat(list: SeriesList, entry: Entry, message: Message): Outcome {
    const { verdict } = message;
    if (verdict < 0) return this.refuse(list, entry, REASONS[-1 - verdict], message);
    const stored = verdict % 2 === 1 ? entry : correctedEntry(message.detail as Uint8Array);
    // `initial` is judged once in each thread, so an unsteady validator can leave the list shorter.
    list.insert(Math.min((verdict - 1) >> 1, list.size), stored);
    return undefined;
  }

  private refuse(list: SeriesList, entry: Entry, reason: VelaReason, message: Message): Outcome {
    const refusal = { name: list.rules.name, reason, time: message.time, value: packedOf(entry) };
    (this.refusals ??= new Refusals()).add(list.rules, refusal);
    return refusal;
  }

  /** The detail has a byte for each value of each series in turn: 1 if it goes. */
  private purge(message: Message): void {
    if (message.verdict === NOTHING_PURGED) return;
    const doomed = message.verdict === PURGED ? message.detail : this.decidePurge(message);
    if (doomed === undefined) return;
    let at = 0;
    for (const list of this.lists) list.load(list.entries().filter(() => doomed[at++] !== 1));
  }

  private decidePurge(message: Message): Uint8Array | undefined {
    if (this.plan.callsBack.includes(true)) this.context.enterUserCode();
    const marks = this.lists.flatMap((list) =>
      list
        .entries()
        .map((entry) => (judge(list.rules, judged(list.rules, entry)) === undefined ? 0 : 1)),
    );
    const doomed = marks.includes(1) ? Uint8Array.from(marks) : undefined;
    message.decide(doomed ? PURGED : NOTHING_PURGED, doomed);
    return doomed;
  }

  private summarise(summary: (list: SeriesList, values: unknown[]) => unknown): unknown[] {
    return this.lists.map((list) => {
      const { compareBy, comparator } = list.rules;
      if (compareBy || typeof comparator === "function") this.context.enterUserCode();
      return summary(list, list.entries().map(valueOf));
    });
  }

  private contents(): Contents {
    return {
      lists: this.lists.map((list) => list.entries().map(packedOf)),
      errors: this.refusals?.newestFirst() ?? [],
    };
  }

  private loadRefusals(newestFirst: readonly PackedRefusal[]): void {
    this.refusals = undefined;
    for (const refusal of newestFirst.toReversed()) {
      const rules = this.plan.schema.find(refusal.name);
      if (rules !== undefined) (this.refusals ??= new Refusals()).add(rules, refusal);
    }
  }
}

/** What `judge` gets: a copy if a validator could change it, and no decoding if no rule reads it. */
function judged(rules: Rules, entry: Entry): unknown {
  if (typeof entry === "number") return entry;
  if (rules.validator !== undefined) return decode(entry.bytes);
  return rules.threshold === undefined ? entry : entry.value;
}

function correctedEntry(encoded: Uint8Array): Entry {
  const boxed = new Boxed(encoded);
  return typeof boxed.value === "number" ? boxed.value : boxed;
}

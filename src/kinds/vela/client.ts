import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { RowCopier } from "../../memory/rows.js";
import { checkValue } from "../../structures/vela/rules.js";
import type { Rules } from "../../structures/vela/schema.js";
import type { VelaComparator } from "../../structures/vela/types.js";
import type { Vela } from "../../structures/vela/vela.js";
import { valueArgument } from "../arguments.js";
import { KIND, type Link, type Reader } from "../kind.js";
import { rejectionOf } from "../rejections.js";
import type { Cancellation, Rejection, WriteResult } from "../types.js";
import { SeriesWord, seriesWord } from "./format.js";
import type { VelaPlan } from "./options.js";
import {
  Call,
  type Contents,
  methodOf,
  type Packed,
  type PackedError,
  structureOf,
  unpack,
} from "./wire.js";
import { detached, guardMethods } from "../../detached.js";
import { printClientAs, THREAD_BOUND } from "../presentation.js";

/** `null` for an empty series; `undefined` is what a link reads of an actor that does not exist. */
type Head = Packed | null;
type ByName = Record<string, unknown>;

/** What the clients of one series share. */
export class VelaReader {
  readonly copyHead: readonly RowCopier<Head>[];
  readonly copyHeads: RowCopier<Head[]>;
  readonly seedHeads: readonly Head[];

  constructor(readonly plan: VelaPlan) {
    this.copyHead = plan.schema.rules.map(({ index }) => {
      const word = seriesWord(index) + SeriesWord.HEAD;
      return (row) => {
        const number = row.doubles[row.at + word];
        if (!Number.isNaN(number)) return number;
        const blob = row.ints[2 * (row.at + word)];
        return blob !== 0 && row.isIntact() ? row.pages.view(blob).slice() : null;
      };
    });
    this.copyHeads = (row) => this.copyHead.map((copy) => copy(row));
    this.seedHeads = plan.seed.lists.map((list) => list.at(0) ?? null);
  }

  heads(link: Reader): ByName {
    return this.byName(link.read(this.copyHeads) ?? this.seedHeads, unpackHead);
  }

  byName<T>(items: readonly T[], convert: (item: T) => unknown): ByName {
    const entries = this.plan.schema.names.map((name, index) => [name, convert(items[index])]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as ByName;
  }
}

function unpackHead(head: Head | undefined): unknown {
  return head === null || head === undefined ? undefined : unpack(head);
}

export class VelaProxy {
  readonly "[[thread]]" = THREAD_BOUND;
  readonly #link: Link;
  readonly #reader: VelaReader;

  static {
    guardMethods(this, "client", ["push"]);
    printClientAs(
      this,
      "VelaClient",
      (client) => client.#link,
      (client) => ({ latest: client.#reader.heads(client.#link) }),
    );
  }

  constructor(link: Link, reader: VelaReader) {
    this.#link = link;
    this.#reader = reader;
  }

  get [KIND](): string {
    return "vela";
  }

  push(name: string, value: unknown): boolean {
    try {
      const rules = this.#rulesOf(name);
      const method = methodOf(Call.PUT, rules.index);
      if (typeof value === "number") return this.#link.send(method, value);
      return this.#link.send(method, 0, undefined, this.#encode(rules, value));
    } catch (error) {
      throw this instanceof VelaProxy ? error : detached("client", "push");
    }
  }

  put(name: string, value: unknown): Promise<WriteResult> {
    const rules = this.#rulesOf(name);
    const method = methodOf(Call.PUT, rules.index);
    if (typeof value === "number") return this.#link.add(method, value);
    return this.#link.add(method, 0, undefined, this.#encode(rules, value));
  }

  latest(name: string): unknown {
    const { index } = this.#rulesOf(name);
    const head = this.#link.read(this.#reader.copyHead[index]);
    return unpackHead(head === undefined ? this.#reader.seedHeads[index] : head);
  }

  values(name: string, options?: Cancellation): Promise<unknown[]> {
    const asked = this.#link.query("values", [this.#rulesOf(name).index], options);
    return asked.then((values) => (values as Packed[]).map(unpack));
  }

  slice(
    first?: ((values: unknown[], series: string) => unknown) | Cancellation,
    options?: Cancellation,
  ): Promise<ByName> {
    return typeof first === "function"
      ? this.snapshot(options).then((vela) => vela.slice(first))
      : this.#askEach("slice", first ?? options, unpackHead);
  }

  delta(first?: VelaComparator | Cancellation, options?: Cancellation): Promise<ByName> {
    if (typeof first === "function" || typeof first === "string") {
      return this.snapshot(options).then((vela) => vela.delta(first));
    }
    const convert = (pair: Packed[] | undefined): unknown => pair?.map(unpack) ?? [null, null];
    return this.#askEach("delta", first ?? options, convert);
  }

  average(
    first?: ((values: unknown[], series: string) => unknown) | Cancellation,
    options?: Cancellation,
  ): Promise<ByName> {
    return typeof first === "function"
      ? this.snapshot(options).then((vela) => vela.average(first))
      : this.#askEach("average", first ?? options, (mean) => mean);
  }

  pop(name: string): Promise<unknown> {
    const popped = this.#change(methodOf(Call.POP, this.#rulesOf(name).index));
    return popped.then((head) => unpackHead(head as Packed | undefined));
  }

  purge(validator?: unknown): Promise<void> {
    if (validator === undefined) return this.#change(Call.PURGE) as Promise<void>;
    throw new VelariumError(
      "INVALID_ARGUMENT",
      `${this.#link.series}: purge takes no argument, as a function cannot reach the worker; it applies the declared validators`,
      this.#link,
    );
  }

  clear(): Promise<void> {
    return this.#change(Call.CLEAR) as Promise<void>;
  }

  errors(options?: Cancellation): Promise<Rejection[]> {
    const asked = this.#link.query("errors", [], options);
    return asked.then((errors) => (errors as PackedError[]).map(rejectionOf));
  }

  snapshot(options?: Cancellation): Promise<Vela<ByName>> {
    const asked = this.#link.query("snapshot", [], options);
    return asked.then((contents) => structureOf(this.#reader.plan.schema, contents as Contents));
  }

  watch(options?: Cancellation): AsyncIterableIterator<ByName> {
    return this.#link.watch(options);
  }

  #rulesOf(name: string): Rules {
    const { schema } = this.#reader.plan;
    const rules = schema.find(name);
    if (rules !== undefined) return rules;
    throw new VelariumError(
      "UNKNOWN_SERIES",
      `${this.#link.series}: there is no series ${describe(name)} in this Vela, only ${schema.names.join(", ")}`,
      this.#link,
    );
  }

  #encode(rules: Rules, value: unknown): Uint8Array {
    checkValue(rules, value, this.#link);
    return valueArgument(this.#link, value);
  }

  /** Removing values creates no actor, unless it would start with some. */
  #change(method: number): Promise<unknown> {
    const seeded = this.#reader.seedHeads.some((head) => head !== null);
    return seeded ? this.#link.call(method, 0) : this.#link.callExisting(undefined, method, 0);
  }

  #askEach(
    query: string,
    options: Cancellation | undefined,
    convert: (item: never) => unknown,
  ): Promise<ByName> {
    const asked = this.#link.query(query, [], options);
    return asked.then((items) => this.#reader.byName(items as never[], convert));
  }
}

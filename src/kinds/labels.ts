/**
 * The labels of a series, and their text form, which is the key. Keys are stored, so it is frozen:
 *
 *   {region="eu",route="GET /orders"}
 *
 * Names are sorted, so the order of the declaration does not matter. In a value, a backslash comes
 * before each `\` and `"`, and a line feed is `\n`, as in Prometheus. All else stands as it is.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { invalidOption, isRecord } from "../options.js";

/** The method by which a runtime or a node tells the exporter of a series' `LabelScheme`. */
export const LABELS = Symbol.for("velarium.labels");

const NAME = /^(?!__)[a-z_]\w*$/i;
const ESCAPED = /["\\\n]/g;
const ESCAPE = /\\(.)/gs;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** The option `labels`. */
export function labelsOption(option: string, names: unknown): string[] {
  if (!Array.isArray(names) || names.length === 0) {
    throw invalidOption(option, 'a list of at least one name, as in ["region", "route"]', names);
  }
  return Array.from(names, (name: unknown, at) => {
    if (typeof name !== "string" || !NAME.test(name)) {
      const expected = "a name of letters, digits and _, with neither a digit nor __ in front";
      throw invalidOption(`${option}[${at}]`, expected, name);
    }
    if (name === "key") {
      throw invalidOption(`${option}[${at}]`, "another name", name, ", which means the whole key");
    }
    if (names.indexOf(name) === at) return name;
    throw new VelariumError("INVALID_OPTION", `${option} names ${describe(name)} twice`);
  });
}

function escape(value: string): string {
  return value.replace(ESCAPED, (mark) => (mark === "\n" ? "\\n" : `\\${mark}`));
}

function unescape(text: string): string {
  return text.replace(ESCAPE, (_, mark: string) => (mark === "n" ? "\n" : mark));
}

/** The index of the quote that closes the value which starts at `from`, or -1. */
function endOfValue(key: string, from: number): number {
  for (let at = from; at < key.length; at++) {
    const unit = key.charCodeAt(at);
    if (unit === QUOTE) return at;
    if (unit === BACKSLASH) at++;
  }
  return -1;
}

export class LabelScheme {
  /** The indexes of the names, in the order of a key. */
  private readonly sorted: readonly number[];

  /** A series without labels has no names. */
  constructor(
    readonly series: string,
    readonly names: readonly string[] = [],
  ) {
    this.sorted = [...names].sort().map((name) => names.indexOf(name));
  }

  /** The key for what a caller gave. A string is not checked here, since it may be an old key. */
  keyFor(given: unknown): string {
    if (typeof given === "string" || this.names.length === 0) {
      return (given === undefined ? "" : given) as string;
    }
    return this.keyOf(this.check(given));
  }

  /** The values of a caller's labels, in the order of the names. */
  check(given: unknown): string[] {
    const { names } = this;
    if (!isRecord(given)) throw this.invalid(`${describe(given)} is no object of labels`);
    const unknown = Object.keys(given).find((name) => !names.includes(name));
    if (unknown !== undefined) throw this.invalid(`there is no label ${describe(unknown)}`);
    return names.map((name) => {
      const value = given[name];
      if (typeof value === "string") return value;
      if (value === undefined) throw this.invalid(`the label ${name} is missing`);
      throw this.invalid(`the label ${name} must be a string, not ${describe(value)}`);
    });
  }

  keyOf(values: readonly string[]): string {
    const parts = ["{"];
    for (const at of this.sorted) {
      if (parts.length > 1) parts.push(",");
      parts.push(this.names[at], '="', escape(values[at]), '"');
    }
    parts.push("}");
    // Unlike `+`, this makes one flat string, which takes a fraction of the memory.
    return parts.join("");
  }

  /** Whether these labels make such a key. One from before the series had them does not. */
  fits(key: string): boolean {
    return this.names.length === 0 || this.keyOf(this.valuesOf(key)) === key;
  }

  /** The error for a write that would give an actor to a key that does not fit. */
  misfit(key: string): VelariumError {
    return this.invalid(`the key ${describe(key)} is not made of labels, so it takes no writes`);
  }

  /** In the order of the names. As in Prometheus, a label that an old key lacks is empty. */
  valuesOf(key: string): string[] {
    const { names } = this;
    const values = names.map(() => "");
    if (!key.startsWith("{")) return values;
    const hasEscapes = key.includes("\\");
    for (let at = 1; at < key.length;) {
      const start = key.indexOf('="', at) + 2;
      const end = start < 2 ? -1 : hasEscapes ? endOfValue(key, start) : key.indexOf('"', start);
      if (end < 0) break;
      for (let index = 0; index < names.length; index++) {
        if (names[index].length !== start - 2 - at || !key.startsWith(names[index], at)) continue;
        values[index] = hasEscapes ? unescape(key.slice(start, end)) : key.slice(start, end);
      }
      at = end + 2;
    }
    return values;
  }

  labelsOf(key: string): Record<string, string> {
    const labels: Record<string, string> = {};
    this.valuesOf(key).forEach((value, at) => (labels[this.names[at]] = value));
    return labels;
  }

  /** What an event says of its actor. */
  addressOf(key: string): { series: string; key: string; labels?: Record<string, string> } {
    const { series, names } = this;
    return names.length === 0 ? { series, key } : { series, key, labels: this.labelsOf(key) };
  }

  private invalid(problem: string): VelariumError {
    const { series, names } = this;
    const message = `${series}: ${problem}. Its actors go by { ${names.join(", ")} }`;
    return new VelariumError("INVALID_ARGUMENT", message, { series });
  }
}

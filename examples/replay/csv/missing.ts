/** The values that `--missing` names, such as -999 or "M". */
import { parseCount } from "./times.js";

export class Missing {
  readonly #texts: Set<string>;
  readonly #numbers: Set<number>;

  /** Each may be a list with commas, unless it is a number such as -99,9. */
  constructor(given: readonly string[]) {
    const texts = given.flatMap((text) =>
      /^-?\d+,\d\d?$/.test(text) ? text : [text, ...text.split(",")],
    );
    this.#texts = new Set(texts.map((text) => text.trim().toLowerCase()));
    this.#numbers = new Set([...this.#texts].map(parseCount).filter((number) => !isNaN(number)));
  }

  /** A number matches however it is written: -999 is also -999.0. */
  has(cell: string, value?: number): boolean {
    if (this.#texts.size === 0) return false;
    return this.#texts.has(cell.toLowerCase()) || this.#numbers.has(value ?? parseCount(cell));
  }
}

/** Whether loggers and archives commonly write `value` where they have none. */
export function isUsualMarker(value: number): boolean {
  return (value <= -99 || value > 999) && /^-?9+(?:\.9+)?$|^-999\.25$|^-32768$/.test(String(value));
}

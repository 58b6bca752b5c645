/** The exponentially weighted mean of whichever actor its row stands on. */
import type { Row } from "../../memory/rows.js";
import { EwmaWord } from "./format.js";
import type { RollingRules } from "./options.js";

const { VALUE, BEFORE, STEP, COUNT, MEAN, LENGTH } = EwmaWord;

/** Unlike `from + share * (to - from)`, this form cannot overflow in between. */
function towards(from: number, to: number, share: number): number {
  return share === 1 || from === to ? to : (1 - share) * from + share * to;
}

export class Ewma {
  constructor(
    private readonly option: NonNullable<RollingRules["ewma"]>,
    private readonly row: Row,
    private readonly word: number,
  ) {}

  get value(): number {
    return this.row.doubles[this.row.at + this.word + VALUE];
  }

  /** `elapsed` is the time since the greatest time so far. */
  add(value: number, elapsed: number): void {
    const { option } = this;
    const { doubles } = this.row;
    const at = this.row.at + this.word;
    const isFirst = Number.isNaN(doubles[at + VALUE]);
    if ("alpha" in option) {
      doubles[at + VALUE] = towards(doubles[at + VALUE], value, isFirst ? 1 : option.alpha);
      return;
    }
    if (isFirst || elapsed > 0) {
      doubles[at + BEFORE] = doubles[at + VALUE];
      doubles[at + STEP] = isFirst ? 1 : -Math.expm1((-elapsed * Math.LN2) / option.halfLife);
      doubles[at + COUNT] = 0;
    } else if (elapsed < 0 || doubles[at + COUNT] === 0) {
      return;
    }
    doubles[at + MEAN] = towards(doubles[at + MEAN], value, 1 / ++doubles[at + COUNT]);
    doubles[at + VALUE] = towards(doubles[at + BEFORE], doubles[at + MEAN], doubles[at + STEP]);
  }

  /** What an image holds of it, apart from `value`. */
  save(): number[] {
    const at = this.row.at + this.word;
    return "alpha" in this.option ? [] : [...this.row.doubles.subarray(at + BEFORE, at + LENGTH)];
  }

  restore(value: number, saved: ArrayLike<number> = []): void {
    const at = this.row.at + this.word;
    this.row.doubles.fill(0, at, at + LENGTH).set(saved, at + BEFORE);
    this.row.doubles[at + VALUE] = value;
  }
}

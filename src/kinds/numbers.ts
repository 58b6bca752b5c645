import type { ImageWriter } from "./kind.js";

/** Gathers one part of an image. A typed array for each part would cost more than all the rest. */
export class Numbers {
  private doubles = new Float64Array(8);
  private length = 0;

  clear(): this {
    this.length = 0;
    return this;
  }

  push(number: number): void {
    if (this.length === this.doubles.length) {
      const longer = new Float64Array(2 * this.length);
      longer.set(this.doubles);
      this.doubles = longer;
    }
    this.doubles[this.length++] = number;
  }

  append(numbers: ArrayLike<number>, from = 0, to: number = numbers.length): this {
    for (let at = from; at < to; at++) this.push(numbers[at]);
    return this;
  }

  copy(): Float64Array {
    return this.doubles.slice(0, this.length);
  }

  writeTo(out: ImageWriter): void {
    out.numbers(this.doubles, this.length);
  }
}

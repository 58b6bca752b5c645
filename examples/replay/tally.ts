import { quote } from "./input-error.js";

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Counts what was left out, by reason, and keeps the first example of each. */
export class Tally {
  readonly #reasons = new Map<string, { count: number; first: string }>();
  total = 0;

  constructor(private readonly noun: string) {}

  add(reason: string, line: number, text: string): void {
    this.total++;
    const known = this.#reasons.get(reason);
    if (known) known.count++;
    else this.#reasons.set(reason, { count: 1, first: `${quote(text)} on line ${line}` });
  }

  lines(): string[] {
    return [...this.#reasons].map(
      ([reason, { count, first }]) => `${counted(count, this.noun)} ${reason}, first ${first}`,
    );
  }
}

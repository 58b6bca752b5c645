/**
 * A habit that holds for a whole file but that one cell may not reveal, such as whether the day
 * comes before the month. Each cell rules out the choices that cannot read it.
 */
import { InputError, quote } from "../input-error.js";

export interface Cell {
  text: string;
  line: number;
}

export class Convention<Choice extends string> {
  #possible: readonly Choice[];
  /** The cell that last ruled a choice out. */
  #evidence: Cell | undefined;
  /** The first cell that the choices still possible read differently. */
  #doubt: Cell | undefined;

  /** `usual` may name the choice for a cell in doubt, where custom leaves no real question. */
  constructor(
    private readonly flag: string,
    private readonly choices: readonly Choice[],
    given: Choice | undefined,
    private readonly usual: (text: string, possible: readonly Choice[]) => Choice | undefined,
  ) {
    this.#possible = given === undefined ? choices : [given];
  }

  get choice(): Choice | undefined {
    return this.#possible.length === 1 ? this.#possible[0] : undefined;
  }

  /** While true, some result of `read` was a guess: read on, call `settle`, and read it again. */
  get isInDoubt(): boolean {
    return this.#doubt !== undefined;
  }

  /** The meaning of a cell, or NaN. `meaning` gives NaN for a choice that cannot read it. */
  read(cell: Cell, meaning: (choice: Choice) => number): number {
    if (this.#possible.length === 1) {
      const result = meaning(this.#possible[0]);
      if (!Number.isNaN(result)) return result;
    }
    const able = this.#possible.filter((choice) => !Number.isNaN(meaning(choice)));
    if (able.length === 0) {
      const others = this.choices.filter((choice) => !Number.isNaN(meaning(choice)));
      if (this.#evidence && others.length > 0) {
        const problem = `${where(cell)} is not written like ${where(this.#evidence)}`;
        throw this.#ask(problem, [...this.#possible, ...others]);
      }
      return NaN;
    }
    if (able.length < this.#possible.length) this.#evidence = cell;
    this.#possible = able;
    if (new Set(able.map(meaning)).size > 1) this.#doubt ??= cell;
    return meaning(able[0]);
  }

  /** Ends the doubt once a choice is known or the whole file has been read, or asks the user. */
  settle(): void {
    const doubt = this.#doubt;
    this.#doubt = undefined;
    if (doubt === undefined || this.choice !== undefined) return;
    const usual = this.usual(doubt.text, this.#possible);
    if (usual === undefined || !this.#possible.includes(usual)) {
      throw this.#ask(`${where(doubt)} is ambiguous, and no other row settles it`, this.#possible);
    }
    this.#possible = [usual];
  }

  #ask(problem: string, choices: readonly Choice[]): InputError {
    const flags = choices.map((choice) => `${this.flag} ${choice}`);
    return new InputError(`${problem}. Say which is meant with ${flags.join(" or ")}.`);
  }
}

function where({ text, line }: Cell): string {
  return `${quote(text)} on line ${line}`;
}

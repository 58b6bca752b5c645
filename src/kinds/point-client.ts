/** The writing half of a client whose actor takes numbers with times, and perhaps weights. */
import { detached, guardMethods } from "../detached.js";
import { VelariumError } from "../errors.js";
import { listArgument, numberArgument, optionalTime, timeArgument } from "./arguments.js";
import type { Link } from "./kind.js";
import { THREAD_BOUND } from "./presentation.js";
import type { Time, WriteResult } from "./types.js";

export class PointClient {
  readonly "[[thread]]" = THREAD_BOUND;
  readonly #link: Link;
  readonly #weighted: boolean;

  static {
    guardMethods(this, "client", ["push"]);
  }

  constructor(link: Link, weighted: boolean) {
    this.#link = link;
    this.#weighted = weighted;
  }

  /** A `try` costs nothing until something is thrown, which a check beforehand would. */
  push(value: number, time?: Time, weight?: number): boolean {
    try {
      const link = this.#link;
      if (weight !== undefined) return this.#pushWeighted(value, time, weight);
      if (typeof value === "number") {
        if (typeof time === "number") return link.point(value, time);
        if (time === undefined) return link.pointNow(value);
      }
      return link.point(numberArgument(link, "value", value), timeArgument(link, "time", time));
    } catch (error) {
      throw this instanceof PointClient ? error : detached("client", "push");
    }
  }

  pushMany(
    values: ArrayLike<number>,
    times?: ArrayLike<Time>,
    weights?: ArrayLike<number>,
  ): boolean {
    const link = this.#link;
    const valueList = listArgument(link, "values", values, numberArgument);
    const column = (
      name: string,
      list: unknown,
      check: typeof numberArgument,
    ): ArrayLike<number> | undefined => {
      if (list === undefined) return undefined;
      const checked = listArgument(link, name, list, check);
      if (checked.length === valueList.length) return checked;
      const message = `${link.series}: pushMany got ${valueList.length} values but ${checked.length} ${name}`;
      throw new VelariumError("INVALID_ARGUMENT", message, link);
    };
    if (weights !== undefined && !this.#weighted) throw this.#unweighted();
    return link.points(
      valueList,
      column("times", times, timeArgument),
      column("weights", weights, numberArgument),
    );
  }

  add(value: number, time?: Time, weight?: number): Promise<WriteResult> {
    const link = this.#link;
    return link.addPoint(
      numberArgument(link, "value", value),
      optionalTime(link, time),
      this.#weight(weight),
    );
  }

  #pushWeighted(value: number, time: Time | undefined, given: number): boolean {
    const link = this.#link;
    const isPlain =
      typeof value === "number" && typeof time === "number" && typeof given === "number";
    if (isPlain && this.#weighted) return link.weightedPoint(value, time, given);
    const weight = this.#weight(given);
    if (weight === undefined) return this.push(value, time);
    return link.weightedPoint(
      numberArgument(link, "value", value),
      optionalTime(link, time),
      weight,
    );
  }

  /** Without weights, only a number is refused: `forEach` and the like pass a third argument too. */
  #weight(weight: unknown): number | undefined {
    if (this.#weighted && weight !== undefined) return numberArgument(this.#link, "weight", weight);
    if (typeof weight === "number") throw this.#unweighted();
    return undefined;
  }

  #unweighted(): VelariumError {
    const message = `${this.#link.series}: a weight needs the option weighted: true`;
    return new VelariumError("INVALID_ARGUMENT", message, this.#link);
  }
}

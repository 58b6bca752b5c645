/** The writing half of a client whose actor takes numbers with times. */
import { VelariumError } from "../errors.js";
import { listArgument, numberArgument, optionalTime, timeArgument } from "./arguments.js";
import type { Link } from "./kind.js";
import type { Time, WriteResult } from "./types.js";

export class PointClient {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  push(value: number, time?: Time): boolean {
    const link = this.#link;
    if (typeof value === "number") {
      if (typeof time === "number") return link.point(value, time);
      if (time === undefined) return link.pointNow(value);
    }
    return link.point(numberArgument(link, "value", value), timeArgument(link, "time", time));
  }

  pushMany(values: ArrayLike<number>, times?: ArrayLike<Time>): boolean {
    const link = this.#link;
    const valueList = listArgument(link, "values", values, numberArgument);
    if (times === undefined) return link.points(valueList, undefined);
    const timeList = listArgument(link, "times", times, timeArgument);
    if (timeList.length !== valueList.length) {
      throw new VelariumError(
        "INVALID_ARGUMENT",
        `${link.series}: pushMany got ${valueList.length} values but ${timeList.length} times`,
        link,
      );
    }
    return link.points(valueList, timeList);
  }

  add(value: number, time?: Time): Promise<WriteResult> {
    const link = this.#link;
    return link.addPoint(numberArgument(link, "value", value), optionalTime(link, time));
  }
}

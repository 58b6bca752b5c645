import { guardMethods } from "../../detached.js";
import { KIND, type Link, type Reader } from "../kind.js";
import { printClientAs, THREAD_BOUND } from "../presentation.js";
import type { Cancellation } from "../types.js";
import { copyStatus } from "./format.js";
import type { AlertClient, AlertStatus } from "./types.js";

export function statusOf(link: Reader): AlertStatus {
  return link.read(copyStatus) ?? { state: "inactive", since: null };
}

export class AlertProxy implements AlertClient {
  readonly "[[thread]]" = THREAD_BOUND;
  readonly #link: Link;

  static {
    guardMethods(this, "client");
    printClientAs(
      this,
      "AlertClient",
      (client) => client.#link,
      (client) => client.latest(),
    );
  }

  constructor(link: Link) {
    this.#link = link;
  }

  get [KIND](): string {
    return "alert";
  }

  latest(): AlertStatus {
    return statusOf(this.#link);
  }

  watch(options?: Cancellation): AsyncIterableIterator<AlertStatus> {
    return this.#link.watch(options);
  }
}

/** Why a value cannot be encoded. The path is collected while unwinding, so success pays nothing. */
import { messageOf } from "../describe.js";
import { VelariumError, type ErrorCode } from "../errors.js";

const LONGEST_PATH = 200;

export class EncodingFault extends Error {
  #path = "";

  constructor(
    private readonly code: ErrorCode,
    reason: string,
    options?: ErrorOptions,
  ) {
    super(reason, options);
  }

  /** The fault for anything thrown while encoding, one step further from the culprit. */
  static of(thrown: unknown, step = ""): EncodingFault {
    const fault = thrown instanceof EncodingFault ? thrown : EncodingFault.#explain(thrown);
    const path = step + fault.#path;
    fault.#path = path.length > LONGEST_PATH ? `${path.slice(0, LONGEST_PATH)}…` : path;
    return fault;
  }

  static #explain(cause: unknown): EncodingFault {
    return isStackOverflow(cause)
      ? new EncodingFault("VALUE_TOO_DEEP", "it is nested deeper than the call stack allows")
      : new EncodingFault("INVALID_VALUE", `reading it threw: ${messageOf(cause)}`, { cause });
  }

  toError(): VelariumError {
    const details = "cause" in this ? { cause: this.cause } : {};
    return new VelariumError(
      this.code,
      `Cannot store value${this.#path}: ${this.message}`,
      details,
    );
  }
}

export function invalid(reason: string): EncodingFault {
  return new EncodingFault("INVALID_VALUE", reason);
}

/** The step of a path that reads `key`, as a programmer would write it. */
export function stepTo(key: string): string {
  if (/^[A-Za-z_$][\w$]*$/.test(key)) return `.${key}`;
  return /^\d+$/.test(key) ? `[${key}]` : `[${JSON.stringify(key)}]`;
}

export function isStackOverflow(thrown: unknown): boolean {
  return thrown instanceof RangeError && thrown.message.includes("call stack");
}

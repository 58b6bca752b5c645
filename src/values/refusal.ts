/** Why a value cannot be encoded. The path is collected while unwinding, so success pays nothing. */
import { messageOf } from "../describe.js";
import { VelariumError, type ErrorCode } from "../errors.js";

const LONGEST_PATH = 200;

export class Refusal extends Error {
  #path = "";

  constructor(
    private readonly code: ErrorCode,
    reason: string,
    options?: ErrorOptions,
  ) {
    super(reason, options);
  }

  /** The refusal for anything thrown while encoding, one step further from the culprit. */
  static of(thrown: unknown, step = ""): Refusal {
    const refusal = thrown instanceof Refusal ? thrown : Refusal.#explain(thrown);
    const path = step + refusal.#path;
    refusal.#path = path.length > LONGEST_PATH ? `${path.slice(0, LONGEST_PATH)}…` : path;
    return refusal;
  }

  static #explain(cause: unknown): Refusal {
    return isStackOverflow(cause)
      ? new Refusal("VALUE_TOO_DEEP", "it is nested deeper than the call stack allows")
      : new Refusal("INVALID_VALUE", `reading it threw: ${messageOf(cause)}`, { cause });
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

export function invalid(reason: string): Refusal {
  return new Refusal("INVALID_VALUE", reason);
}

/** The step of a path that reads `key`, as a programmer would write it. */
export function stepTo(key: string): string {
  if (/^[A-Za-z_$][\w$]*$/.test(key)) return `.${key}`;
  return /^\d+$/.test(key) ? `[${key}]` : `[${JSON.stringify(key)}]`;
}

export function isStackOverflow(thrown: unknown): boolean {
  return thrown instanceof RangeError && thrown.message.includes("call stack");
}

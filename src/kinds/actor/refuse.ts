import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { isInCommand } from "./message-time.js";

/**
 * Inside a command that has changed nothing: ends it, and rejects its input. That is no crash, so
 * nothing is undone. An awaited command rejects with `COMMAND_REFUSED`.
 */
export function refuse(why = "the input is invalid"): never {
  if (!isInCommand()) {
    throw new VelariumError("INVALID_STATE", "refuse() can only be called inside a command");
  }
  throw new VelariumError("COMMAND_REFUSED", typeof why === "string" ? why : describe(why));
}

export function isRefused(thrown: unknown): thrown is VelariumError {
  return thrown instanceof VelariumError && thrown.code === "COMMAND_REFUSED";
}

import { VelariumError } from "../../errors.js";

let current: number | undefined;

/**
 * Inside a command: when its message was written, in milliseconds since the epoch. Unlike
 * `Date.now()`, it is the same when recovery runs the command again.
 */
export function messageTime(): number {
  if (current === undefined) {
    throw new VelariumError("INVALID_STATE", "messageTime() can only be called inside a command");
  }
  return current;
}

export function setMessageTime(time: number | undefined): void {
  current = time;
}

export function isInCommand(): boolean {
  return current !== undefined;
}

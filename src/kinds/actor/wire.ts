/** How arguments and answers travel between an actor's client and its worker. */
import { VelariumError } from "../../errors.js";
import { type CodecOptions, decode, MAX_VALUE_DEPTH } from "../../values/codec.js";
import type { Letter } from "../kind.js";

/** The list of arguments is itself one level of nesting. */
export const ARGUMENTS: CodecOptions = { maxDepth: MAX_VALUE_DEPTH + 1 };

/** A single number travels in the message's own field, with no bytes. */
export function argumentsOf(letter: Letter): unknown[] {
  const { bytes } = letter;
  return bytes.length === 0 ? [letter.number] : (decode(bytes) as unknown[]);
}

function leftBehind(): never {
  throw new VelariumError(
    "INVALID_STATE",
    "This Vela came from an actor, and its callbacks stayed in the worker. It can be read here, but changed only there.",
  );
}

/** For published values. A Vela comes across with its values but not its callbacks. */
export const PUBLISHED: CodecOptions = {
  functions: { nameOf: () => "", byName: () => leftBehind },
};

export const ANSWER: CodecOptions = { ...PUBLISHED, maxBytes: Infinity };

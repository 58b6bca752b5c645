/** How arguments and answers travel between an actor's client and its worker. */
import { type CodecOptions, decode, LEFT_BEHIND, MAX_VALUE_DEPTH } from "../../values/codec.js";
import type { Letter } from "../kind.js";

/** The list of arguments is itself one level of nesting. */
export const ARGUMENTS: CodecOptions = { maxDepth: MAX_VALUE_DEPTH + 1 };

/** A single number travels in the message's own field, with no bytes. */
export function argumentsOf(letter: Letter): unknown[] {
  const { bytes } = letter;
  return bytes.length === 0 ? [letter.number] : (decode(bytes) as unknown[]);
}

export const PUBLISHED = LEFT_BEHIND;

export const ANSWER: CodecOptions = { ...PUBLISHED, maxBytes: Infinity };

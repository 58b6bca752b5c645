/**
 * The row of a user's actor. Readers look only at the view.
 *
 *   state   form i32, blob i32, then room for a flat record
 *   redo    a list of the commands since the state was last encoded
 *   view    like the state, with that room only if the actor publishes
 */
import { LIST_WORDS } from "../../memory/list.js";

/** A record of at most so many numbers lies in the row itself. */
export const FLAT_FIELDS = 8;

/** How a state or a view is held. */
export const Form = {
  /** There is none yet. */
  NONE: 0,
  /** The blob is its encoding. */
  ENCODED: 1,
  /** It is the first number of the room. */
  NUMBER: 2,
  /** Its values are in the room, and the blob, which is never freed, is its encoded keys. */
  FLAT: 3,
} as const;

/** Offsets from a state or a view: two in ints, and one in doubles. */
export const Cell = { FORM: 0, BLOB: 1, ROOM: 1 } as const;

const STATE = 0;
const REDO = STATE + Cell.ROOM + FLAT_FIELDS;
const VIEW = REDO + LIST_WORDS;
export const Word = { STATE, REDO, VIEW } as const;

export function rowWords(publishes: boolean): number {
  return VIEW + Cell.ROOM + (publishes ? FLAT_FIELDS : 0);
}

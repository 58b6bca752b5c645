/** What a history's client and its actor agree on. */

export const Method = {
  /** The value is in the message's bytes. */
  PUSH: 0,
  /** The value is the message's number. */
  PUSH_NUMBER: 1,
  /** The index is the message's number, and the value is in its bytes. */
  REPLACE_AT: 2,
  CLEAR: 3,
} as const;

/**
 * What the actor publishes, as offsets into its slot's numbers:
 *
 *   entries held, newest | `recent` times
 *
 * The times and the slot's blobs, which are the values, are circular: `newest` is the index of the
 * last arrival among them.
 */
export const Slot = { HELD: 0, NEWEST: 1, TIMES: 2 } as const;

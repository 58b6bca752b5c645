/** The slots of `doubles` from the even `start` on. A view for each small array would cost more. */
export interface Stretch {
  readonly doubles: Float64Array;
  readonly start: number;
}

const NOTHING: Stretch = { doubles: new Float64Array(0), start: 0 };

/**
 * Memory for one array that is mostly appended to. A worker's store is shared memory, so that a
 * checkpoint can refer to the array instead of copying it.
 */
export interface ArrayStore {
  /** An array of undefined content in place of the last, which can still be copied from at once. */
  renewArray(length: number): Stretch;
  /** While true, the array may be appended to, but what it holds must not be overwritten. */
  readonly arrayPinned: boolean;
}

export const PRIVATE_ARRAYS: ArrayStore = {
  renewArray: (length) =>
    length === 0 ? NOTHING : { doubles: new Float64Array(length), start: 0 },
  arrayPinned: false,
};

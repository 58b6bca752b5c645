/** The largest encoded value, unless {@link CodecOptions.maxBytes} says otherwise. */
export const MAX_VALUE_BYTES = 1024 * 1024;

/** The deepest nesting of containers, unless {@link CodecOptions.maxDepth} says otherwise. */
export const MAX_VALUE_DEPTH = 100;

/** Gives the functions inside Velarium's structures names that mean the same in every thread. */
export interface FunctionNames {
  nameOf(fn: unknown): string | undefined;
  byName(name: string): unknown;
}

/** The limits and `strict` apply to encoding only: whatever was encoded can be decoded. */
export interface CodecOptions {
  maxBytes?: number;
  maxDepth?: number;
  /** Refuse whatever would not come back as itself, such as an instance of a user's class. */
  strict?: boolean;
  functions?: FunctionNames;
}

/** The least that a piscina thread can load. */
export default (value: unknown): unknown => value;

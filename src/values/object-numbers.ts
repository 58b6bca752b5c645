/** Up to this many objects, a scan is faster than a Map, which must give each object a hash. */
const SCANNED = 16;

/** Numbers the objects of one value in the order in which they are met. */
export class ObjectNumbers {
  readonly #first = new Array<object | undefined>(SCANNED).fill(undefined);
  #later: Map<object, number> | undefined;
  #count = 0;

  /** The number of `value`, or -1 if it is new. */
  find(value: object): number {
    const scanned = Math.min(this.#count, SCANNED);
    for (let i = 0; i < scanned; i++) if (this.#first[i] === value) return i;
    return this.#later?.get(value) ?? -1;
  }

  add(value: object): void {
    if (this.#count < SCANNED) this.#first[this.#count] = value;
    else (this.#later ??= new Map()).set(value, this.#count);
    this.#count++;
  }

  /** Forgets every object, so that none is kept alive. */
  clear(): void {
    const scanned = Math.min(this.#count, SCANNED);
    for (let i = 0; i < scanned; i++) this.#first[i] = undefined;
    this.#later = undefined;
    this.#count = 0;
  }
}

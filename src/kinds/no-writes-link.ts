import type { VelariumError } from "../errors.js";
import type { RowCopier } from "../memory/rows.js";
import type { Link } from "./kind.js";
import type { Cancellation } from "./types.js";

/** The link of a client that may read and clear its actor, but give it no values, such as a follower's. */
export class NoWritesLink implements Link {
  constructor(
    private readonly link: Link,
    private readonly writeError: (link: Link) => VelariumError,
  ) {}

  get series(): string {
    return this.link.series;
  }

  get key(): string {
    return this.link.key;
  }

  read<T>(copy: RowCopier<T>): T | undefined {
    return this.link.read(copy);
  }

  query(name: string, args: readonly unknown[], options?: Cancellation): Promise<unknown> {
    return this.link.query(name, args, options);
  }

  watch<View>(options?: Cancellation): AsyncIterableIterator<View> {
    return this.link.watch(options);
  }

  /** A message with bytes carries a value. */
  callExisting(
    absent: unknown,
    method: number,
    number: number,
    bytes?: Uint8Array,
  ): Promise<unknown> {
    return bytes ? this.refuse() : this.link.callExisting(absent, method, number);
  }

  point(): never {
    this.refuse();
  }

  pointNow(): never {
    this.refuse();
  }

  weightedPoint(): never {
    this.refuse();
  }

  points(): never {
    this.refuse();
  }

  addPoint(): never {
    this.refuse();
  }

  send(): never {
    this.refuse();
  }

  add(): never {
    this.refuse();
  }

  call(): never {
    this.refuse();
  }

  private refuse(): never {
    throw this.writeError(this);
  }
}

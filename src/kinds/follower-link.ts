import { VelariumError } from "../errors.js";
import type { RowCopier } from "../memory/rows.js";
import type { Link } from "./kind.js";
import type { Cancellation } from "./types.js";

/** The link of a follower's client. It can still clear its actor, but values come from the source alone. */
export class FollowerLink implements Link {
  constructor(
    private readonly link: Link,
    private readonly source: string,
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
    const message = `${this.series} follows ${JSON.stringify(this.source)}, and takes no writes of its own. Write to its source.`;
    throw new VelariumError("INVALID_ARGUMENT", message, this);
  }
}

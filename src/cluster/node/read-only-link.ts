/** A link for a node's own clients. A write through it would bypass the log, so it refuses them. */
import { VelariumError } from "../../errors.js";
import type { Link } from "../../kinds/kind.js";
import type { Cancellation } from "../../kinds/types.js";
import type { RowCopier } from "../../memory/rows.js";

export class ReadOnlyLink implements Link {
  readonly series: string;
  readonly key: string;

  constructor(
    private readonly link: Link,
    /** Throws unless the node hosts the key. */
    private readonly checkOwner: () => void,
  ) {
    this.series = link.series;
    this.key = link.key;
  }

  read<T>(copy: RowCopier<T>): T | undefined {
    this.checkOwner();
    return this.link.read(copy);
  }

  query(name: string, args: readonly unknown[], options?: Cancellation): Promise<unknown> {
    this.checkOwner();
    return this.link.query(name, args, options);
  }

  watch<View>(options?: Cancellation): AsyncIterableIterator<View> {
    this.checkOwner();
    return this.link.watch(options);
  }

  private readonly refuse = (): never => {
    const message = `${this.series}: a node's clients only read. Write through a handle from connect().`;
    throw new VelariumError("INVALID_STATE", message, this);
  };

  readonly point = this.refuse;
  readonly pointNow = this.refuse;
  readonly weightedPoint = this.refuse;
  readonly points = this.refuse;
  readonly addPoint = this.refuse;
  readonly send = this.refuse;
  readonly add = this.refuse;
  readonly call = this.refuse;
  readonly callExisting = this.refuse;
}

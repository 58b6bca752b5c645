import type { Heap } from "../memory/heap.js";
import { NO_BYTES } from "../memory/parts.js";
import { type CodecOptions, encode } from "../values/codec.js";
import type { Passed } from "./flow.js";
import type { Message } from "./kind.js";

/** A value from a source, as the message that a client would have sent. */
export class PassedMessage implements Message {
  readonly awaited = false;
  readonly position: number;
  readonly time: number;
  readonly now: number;
  readonly number: number;
  readonly bytes: Uint8Array;

  /** `content` travels in the message's number if it is one, and otherwise encoded. */
  constructor(
    passed: Passed,
    readonly method: number,
    content: unknown,
    private readonly heap: Heap,
    codec?: CodecOptions,
  ) {
    ({ position: this.position, time: this.time, now: this.now } = passed);
    this.number = typeof content === "number" ? content : 0;
    this.bytes = typeof content === "number" ? NO_BYTES : encode(content, codec);
  }

  get length(): number {
    return this.bytes.length;
  }

  storeBytes(skippedInts = 0): number {
    const blob = this.heap.allocateBlob(4 * skippedInts + this.length);
    this.heap.pages.view(blob).set(this.bytes, 4 * skippedInts);
    return blob;
  }
}

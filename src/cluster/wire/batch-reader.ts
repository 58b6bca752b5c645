/** A cursor over the records of one batch. Each field is valid for the ops that batch.ts gives it. */
import { VelariumError } from "../../errors.js";
import { NO_BYTES } from "../../memory/parts.js";
import { FORMAT } from "../catalog.js";
import { ACTOR_SHIFT, AWAITED, IF_EXISTS, Op, OP_MASK, TIMED, WIDE } from "./batch.js";

export class BatchReader {
  /** A point's value, a message's number, or the time of a clock or a tick. */
  number = NaN;
  /** A message's method, or an actor's series. */
  index = 0;
  key = "";
  /** Of a message or a request, or the values of many points. */
  bytes = NO_BYTES;
  /** The times of many points. */
  times: Uint8Array | undefined;
  private head = 0;
  private givenTime = NaN;
  private at = 1;
  private readonly view: DataView;

  constructor(private readonly batch: Buffer) {
    if (batch[0] !== FORMAT) {
      const message = `A batch is in format ${batch[0]}, and this release reads format ${FORMAT}`;
      throw new VelariumError("VERSION_MISMATCH", message);
    }
    this.view = new DataView(batch.buffer, batch.byteOffset, batch.length);
  }

  get op(): number {
    return this.head & OP_MASK;
  }

  get actor(): number {
    return this.head >>> ACTOR_SHIFT;
  }

  get awaited(): boolean {
    return (this.head & AWAITED) !== 0;
  }

  get ifExists(): boolean {
    return (this.head & IF_EXISTS) !== 0;
  }

  get time(): number | undefined {
    return this.head & TIMED ? this.givenTime : undefined;
  }

  /** Moves to the next record. False at the end. */
  next(): boolean {
    if (this.at === this.batch.length) return false;
    const head = (this.head = this.uint());
    switch (head & OP_MASK) {
      case Op.Point:
      case Op.Clock:
      case Op.Tick:
        this.number = this.float();
        if (head & TIMED) this.givenTime = this.float();
        break;
      case Op.Actor: {
        this.index = this.uint();
        const start = this.at + 2;
        this.at = start + this.view.getUint16(this.at, true);
        this.key = this.batch.toString(head & WIDE ? "utf16le" : "latin1", start, this.at);
        break;
      }
      case Op.Points:
        this.bytes = this.take(this.uint());
        this.times = head & TIMED ? this.take(this.bytes.length) : undefined;
        break;
      case Op.Message:
        this.index = this.uint();
        this.number = this.float();
        if (head & TIMED) this.givenTime = this.float();
        this.bytes = this.take(this.uint());
        break;
      case Op.Request:
        this.bytes = this.take(this.uint());
        break;
      case Op.Sweep:
        break;
      default:
        throw new RangeError(`Unknown record ${head} in a batch`);
    }
    return true;
  }

  private uint(): number {
    return this.view.getUint32((this.at += 4) - 4, true);
  }

  private float(): number {
    return this.view.getFloat64((this.at += 8) - 8, true);
  }

  private take(length: number): Uint8Array {
    if (length === 0) return NO_BYTES;
    if (this.at + length > this.batch.length) throw new RangeError("A record runs past its batch");
    const start = this.batch.byteOffset + this.at;
    this.at += length;
    return new Uint8Array(this.batch.buffer, start, length);
  }
}

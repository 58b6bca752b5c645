/** A cursor over the records of one batch. Each field is valid for the ops that batch.ts gives it. */
import { NO_BYTES } from "../../memory/parts.js";
import { checkFormat } from "../catalog.js";
import {
  ACTOR_SHIFT,
  AWAITED,
  FIRST_INTRODUCED,
  IF_EXISTS,
  Op,
  OP_MASK,
  TIMED,
  WEIGHTED,
  WIDE,
  type WireSeries,
} from "./batch.js";

export class BatchReader {
  /** A point's value, a message's number, or the time of a clock or a tick. */
  number = NaN;
  method = 0;
  series: WireSeries = 0;
  key = "";
  /** Of a message or a request, or the values of many points. */
  bytes = NO_BYTES;
  /** The times of many points. */
  times: Uint8Array | undefined;
  weights: Uint8Array | undefined;
  private head = 0;
  private givenWeight = NaN;
  private givenTime = NaN;
  private at = 1;
  private bodyAt = 1;
  private readonly introduced: string[] = [];
  private readonly view: DataView;

  constructor(private readonly batch: Buffer) {
    checkFormat("A batch", batch[0]);
    this.view = new DataView(batch.buffer, batch.byteOffset, batch.length);
  }

  get op(): number {
    return this.head & OP_MASK;
  }

  get actor(): number {
    return this.head >>> ACTOR_SHIFT;
  }

  /** The head without its actor. */
  get flags(): number {
    return this.head & ((1 << ACTOR_SHIFT) - 1);
  }

  /** All of the record after its head. */
  get body(): Uint8Array {
    return this.batch.subarray(this.bodyAt, this.at);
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

  /** Of a point. */
  get weight(): number | undefined {
    return this.head & WEIGHTED ? this.givenWeight : undefined;
  }

  /** Moves to the next record. False at the end. */
  next(): boolean {
    if (this.at === this.batch.length) return false;
    const head = (this.head = this.uint());
    this.bodyAt = this.at;
    switch (head & OP_MASK) {
      case Op.Point:
      case Op.Clock:
      case Op.Tick:
        this.number = this.float();
        if (head & TIMED) this.givenTime = this.float();
        if (head & WEIGHTED) this.givenWeight = this.float();
        break;
      case Op.Actor: {
        const series = this.uint();
        this.series =
          series < FIRST_INTRODUCED ? series : this.introduced[series - FIRST_INTRODUCED];
        const start = this.at + 2;
        this.at = start + this.view.getUint16(this.at, true);
        this.key = this.batch.toString(head & WIDE ? "utf16le" : "latin1", start, this.at);
        break;
      }
      case Op.Points:
        this.bytes = this.take(this.uint());
        this.times = head & TIMED ? this.take(this.bytes.length) : undefined;
        this.weights = head & WEIGHTED ? this.take(this.bytes.length) : undefined;
        break;
      case Op.Message:
        this.method = this.uint();
        this.number = this.float();
        if (head & TIMED) this.givenTime = this.float();
        this.bytes = this.take(this.uint());
        break;
      case Op.Request:
        this.bytes = this.take(this.uint());
        break;
      case Op.Series:
        this.introduced.push(Buffer.from(this.take(this.uint())).toString());
        return this.next();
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

/** A cursor over a mailbox's records. Its accessors describe the record that it stands on. */
import {
  AWAITED,
  HEADER_WORDS,
  METHOD_SHIFT,
  NEXT_WORDS,
  Op,
  OP_MASK,
  POINT_WORDS,
  PointField,
  RecordField,
  RecordInt,
  type Segment,
  WEIGHTED_WORDS,
  WORD_BYTES,
  wordsFor,
} from "./records.js";

const { HEAD, SEAT, LENGTH } = RecordInt;
const { NUMBER, TIME } = RecordField;

export type RecordCopy = Pick<
  MailboxReader,
  "position" | "awaited" | "method" | "number" | "time" | "bytes"
>;

export class MailboxReader {
  /** Words from the start of `segment`. A loop over points may move it directly. */
  offset = 0;

  constructor(
    public segment: Segment,
    /** The position of the segment's first word. */
    public base: number,
    private readonly segmentById: (id: number) => Segment,
  ) {}

  get position(): number {
    return this.base + this.offset;
  }

  get head(): number {
    return this.segment.ints[this.offset * 2 + HEAD];
  }

  get op(): number {
    return this.head & OP_MASK;
  }

  get awaited(): boolean {
    return (this.head & AWAITED) !== 0;
  }

  get method(): number {
    return this.head >>> METHOD_SHIFT;
  }

  get seat(): number {
    return this.segment.ints[this.offset * 2 + SEAT];
  }

  get length(): number {
    return this.segment.ints[this.offset * 2 + LENGTH];
  }

  get number(): number {
    return this.segment.doubles[this.offset + NUMBER];
  }

  get time(): number {
    return this.segment.doubles[this.offset + TIME];
  }

  /** The word of `segment` at which the bytes begin. */
  get payload(): number {
    return this.offset + HEADER_WORDS;
  }

  /** A view of the mailbox itself. */
  get bytes(): Uint8Array {
    const start = this.payload * WORD_BYTES;
    return this.segment.bytes.subarray(start, start + this.length);
  }

  /** A copy of a Message record. */
  letter(): RecordCopy {
    const { position, awaited, method, number, time } = this;
    return { position, awaited, method, number, time, bytes: this.bytes.slice() };
  }

  /** Calls `visit` for each point of a Point, Weighted or Points record. */
  forEachPoint(visit: (value: number, time: number, weight: number | undefined) => void): void {
    const { doubles } = this.segment;
    const { op, offset } = this;
    if (op !== Op.Points) {
      const weight = op === Op.Weighted ? doubles[offset + PointField.WEIGHT] : undefined;
      visit(doubles[offset + PointField.VALUE], doubles[offset + PointField.TIME], weight);
      return;
    }
    const count = this.number;
    const first = this.payload;
    const { hasTimes, weights } = this;
    for (let index = 0; index < count; index++) {
      const time = hasTimes ? doubles[first + count + index] : this.time;
      visit(doubles[first + index], time, weights < 0 ? undefined : doubles[weights + index]);
    }
  }

  /** Whether a Points record has a time for each value. */
  get hasTimes(): boolean {
    return this.length > (1 + this.method) * this.number * WORD_BYTES;
  }

  /** The word of `segment` at which the weights of a Points record begin, or -1. */
  get weights(): number {
    return this.method === 0 ? -1 : (this.payload + this.length / WORD_BYTES - this.number) | 0;
  }

  advance(): void {
    const { op } = this;
    if (op === Op.Point) {
      this.offset += POINT_WORDS;
    } else if (op === Op.Weighted) {
      this.offset += WEIGHTED_WORDS;
    } else if (op === Op.Next) {
      this.base = this.position + NEXT_WORDS;
      this.segment = this.segmentById(this.seat);
      this.offset = 0;
    } else {
      this.offset += HEADER_WORDS + wordsFor(this.length);
    }
  }
}

/**
 * Keeps a state or a view in an actor's row. A number, or a plain record of a few numbers, is stored
 * as those numbers: a fleet of such actors then needs no objects in the worker and no encoding.
 */
import type { HeapPages } from "../../memory/heap-pages.js";
import type { Row, RowView, WritableRow } from "../../memory/rows.js";
import { decode, encode } from "../../values/codec.js";
import { Cell, FLAT_FIELDS, Form } from "./format.js";

const { FORM, BLOB, ROOM } = Cell;
const { ENCODED, NUMBER, FLAT } = Form;
/** Records that are used as dictionaries have no end of shapes. */
const MAX_SHAPES = 64;

/** The keys of a flat record. */
class Shape {
  private readonly template: Record<string, number>;

  constructor(
    readonly blob: number,
    readonly keys: readonly string[],
  ) {
    this.template = Object.fromEntries(keys.map((key) => [key, 0.5]));
  }

  record(doubles: Float64Array, at: number): object {
    const { keys } = this;
    const record = { ...this.template };
    for (let field = 0; field < keys.length; field++) record[keys[field]] = doubles[at + field];
    return record;
  }
}

/** The shapes of one series on one heap. */
class Shapes {
  protected readonly byBlob = new Map<number, Shape>();

  of(blob: number, pages: HeapPages): Shape {
    let shape = this.byBlob.get(blob);
    if (!shape)
      this.byBlob.set(blob, (shape = new Shape(blob, decode(pages.view(blob)) as string[])));
    return shape;
  }
}

/** One cell of whichever actor the row stands on. */
export class CellWriter extends Shapes {
  /** The values that `flatten` found, and their shape; none for a bare number. */
  private readonly values = new Float64Array(FLAT_FIELDS);
  private found = this.values;
  private shape: Shape | undefined;
  private lastRead: Shape | undefined;

  constructor(
    private readonly row: WritableRow,
    private readonly word: number,
  ) {
    super();
  }

  get form(): number {
    return this.row.ints[2 * (this.row.at + this.word) + FORM];
  }

  get isFlat(): boolean {
    return this.form >= NUMBER;
  }

  /** Of an encoded value. */
  get bytes(): Uint8Array {
    return this.row.pages.view(this.blob);
  }

  get byteLength(): number {
    return this.form === ENCODED ? this.row.pages.lengthOf(this.blob) : 0;
  }

  /** A new copy of a value that is a number or flat. */
  unflatten(): unknown {
    const { doubles, at, pages } = this.row;
    if (this.form === NUMBER) return doubles[at + this.word + ROOM];
    const { blob } = this;
    if (this.lastRead?.blob !== blob) this.lastRead = this.of(blob, pages);
    return this.lastRead.record(doubles, at + this.word + ROOM);
  }

  /** Whether `value` is a number or flat. If so, `writeFlat` can follow. It changes no row. */
  flatten(value: unknown): boolean {
    this.found = this.values;
    if (typeof value === "number") {
      this.values[0] = value;
      this.shape = undefined;
      return true;
    }
    if (typeof value !== "object" || value === null) return false;
    if (Object.getPrototypeOf(value) !== Object.prototype) return false;
    const keys = this.shape?.keys ?? [];
    let fields = 0;
    let same = this.shape !== undefined;
    for (const key in value) {
      const field = (value as Record<string, unknown>)[key];
      if (typeof field !== "number" || fields === FLAT_FIELDS) return false;
      same &&= keys[fields] === key;
      this.values[fields++] = field;
    }
    return (same && fields === keys.length) || this.findShape(Object.keys(value));
  }

  /** Like `flatten`, for the value that `other` has just flattened. */
  flattenLike(other: CellWriter): void {
    this.found = other.values;
    this.shape = other.shape;
  }

  writeFlat(): void {
    const { shape, found: values } = this;
    const { doubles, at } = this.row;
    const fields = shape ? shape.keys.length : 1;
    for (let field = 0; field < fields; field++)
      doubles[at + this.word + ROOM + field] = values[field];
    this.set(shape ? FLAT : NUMBER, shape ? shape.blob : 0);
  }

  writeEncoded(bytes: Uint8Array): void {
    this.set(ENCODED, this.row.heap.store(bytes));
  }

  clear(): void {
    this.set(Form.NONE, 0);
  }

  private get blob(): number {
    return this.row.ints[2 * (this.row.at + this.word) + BLOB];
  }

  private set(form: number, blob: number): void {
    const { ints, at, heap } = this.row;
    if (this.form === ENCODED) heap.free(this.blob);
    ints[2 * (at + this.word) + FORM] = form;
    ints[2 * (at + this.word) + BLOB] = blob;
  }

  private findShape(keys: string[]): boolean {
    const matches = (shape: Shape): boolean =>
      shape.keys.length === keys.length && shape.keys.every((key, at) => key === keys[at]);
    for (this.shape of this.byBlob.values()) if (matches(this.shape)) return true;
    this.shape = undefined;
    if (this.byBlob.size >= MAX_SHAPES) return false;
    const blob = this.row.heap.store(encode(keys, { maxBytes: Infinity }));
    this.shape = this.of(blob, this.row.pages);
    return true;
  }
}

/** Reads one cell on the main thread. The clients of a series share it. */
export class CellReader {
  private readonly shapesByHeap = new WeakMap<HeapPages, Shapes>();
  private readonly values = new Float64Array(FLAT_FIELDS);

  constructor(private readonly word: number) {}

  /** Gives a number, bytes to decode, or the shape of what `record` then makes. */
  readonly copy = (row: RowView): number | Uint8Array | Shape | undefined => {
    const { doubles, ints, at, pages }: Row = row;
    const form = ints[2 * (at + this.word) + FORM];
    const blob = ints[2 * (at + this.word) + BLOB];
    if (form === NUMBER) return doubles[at + this.word + ROOM];
    if (form === Form.NONE || !row.isIntact()) return undefined;
    if (form === ENCODED) return pages.view(blob).slice();
    let shapes = this.shapesByHeap.get(pages);
    if (!shapes) this.shapesByHeap.set(pages, (shapes = new Shapes()));
    for (let field = 0; field < FLAT_FIELDS; field++) {
      this.values[field] = doubles[at + this.word + ROOM + field];
    }
    return shapes.of(blob, pages);
  };

  record(shape: Shape): object {
    return shape.record(this.values, 0);
  }
}

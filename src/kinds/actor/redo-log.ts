/** The commands that an actor has applied since its state was last encoded, oldest first. */
import { List } from "../../memory/list.js";
import { NO_BYTES } from "../../memory/parts.js";
import type { WritableRow } from "../../memory/rows.js";
import type { Letter, Message } from "../kind.js";
import { Word } from "./format.js";

const Field = {
  POSITION: 0,
  METHOD: 1,
  AWAITED: 2,
  NUMBER: 3,
  TIME: 4,
  BLOB: 5,
  LENGTH: 6,
} as const;
export const REDO_ENTRY_BYTES = Field.LENGTH * Float64Array.BYTES_PER_ELEMENT;

export class RedoLog {
  private readonly list: List;

  constructor(private readonly row: WritableRow) {
    this.list = new List(row, Word.REDO, Field.LENGTH);
  }

  get count(): number {
    return this.list.count;
  }

  add(message: Message): void {
    const blob = message.length === 0 ? 0 : message.storeBytes();
    const at = this.list.append();
    const { doubles } = this.list;
    doubles[at + Field.POSITION] = message.position;
    doubles[at + Field.METHOD] = message.method;
    doubles[at + Field.AWAITED] = Number(message.awaited);
    doubles[at + Field.NUMBER] = message.number;
    doubles[at + Field.TIME] = message.time;
    doubles[at + Field.BLOB] = blob;
  }

  /** Gives copies of the commands, and forgets them. */
  take(): Letter[] {
    const { doubles, from, to } = this.list;
    const letters: Letter[] = [];
    for (let at = from; at < to; at += Field.LENGTH) {
      const blob = doubles[at + Field.BLOB];
      letters.push({
        position: doubles[at + Field.POSITION],
        method: doubles[at + Field.METHOD],
        awaited: doubles[at + Field.AWAITED] === 1,
        number: doubles[at + Field.NUMBER],
        time: doubles[at + Field.TIME],
        bytes: blob === 0 ? NO_BYTES : this.row.pages.view(blob).slice(),
      });
    }
    this.clear();
    return letters;
  }

  clear(): void {
    const { doubles, from, to } = this.list;
    for (let at = from; at < to; at += Field.LENGTH) this.row.heap.free(doubles[at + Field.BLOB]);
    this.list.clear();
  }
}

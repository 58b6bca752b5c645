/**
 * What a handle may store in a Redis that is full. A removal frees memory and `keys` finds what to
 * remove, so they go through, and with them the writes that must come before them, up to a bound.
 */
import { decode } from "../../values/codec.js";
import type { Batch } from "../redis/appender.js";
import { Op, type Request } from "../wire/batch.js";
import { BatchReader } from "../wire/batch-reader.js";
import { ANSWER } from "../wire/reply.js";

/** Twice what a writer that heeds `push` has unsent. */
const MAX_OVERDRAFT_BYTES = 8 * 1024 * 1024;
const WRITES: readonly number[] = [Op.Point, Op.Points, Op.Message];

interface Content {
  /** The batch's length, or 0 if it has no write. */
  writeBytes: number;
  relieves: boolean;
}

export class Relief {
  /** For each partition, the writes that have gone through since Redis last had room for one. */
  private readonly overdrafts = new Map<number, number>();
  private readonly contents = new WeakMap<Batch, Content>();

  /** How many of a partition's waiting batches may go through. */
  passable(waiting: readonly Batch[]): number {
    let left = MAX_OVERDRAFT_BYTES;
    for (const bytes of this.overdrafts.values()) left -= bytes;
    let [count, writeBytes] = [0, 0];
    for (const [index, batch] of waiting.entries()) {
      const content = this.contentOf(batch);
      writeBytes += content.writeBytes;
      if (writeBytes > left) break;
      if (content.relieves || writeBytes === 0) count = index + 1;
    }
    return count;
  }

  /** These have been stored in spite of the limit. */
  overdraw(partition: number, batches: readonly Batch[]): void {
    const bytes = batches.reduce((sum, batch) => sum + this.contentOf(batch).writeBytes, 0);
    this.overdrafts.set(partition, (this.overdrafts.get(partition) ?? 0) + bytes);
  }

  /** Redis has had room for an append to the partition. */
  settle(partition: number): void {
    this.overdrafts.delete(partition);
  }

  private contentOf(batch: Batch): Content {
    let content = this.contents.get(batch);
    if (content) return content;
    content = { writeBytes: 0, relieves: false };
    for (const reader = new BatchReader(batch.bytes); reader.next();) {
      if (WRITES.includes(reader.op)) content.writeBytes = batch.bytes.length;
      if (reader.op !== Op.Request) continue;
      const [type] = decode(reader.bytes, ANSWER) as Request;
      content.relieves ||= type === "remove" || type === "keys";
    }
    this.contents.set(batch, content);
    return content;
  }
}

/**
 * What passes between the main thread and a worker, apart from the shared memory itself.
 *
 *   control port   comlink: `HostApi`
 *   reports port   worker to main: `Report`s and `Changes`, in order
 *   memory port    both ways: shared buffers, each sent before anything refers to it
 *
 * What a worker has posted stays in the port when it dies, and the main thread reads it all
 * before it starts a successor.
 */
import type { MessagePort } from "node:worker_threads";
import type { Letter, PackedRejection } from "../kinds/kind.js";
import type { RejectionReason } from "../kinds/types.js";
import type { SlabHandle } from "../memory/rows.js";
import type { Survey } from "../queries/survey.js";
import { decode, encode, LEFT_BEHIND } from "../values/codec.js";
import type { WireError } from "./wire-error.js";

/** Where a worker gets the definitions. */
export type SeriesSource =
  | { definitions: Uint8Array }
  | { url: string; ordinal: number; fingerprint: string; bindings: Uint8Array };

/** A thread's one piscina task. */
export interface ThreadTask {
  source: SeriesSource;
  control: MessagePort;
}

export type Answer<T = unknown> = { value: T } | { error: WireError };

export interface HostApi {
  /** Loads the series module. */
  load(): Promise<Answer<undefined>>;
  /** Takes over a shard. */
  adopt(shard: ShardHandle): Promise<void>;
  query(request: QueryRequest): Promise<Answer>;
  /** Ends a survey early. It is still answered, with nothing. */
  cancel(position: number): void;
}

export interface SegmentHandle {
  id: number;
  buffer: SharedArrayBuffer;
}

export type MemoryNotice = { segment: SegmentHandle } | { dropped: number } | { slab: SlabHandle };

/** What a worker has allocated, for the main thread to keep. */
export type WorkerMemory = { page: SharedArrayBuffer } | { undoLog: SharedArrayBuffer };

export interface MemoryHandle {
  segments: SegmentHandle[];
  /** It holds the first record that is not applied. */
  oldestSegment: { segment: number; start: number };
  slabs: SlabHandle[];
  heapPages: SharedArrayBuffer[];
  oldRows: SharedArrayBuffer;
  undoLog: SharedArrayBuffer;
  memory: MessagePort;
}

/** By position and then by seat: the errors for user code that has ended two threads. */
export type Poisons = Map<number, Map<number, WireError>>;

/** All that survives a worker. */
export interface ShardHandle extends MemoryHandle {
  control: SharedArrayBuffer;
  /** The messages that have ended two threads, and are not to be run again. */
  poisoned: Poisons;
  /** Queries that an earlier worker came to and left unanswered. They are about to be sent again. */
  passedQueries: number[];
  /** In the order of the bits of `Control.listening`. */
  eventNames: readonly string[];
  eventsPosted: number;
  reports: MessagePort;
  journal: JournalHandle | undefined;
}

/** A worker's way to storage. */
export interface JournalHandle {
  port: MessagePort;
  shard: number;
  mark: SharedArrayBuffer;
  /** An i32 for each series: its index in the catalog. It is filled in before the first cut. */
  seriesIds: SharedArrayBuffer;
  /** Changes that nobody awaits are stored within this long, and sent after this much of the mailbox. */
  flushIntervalMs: number;
  cutWords: number;
}

/** Answered when the worker reaches the Query record at `position`. */
export type QueryRequest = { position: number } & Question;

export type Question =
  | { series: number; key: string; seat: number; name: string; args: readonly unknown[] }
  /** The images of a group's actors, all as of one position. */
  | { group: number }
  | { deadlines: true }
  /** It begins at its position, and goes on between later batches. */
  | { series: number; partition: number; survey: Survey }
  /** In place of a survey that nobody waits for any more. */
  | { cancelled: true };

export type SurveyRequest = Extract<QueryRequest, { survey: Survey }>;

/** An actor's whole state, for another runtime to restore. */
export interface ActorImage {
  series: string;
  key: string;
  image: Uint8Array;
}

export type Reply = { reason: RejectionReason } | { result: unknown } | { error: WireError };

export type ShardEvent = { series: number; key: string } & (
  | { type: "emit"; name: string; payload: object }
  | { type: "rejected"; rejection: PackedRejection }
  | { type: "advice"; topic: string; message: string }
  | { type: "crash"; error: WireError }
  | { type: "failed"; error: WireError }
  | { type: "restart" }
  /** A follower did not get a value from its source. */
  | { type: "lost"; value: unknown; time: number; error: WireError }
  /** A retracted message was applied in an earlier batch, and has been undone. */
  | { type: "deadLetter" | "retracted"; letter: Letter; error: WireError }
);

/** Events travel encoded and in small packs, so that the main thread can take them at its own pace. */
export interface EventPack {
  count: number;
  bytes: Uint8Array;
}

const EVENTS_PER_PACK = 128;
const EVENTS = { ...LEFT_BEHIND, maxBytes: Infinity, maxDepth: Infinity };

export function packEvents(events: readonly ShardEvent[]): EventPack[] {
  const packs: EventPack[] = [];
  for (let from = 0; from < events.length; from += EVENTS_PER_PACK) {
    const pack = events.slice(from, from + EVENTS_PER_PACK);
    packs.push({
      count: pack.length,
      bytes: encode(pack, EVENTS),
    });
  }
  return packs;
}

export function unpackEvents({ bytes }: Pick<EventPack, "bytes">): ShardEvent[] {
  return decode(bytes, LEFT_BEHIND) as ShardEvent[];
}

/** The end of a batch that has something to tell. Posting it commits the batch. */
export interface Report {
  batch: number;
  applied: number;
  /** By position. An awaited record before `applied` that has none was accepted. */
  replies?: Map<number, Reply>;
  events?: EventPack[];
  /** Set if an event takes back a message whose caller may still be waiting for the disk. */
  retracts?: true;
}

/** Watched seats that a committed batch has changed. */
export interface Changes {
  changed: number[];
}

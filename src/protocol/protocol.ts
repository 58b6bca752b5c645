/**
 * What passes between the main thread and a worker, apart from the shared mailbox and rings.
 *
 *   control port   comlink: `HostApi`
 *   reports port   worker to main: `Report`s and `Note`s, in order
 *   memory port    both ways: shared buffers, each sent before anything refers to it
 *
 * What a worker has posted stays in the port when it dies, and the main thread reads it all
 * before it starts a successor.
 */
import type { MessagePort } from "node:worker_threads";
import type { Letter, Refusal } from "../kinds/kind.js";
import type { Bucket, RejectionReason } from "../kinds/types.js";
import type { HeapPageHandle } from "../memory/heap-pages.js";
import type { Progress } from "../memory/progress.js";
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
  /** For a spare: gets the code of recovery compiled. */
  warmUp(): Promise<void>;
  /** Takes over a shard, and resolves once its state is back. */
  adopt(shard: ShardHandle): Promise<void>;
  query(request: QueryRequest): Promise<Answer>;
}

export interface SegmentHandle {
  id: number;
  buffer: SharedArrayBuffer;
}

/** The rings of consecutive seats of one series. */
export interface SlabHandle {
  series: number;
  firstSeat: number;
  buffer: SharedArrayBuffer;
}

export type MemoryNotice = { segment: SegmentHandle } | { dropped: number } | { slab: SlabHandle };

/** All that survives a worker. */
export interface ShardHandle {
  control: SharedArrayBuffer;
  progressRing: SharedArrayBuffer;
  progress: Progress;
  segments: SegmentHandle[];
  replayFrom: { segment: number; start: number };
  slabs: SlabHandle[];
  heapPages: HeapPageHandle[];
  notes: Note[];
  /** Queries that an earlier worker came to and left unanswered. They are about to be sent again. */
  passedQueries: number[];
  reports: MessagePort;
  memory: MessagePort;
  journal: JournalHandle | undefined;
}

/** A worker's way to storage. */
export interface JournalHandle {
  port: MessagePort;
  mark: SharedArrayBuffer;
  /** Changes that nobody awaits are sent after this long, or after this much of the mailbox. */
  cutEveryMs: number;
  cutWords: number;
}

/** Answered when the worker reaches the Query record at `position`. */
export type QueryRequest = { position: number } & Question;

export type Question =
  | { series: number; key: string; seat: number; name: string; args: readonly unknown[] }
  /** The images of a group's actors, all as of one position. */
  | { group: number }
  | { deadlines: true };

/** An actor's whole state, for another runtime to restore. */
export interface ActorImage {
  series: string;
  key: string;
  image: Uint8Array;
}

/** What became of a message, where a replay must not find out again. Kept as long as its record. */
export type Note = { note: number } & (
  | { detail: Uint8Array }
  | { crashed: WireError }
  /** It was applied, and later undone. */
  | { retracted: { series: number; key: string; letter: Letter; error: WireError } }
  /** It killed or hung its thread twice. If it was `reported` as applied, that was in replays. */
  | { poisoned: WireError; reported: boolean }
);

export type Reply = { reason: RejectionReason } | { result: unknown } | { error: WireError };

export type ShardEvent = { series: number; key: string } & (
  | { type: "rejected"; refusal: Refusal }
  | { type: "bucket"; payload: { bucket: Bucket } }
  | { type: "crash" | "failed"; error: WireError }
  | { type: "restart" }
  | { type: "deadLetter"; letter: Letter; error: WireError }
);

/** The end of a batch that has something to tell. Posting it commits the batch's events. */
export interface Report {
  progress: Progress;
  /** By position. An awaited record before `progress.applied` that has none was accepted. */
  replies?: Map<number, Reply>;
  events?: ShardEvent[];
  /** Watched actors that have published. */
  changed?: { series: number; key: string }[];
  /** The wall time at which the worker next wants a tick. */
  deadline: number;
}

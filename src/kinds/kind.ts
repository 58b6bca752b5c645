/**
 * All that the runtime, the workers, storage, the cluster and the exporter know of a kind. A kind
 * has a client, which writes through a `Link` on the main thread, and an `Actor`, which applies
 * those writes in a worker.
 *
 * An actor's state is its row in shared memory and the heap blocks that the row names. Clients read
 * that very row. Each batch of changes is a transaction, so a kind needs no code for recovery; what
 * it keeps on the JavaScript heap is only a cache, which a new worker starts without.
 *
 * A cluster replays messages, so an actor takes the time from them, and how they fall into batches
 * must make no difference.
 */
import type { HotSpot, RowCopier, Slab, WritableRow } from "../memory/rows.js";
import type { ClockRules, Demand, FromRules, Offer, Outlet, Passed, Wiring } from "./flow.js";
import type { MetricFamilies, Sampler } from "./metrics.js";
import type { RestartLimits } from "./restart-window.js";
import type {
  ActorAddress,
  Cancellation,
  Definition,
  RejectionReason,
  WriteResult,
} from "./types.js";

/** Each client has the name of its kind under this key. */
export const KIND = Symbol.for("velarium.kind");

export interface Kind<Options = never> {
  readonly name: string;
  /** What its actors may emit. The runtime adds `series` and `key` to each payload. */
  readonly events?: readonly string[];
  /** The client's methods that read shared memory, which a cluster must ask a node to run. */
  readonly reads: readonly string[];
  /** Whether its actors may have `resume`. A cluster knows other nodes' series only by their kind. */
  readonly resumes?: boolean;
  /** What the exporter shows of an actor unless told otherwise, and the metrics that only it uses. */
  readonly metrics?: {
    readonly sample: Sampler;
    readonly families?: MetricFamilies;
    /** Whether this series has anything to show. Default: it has. */
    readonly suits?: (client: never) => boolean;
  };
  /** For a kind that can follow: the options of `from` that it has a use for, among those that pick. */
  readonly takes?: readonly ("value" | "weight" | "time" | "command")[];
  /** For a kind that follows by looking at its source's view. */
  watches?(options: Options): Demand["watches"];
  /** Surrounds a worker's loading of the series module. */
  aroundModule?<T>(load: () => Promise<T>): Promise<T>;
  /** Called once per series in every thread, with what the kind's declaring function checked. It may throw a `misfit`. */
  prepare(options: Options, wiring: Wiring): Behavior;
}

/** A kind with its options. */
export interface Behavior {
  /** The length of an actor's row, in 8-byte words. */
  readonly words: number;
  /** Where in the heap a write will work, so that the host can fetch that memory early. */
  readonly hotSpots?: readonly HotSpot[];
  /** Whether its actors act when the wall clock passes a time. */
  readonly hasDeadlines: boolean;
  /** Its actors are told when the wall clock steps back by more than this. */
  readonly rewindAfterMs?: number | undefined;
  /** Its clock, if it has one of its own. */
  readonly clock?: ClockRules;
  /** Whether `advance` passes something on or asks a callback, and so must come at the very deadline. */
  readonly punctual?: boolean;
  /** Whether `resume` uses the downtime, so that storage must note that an idle runtime still runs. */
  readonly countsUptime?: boolean;
  /** Whether its deadlines go by what its source has passed on, and not by a clock of its own. */
  readonly driven?: boolean;
  /** For a kind that can be a source. It may throw a `misfit`. */
  offer?(demand: Demand): Offer;
  /** Whether its clients take a weight after the time. */
  readonly weighted?: boolean;
  createClient(link: Link): object;
  /** What `watch` yields. */
  view(link: Reader): unknown;
  /** For a view that stays the same through some changes of the row: differs whenever the view does. */
  readonly stamp?: RowCopier<number | string>;
  /** One for each series in each worker. It runs no user code. */
  createActor(context: ActorContext): Actor;
  /** The call that a message stands for, to show in a dead letter. */
  describe(letter: Letter): { method: string; args: unknown[] };
  /** How a stream's record is written, if not by `client.push(value, time)`. */
  readonly stream?: {
    /** What a record's `name` may be. It may be left out if there is only one. */
    readonly names: readonly string[];
    push(client: never, name: string, value: unknown): boolean;
  };
  /** A view that has every field, to check a query's names against. `undefined` stands for any part. */
  viewShape?(): unknown;
  /** A quicker way to one field of the view, for a query that passes over many actors. */
  viewField?(path: readonly (string | number)[]): ((link: Reader) => unknown) | undefined;
  /** For a kind that `summarize` takes. Its actors have `pool`. */
  readonly pooling?: Pooling;
  /** Runs once in each worker before it is ready. If it throws, `start` fails. */
  check?(): void;
}

export interface Pooling {
  /** Those that `summarize` gives unless it is asked for others. */
  readonly quantiles: readonly number[];
  createPool(): Pool;
}

/** The figures of several actors together. The order in which they come makes no difference. */
export interface Pool {
  /** As data that can cross threads. */
  save(): unknown;
  /** Takes in what another has saved. */
  merge(saved: unknown): void;
  figures(): object;
}

export interface ValueSink {
  /** Takes the values of the time-value pairs in slots [from, to). */
  add(points: Float64Array, from: number, to: number): void;
}

/** `CommonOptions`, checked. */
export interface Policy extends RestartLimits {
  readonly idleTimeoutMs: number;
  readonly onCrash: "resume" | "reset";
}

/** What a `Definition` is at run time. Without callbacks, it is plain data. */
export interface CheckedDefinition extends Definition {
  readonly labels?: readonly string[];
  readonly options: unknown;
  readonly policy: Policy;
  readonly from?: FromRules;
}

/** A client's way to the row of one actor. */
export interface Reader {
  /** Undefined if there is no actor, or its first write is not applied yet. */
  read<T>(copy: RowCopier<T>): T | undefined;
}

/**
 * A client's way to one actor. A write creates the actor, copies its bytes before it returns, and
 * is stamped with the wall clock if it has no time. `false` asks the caller to wait for a drain.
 */
export interface Link extends Reader {
  readonly series: string;
  readonly key: string;
  /** Whether the actor is in another process, where `read` cannot see it. */
  readonly remote?: true;
  point(value: number, time: number): boolean;
  pointNow(value: number): boolean;
  weightedPoint(value: number, time: number | undefined, weight: number): boolean;
  /** Takes all of the points or, if it throws, none. */
  points(
    values: ArrayLike<number>,
    times: ArrayLike<number> | undefined,
    weights?: ArrayLike<number>,
  ): boolean;
  addPoint(value: number, time: number | undefined, weight?: number): Promise<WriteResult>;
  /** `method` is below 2^23. */
  send(method: number, number: number, time?: number, bytes?: Uint8Array): boolean;
  /** Like `send`, and resolves to whether the actor accepted it. */
  add(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<WriteResult>;
  /** Like `send`, and resolves to the `result` of the actor's outcome. */
  call(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<unknown>;
  /** Like `call`, but where there is no actor it creates none, and resolves to `absent`. */
  callExisting(
    absent: unknown,
    method: number,
    number: number,
    bytes?: Uint8Array,
  ): Promise<unknown>;
  /** Asks the actor, or a blank one if there is none, exactly after the writes made so far. */
  query(name: string, args: readonly unknown[], options?: Cancellation): Promise<unknown>;
  /** Yields the behaviour's view whenever the actor has changed. */
  watch<View>(options?: Cancellation): AsyncIterableIterator<View>;
}

/** The content of a message. */
export interface Letter {
  readonly position: number;
  readonly awaited: boolean;
  readonly method: number;
  readonly number: number;
  readonly time: number;
  readonly bytes: Uint8Array;
}

/** A message being applied. It and its `bytes` are valid only until `receive` returns. */
export interface Message extends Letter {
  /** The length of `bytes`, without the cost of making the view. */
  readonly length: number;
  /** The wall clock when the message was written. It can step back. */
  readonly now: number;
  /** Copies `bytes` into a new blob, after `skippedInts` that are left to the caller. */
  storeBytes(skippedInts?: number): number;
}

/** A rejection as it crosses threads: the value is a number, or encoded in bytes of its own. */
export interface PackedRejection {
  readonly reason: RejectionReason;
  readonly time: number;
  readonly value: number | Uint8Array;
  readonly name?: string;
  readonly message?: string;
}

/**
 * Undefined for an accepted value. `result` answers a `call` and counts as neither accepted nor
 * rejected; it crosses threads by structured clone. `error` rejects a `call` without a crash, and
 * may come with a rejection.
 */
export type Outcome =
  undefined | PackedRejection | { result: unknown } | { error: Error; rejection?: PackedRejection };

/** Takes an image without allocating. Each call but `keep` is one part, or the end of one. */
export interface ImageWriter {
  /** The next part begins with its earlier bytes from `drop` to `drop + keep`. */
  keep(drop: number, keep: number): void;
  bytes(bytes: Uint8Array): void;
  doubles(doubles: Float64Array, from: number, to: number): void;
  /** The first `count` doubles of a scratch array. Counts and NaN take less room this way. */
  numbers(numbers: Float64Array, count: number): void;
}

/** Point records of a mailbox, as records.ts draws them, from word `at` up to word `stop`. */
export interface PointRun {
  /** `Op.Point` or `Op.Weighted`. The run ends at any other record. */
  readonly op: number;
  readonly ints: Int32Array;
  readonly doubles: Float64Array;
  readonly at: number;
  readonly stop: number;
  readonly now: number;
  /** To be added to the seat of each record, for a follower. */
  readonly seatOffset: number;
  readonly slabs: readonly Slab[];
}

/** The points of one `pushMany`. Their times start at `times`, unless that is -1 and all have `time`. */
export interface PointColumns {
  readonly doubles: Float64Array;
  readonly values: number;
  readonly times: number;
  /** Where their weights start, or -1. */
  readonly weights: number;
  readonly time: number;
  readonly count: number;
  readonly now: number;
}

/** The behaviour of all actors of a series. Each call is about the one that the context stands on. */
export interface Actor {
  /** Makes a new actor of a row of zeros. It runs no user code. */
  create(): void;
  /** Frees the actor's blocks and forgets its cache. */
  destroy(): void;
  /** For kinds whose clients write points. It runs no user code and never throws. */
  point?(value: number, time: number, now: number, weight: number): PackedRejection | undefined;
  /**
   * A fast path for bursts. Accepts points for as long as that is easy and they are for rows of this
   * series that the batch has opened, and gives the word of the first that it leaves to `point`.
   */
  takeRun?(run: PointRun): number;
  /** Likewise for the points from index `from` on, and gives the index of the first that it leaves. */
  takeColumns?(columns: PointColumns, from: number): number;
  /** A throw is a crash of the actor, and must leave the state as it was before the message. */
  receive(message: Message): Outcome;
  /** Does what was put off, so that readers can read the row. Called once per batch that changed it. */
  settle?(): void;
  /** The answer crosses threads by structured clone, so it owns its buffers. */
  query(name: string, args: readonly unknown[]): unknown;
  /** Between batches: adds itself to a pool, and its values to `values`. Gives how many those are. */
  pool?(pool: Pool, values: ValueSink | undefined): number;
  /** Makes the changes that `save` and `changes` need first, since those may make none. */
  prepareSave?(): void;
  /**
   * The whole state as an image: parts, which may be views of live state. Images are stored, so
   * every later release must read them.
   */
  save(): Uint8Array[];
  /**
   * For storage: writes the parts of `save()`, keeping what it can of those of the previous call.
   * It keeps nothing if `anew`, or in the first call on an actor. It may note its place in words
   * that no reader looks at. Without this method, storage writes `save()` on each commit.
   */
  changes?(out: ImageWriter, anew: boolean): void;
  /**
   * Fills a new actor from an image, which may come from other options of the same kind. The parts
   * are valid only during the call. It does not look at the clock; a tick follows if one is due.
   */
  restore(parts: readonly Uint8Array[]): void;
  /** After `settle`: the earliest wall time at which `advance` would change anything. */
  deadline?(): number;
  advance?(now: number): void;
  /** The latest time that the actor has gone by. It must be in step with a clock that steps back. */
  reach?(): number;
  /** The wall clock has stepped back to `now`, which is before `reach()`. */
  rewind?(now: number): void;
  /** Storage has loaded it, after `downtime` ms with no runtime. Says whether its image has changed. */
  resume?(now: number, downtime: number): boolean;
  /** Finishes what it holds: before removal for idleness, or because its source has done so. */
  retire?(): void;
  /** The last call before its key is removed, at `time` on its clock. */
  leave?(time: number): void;
  /** The last call before a crash resets it. */
  abandon?(): void;

  /** For a follower: takes a value. A throw is a crash, as in `receive`. */
  take?(passed: Passed): Outcome;
  /** For a follower that watches: its source has a new view, at `time` on the source's clock. */
  look?(time: number): void;
  /** Likewise: its source has accepted a value, at the wall time `now`. */
  hear?(now: number): void;
  /** For a source: what a follower sees of it in the middle of a batch. Default: the behaviour's view. */
  view?(): unknown;
  /** For a source under the event clock: what it takes for now. */
  now?(): number;
  /** For a source that holds values back: at `clock`, it has passed on all before the time that this gives. */
  passedUntil?(clock: number): number;
  /** The reverse: the earliest clock at which it has passed on all before `time`. */
  whenPassed?(time: number): number;
}

/** The actor that a call is about, and its way to the host. */
export interface ActorContext extends WritableRow {
  readonly series: number;
  readonly key: string;
  readonly address: ActorAddress;
  /** The wall clock of the record that is being applied. */
  readonly now: number;
  /** Undefined if the series has no followers. */
  readonly outlet: Outlet | undefined;
  /** For a follower. Each call gives a new copy. */
  sourceView(): unknown;
  /** Call before tidying the row in `query` or `prepareSave`. Elsewhere the host has done it. */
  open(): void;
  /**
   * Surround each callback with these: if the thread dies or hangs in between, the present message
   * is to blame, or the earlier one at `position`. Once that has ended two threads, entering throws.
   */
  enterUserCode(position?: number): void;
  leaveUserCode(): void;
  /** Asks for a call of `prepareSave` before long, even if nothing is stored. */
  putOffSave(): void;
  /** Reports an earlier message as crashed, after the actor has undone it. */
  retract(letter: Letter, cause: unknown): void;
  /** Reports a throw that no message is to blame for. The policy may reset the actor before it returns. */
  crash(cause: unknown): void;
  /** Emits once, whenever the worker dies. The payload crosses threads by structured clone. */
  emit(event: string, payload: object): void;
  /** A process warning, once for each series and topic. */
  advise(topic: string, message: string): void;
}

/**
 * All that the runtime and the workers know of a kind. A kind has a client, which writes through
 * a `Link` on the main thread, and an `Actor`, which applies those writes in a worker.
 *
 * Recovery restores an actor's last checkpoint and hands it the later messages again. So an actor
 * must be a pure function of its messages: it takes the time from them, and it notes on a message
 * whatever a callback decided. How messages fall into batches must make no difference.
 */
import type { ArrayStore, Stretch } from "../aggregates/array-store.js";
import type { Blobs, SlotCopier, SlotLayout } from "../memory/ring.js";
import type { Bucket, Cancellation, Definition, RejectionReason, WriteResult } from "./types.js";

export interface Kind<Options = never> {
  readonly name: string;
  /** Called once per series in every thread, with what the kind's declaring function checked. */
  prepare(options: Options): Behavior;
}

/** A kind with its options. */
export interface Behavior {
  /** The size of what an actor publishes. */
  readonly layout: SlotLayout;
  /** Whether its actors have deadlines on the wall clock. */
  readonly timed: boolean;
  /** The client's methods that read shared memory, which a cluster must ask a node to run. */
  readonly reads: readonly string[];
  createClient(link: Link): object;
  /** Runs no user code. */
  createActor(context: ActorContext): Actor;
  /** The call that a message stands for, to show in a dead letter. */
  describe(letter: Letter): { method: string; args: unknown[] };
  /** How a stream's record is written, if not by `client.push(value, time)`. */
  readonly stream?: {
    /** What a record's `name` may be. It may be left out if there is only one. */
    readonly names: readonly string[];
    push(client: never, name: string, value: unknown): boolean;
  };
  /** Runs once in each worker before it is ready. If it throws, `start` fails. */
  check?(context: ActorContext): void;
  /** A warning to give, once per series, for a rejection that hints at a wrong option. */
  advise?(reason: RejectionReason): string | undefined;
}

/** `CommonOptions`, checked. */
export interface Policy {
  readonly idleTimeoutMs: number;
  readonly onCrash: "resume" | "reset";
  readonly maxRestarts: number;
  readonly withinMs: number;
}

/** What a `Definition` is at run time. Without callbacks, it is plain data. */
export interface CheckedDefinition extends Definition {
  readonly options: unknown;
  readonly policy: Policy;
}

/**
 * A client's way to one actor. A write creates the actor, copies its bytes before it returns, and
 * is stamped with the wall clock if it has no time. `false` asks the caller to wait for a drain.
 */
export interface Link {
  readonly series: string;
  readonly key: string;
  point(value: number, time: number): boolean;
  pointNow(value: number): boolean;
  /** Takes all of the points or, if it throws, none. */
  points(values: ArrayLike<number>, times: ArrayLike<number> | undefined): boolean;
  addPoint(value: number, time: number | undefined): Promise<WriteResult>;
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
  /** Reads what the actor last published. Undefined if it has published nothing. */
  read<T>(copy: SlotCopier<T>): T | undefined;
  /** Yields `view()` whenever the actor has published again. */
  watch<View>(view: () => View, options?: Cancellation): AsyncIterableIterator<View>;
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
  /** What `decide` noted before the worker died, or 0 if nothing was decided yet. */
  readonly verdict: number;
  /** The detail that went with that verdict. */
  readonly detail: Uint8Array | undefined;
  /**
   * Notes what callbacks decided, after the last of them and before the state changes. A verdict
   * is a non-zero 32-bit integer and costs one store; a detail costs a `postMessage`.
   */
  decide(verdict: number, detail?: Uint8Array): void;
  /** A copy that stays valid. */
  keep(): Letter;
}

/** A rejection as it crosses threads: the value is a number, or encoded in bytes of its own. */
export interface Refusal {
  readonly reason: RejectionReason;
  readonly time: number;
  readonly value: number | Uint8Array;
  readonly name?: string;
}

/**
 * Undefined for an accepted value. `result` answers a `call` and counts as neither accepted nor
 * rejected; it crosses threads by structured clone. `error` rejects a `call` without a crash.
 */
export type Outcome = undefined | Refusal | { result: unknown } | { error: Error };

/** Turns one part of an earlier image into the present one: `old[drop, drop + keep) + append`. */
export interface Splice {
  readonly drop: number;
  readonly keep: number;
  readonly append: Uint8Array;
}

export interface Actor {
  /** For kinds whose clients write points. It runs no user code and never throws. */
  point?(value: number, time: number, now: number): Refusal | undefined;
  /**
   * An optional fast path for points: room into which the host may write pairs of time and value,
   * unchecked. It is asked for right after `point`, and the pairs share that `now` if the behaviour
   * is timed. Unless the host writes none, the next call on the actor is `takeLane`.
   */
  lendLane?(): (Stretch & { end: number }) | undefined;
  /** Accepts a prefix of the lane's `count` points and gives its length. The rest go to `point`. */
  takeLane?(count: number, now: number): number;
  /** A throw is a crash of the actor, and must leave the state as it was before the message. */
  receive(message: Message): Outcome;
  /** Changes nothing. The answer crosses threads by structured clone, so it owns its buffers. */
  query(name: string, args: readonly unknown[]): unknown;
  /**
   * Writes all of its numbers from `at`, once per batch that touched the actor, and gives its
   * blobs. A blob never changes; one that is the same object at the same index is not copied again.
   */
  publish(numbers: Float64Array, at: number): Blobs | undefined;
  /**
   * The whole state as an image: a fixed number of parts, which may be views of live state.
   * Images are stored, so every later release must read them.
   */
  save(): Uint8Array[];
  /**
   * For storage: what turns each part, as of the previous call, into that of `save()`. The first
   * call on an actor, and the first after `restore`, keep nothing. Without this method, storage
   * writes the whole image on each commit.
   */
  changes?(): Splice[];
  /**
   * Fills a new actor from an image, which may come from other options of the same kind. The parts
   * are valid only during the call. It does not look at the clock; a tick follows if one is due.
   */
  restore(parts: readonly Uint8Array[]): void;
  /** If the behaviour is timed: the earliest wall time at which `advance` would change anything. */
  deadline?(): number;
  advance?(now: number): void;
  /** The last call before removal for idleness. */
  retire?(): void;
}

/** An actor's way to its host. A checkpoint does not copy a part that is a view of its array. */
export interface ActorContext extends ArrayStore {
  readonly key: string;
  /** Call before running a callback: if the thread dies or hangs now, this message is to blame. */
  enterUserCode(): void;
  /** Emits once, however often recovery repeats the message. */
  emit(event: "bucket", payload: { bucket: Bucket }): void;
  /** Reports an earlier message as crashed, after the actor has undone it. */
  retract(letter: Letter, cause: unknown): void;
}

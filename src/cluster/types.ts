/// <reference lib="esnext.disposable" preserve="true" />
/** The public types of the cluster. */
import type { Writable } from "node:stream";
import type { VelariumError } from "../errors.js";
import type { SynchronousRead } from "../kinds/registry.js";
import type { ClientOf, Duration, GenericReads } from "../kinds/types.js";
import type { AcrossKeys, LabelsOf } from "../declaration/typed-keys.js";
import type { Definitions } from "../declaration/types.js";
import type { RuntimeEvents, RuntimeOptions, RuntimeStatus } from "../runtime/types.js";

/** An ioredis `Redis` or `Cluster`. Only its settings are used: it is never sent a command. */
export interface RedisClient {
  readonly options: object;
  duplicate(...overrides: never[]): unknown;
}

/** The options that {@link serve} and {@link connect} share. */
export interface NamespaceOptions {
  /** A `redis://` or `rediss://` URL of a server or of any node of a Redis Cluster, or a client. */
  redis: string | URL | RedisClient;
  /** Names one set of series. Several namespaces can share a Redis. */
  namespace: string;
  /** From 1 to 1,024, and fixed by the first to arrive. Default: what the namespace has, or 16. */
  partitions?: number;
}

/** The options of {@link serve}, apart from `bindings`. */
export interface ServeOptions extends NamespaceOptions, Omit<RuntimeOptions, "storage"> {
  /** How long this node may be silent before others take its partitions. Default: 5 s. */
  leaseTimeout?: Duration;
}

/** The options of {@link connect}, apart from `bindings`. */
export interface ConnectOptions extends NamespaceOptions {
  /** How long an awaited call, `flush`, `drain` or `close` waits before it fails. Default: 15 s. */
  timeout?: Duration;
  /** How long a `push` may wait for more to share its batch. Nothing awaited does. Default: 0. */
  linger?: Duration;
  /** A write that would leave more than this unsent throws `MAILBOX_FULL`. Default: 256 MiB. */
  maxPendingBytes?: number;
  /** Sending to a partition pauses while this much of its stream is unread. Default: 16 MiB. */
  maxBacklogBytes?: number;
}

export type { SynchronousRead };

/** A client as a handle gives it: its synchronous reads return promises. */
export type RemoteClient<Client> = Client extends unknown
  ? keyof GenericReads<unknown> extends keyof Client
    ? Client extends GenericReads<infer Promised>
      ? Omit<Client, keyof Promised> & Promised
      : never
    : {
        [Method in keyof Client]: Method extends SynchronousRead
          ? Client[Method] extends (...args: infer Args) => infer Result
            ? (...args: Args) => Promise<Awaited<Result>>
            : never
          : Client[Method];
      }
  : never;

/** A client as a node gives it: synchronous reads and `watch`. */
export type LocalReader<Client> = Pick<Client, keyof Client & (SynchronousRead | "watch")>;

/** A handle's health. */
export interface HandleStatus {
  /** Whether Redis took the last command, and no other keeps failing. */
  connected: boolean;
  /** Written but not yet stored in Redis. */
  pendingBytes: number;
  /** Awaited calls that have no answer yet. */
  pendingCalls: number;
}

/** A way to the series of a namespace. It keeps the process alive until it is closed. */
export interface ClusterHandle<D extends Definitions = Definitions>
  extends AcrossKeys<D>, AsyncDisposable {
  /** The client of one actor, wherever that runs. Its reads see this handle's earlier writes. */
  client<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): RemoteClient<ClientOf<D[Name]>>;
  /** Resolves when every earlier write is stored in Redis. */
  flush(): Promise<void>;
  /** Resolves when there is room to push again. */
  drain(): Promise<void>;
  /** The keys of a series' actors, from every partition. */
  keys(name: keyof D & string): Promise<string[]>;
  /** Drops an actor, and resolves to whether there was one. */
  remove<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): Promise<boolean>;
  /** Lets a failed actor take messages again, with the state that it had. */
  revive<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): Promise<void>;
  /** An object-mode stream of records with back-pressure. It finishes after a flush. */
  writable(name: keyof D & string): Writable;
  /** The connection and what waits for it. Synchronous. */
  status(): HandleStatus;
  /** Flushes, then disconnects. It rejects if some writes could not be stored. */
  close(): Promise<void>;
}

/** A node's health, with that of its runtime. */
export interface NodeStatus extends Omit<RuntimeStatus, "storage"> {
  id: string;
  /** A node that has failed has left the cluster, and only needs closing. */
  state: "running" | "failed" | "closed";
  /** Whether Redis took the last command, and no other keeps failing. */
  connected: boolean;
  /** The partitions that it hosts, in ascending order. */
  partitions: number[];
  /** How many partitions the namespace has. */
  partitionCount: number;
  /** How many nodes the namespace had at the last heartbeat. */
  nodes: number;
  /** In the streams of its partitions, and not yet read. */
  backlogBytes: number;
  /** The series that it has kept state or writes for, and does not declare. */
  undeclared: string[];
}

/** A node's events and their payloads: those of a runtime, and its own. */
export interface NodeEvents extends RuntimeEvents {
  /** The node has restored a partition's checkpoint and now hosts it. */
  acquired: { partition: number; epoch: number };
  /** The node no longer hosts a partition. `"lost"` means that it left no final checkpoint. */
  released: { partition: number; epoch: number; reason: "handed-over" | "lost" };
  /** Redis is away or has lost data, or a partition cannot be hosted. The node keeps trying. */
  problem: { error: VelariumError; partition?: number };
}

/** A listener for one of {@link NodeEvents}. If it throws or rejects, that is a process warning. */
export type NodeListener<Event extends keyof NodeEvents> = (payload: NodeEvents[Event]) => unknown;

/** One host of a namespace's partitions. It keeps the process alive until it is closed. */
export interface ClusterNode<D extends Definitions = Definitions> extends AsyncDisposable {
  /** Whether this node hosts that key now. */
  owns<Name extends keyof D & string>(name: Name, key?: string | LabelsOf<D, Name>): boolean;
  /** Lock-free reads of one actor. They throw `NOT_OWNER` while the node does not host its key. */
  client<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): LocalReader<ClientOf<D[Name]>>;
  /** The keys of the actors of a series that this node hosts. */
  keys(name: keyof D & string): string[];
  /** Partitions, workers, actors and counts. Synchronous. */
  status(): NodeStatus;
  /** Adds a listener. */
  on<Event extends keyof NodeEvents>(event: Event, listener: NodeListener<Event>): this;
  /** Adds a listener for the next such event only. */
  once<Event extends keyof NodeEvents>(event: Event, listener: NodeListener<Event>): this;
  /** Removes a listener. */
  off<Event extends keyof NodeEvents>(event: Event, listener: NodeListener<Event>): this;
  /** Ends a worker's thread at once, to rehearse a crash. */
  killWorker(index: number): void;
  /** Checkpoints its partitions and hands them over, then stops every thread. */
  close(): Promise<void>;
}

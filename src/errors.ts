/** The stable causes that a {@link VelariumError} can name. */
export type ErrorCode =
  // A wrong call or declaration.
  | "INVALID_ARGUMENT"
  | "INVALID_OPTION"
  | "INVALID_VALUE"
  | "VALUE_UNREADABLE"
  | "INVALID_STATE"
  | "VERSION_MISMATCH"
  | "UNKNOWN_SERIES"
  | "INDEX_OUT_OF_RANGE"
  | "EMPTY"
  | "COMMAND_REFUSED"
  // A stated limit.
  | "KEY_TOO_LONG"
  | "VALUE_TOO_LARGE"
  | "VALUE_TOO_DEEP"
  | "TOO_MANY_ACTORS"
  | "TOO_MANY_ROWS"
  | "MAILBOX_FULL"
  // Starting and stopping.
  | "MODULE_REQUIRED"
  | "MODULE_LOAD_FAILED"
  | "START_IN_WORKER"
  | "WORKER_FILE_MISSING"
  | "CLOSED"
  // Storage.
  | "STORAGE_LOCKED"
  | "STORAGE_DAMAGED"
  | "STORAGE_TOO_NEW"
  | "STORAGE_UNWRITABLE"
  | "STORAGE_FULL"
  | "STORAGE_FAILED"
  | "KIND_CHANGED"
  | "NO_STORAGE"
  | "BACKUP_FAILED"
  // The cluster.
  | "REDIS_UNAVAILABLE"
  | "REDIS_REFUSED"
  | "REDIS_DATA_LOST"
  | "NAMESPACE_MISMATCH"
  | "BACKLOG_FULL"
  | "NO_ANSWER"
  | "NOT_OWNER"
  | "TIME_HELD"
  // Crashes.
  | "ACTOR_CRASHED"
  | "ACTOR_FAILED"
  | "QUERY_FAILED"
  | "WORKER_DIED"
  | "WORKER_HUNG"
  | "SHARD_FAILED";

/** Where a {@link VelariumError} arose, and from what. */
export interface ErrorDetails {
  series?: string | undefined;
  key?: string | undefined;
  cause?: unknown;
}

/** Every error that Velarium raises. Branch on `code`; the message is for people. */
export class VelariumError extends Error {
  override readonly name: string = "VelariumError";
  /** The cause, as a string that stays the same in every release. */
  readonly code: ErrorCode;
  /** The series concerned, if there is one. */
  declare readonly series?: string;
  /** The key concerned, if there is one. */
  declare readonly key?: string;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, "cause" in details ? { cause: details.cause } : undefined);
    this.code = code;
    if (details.series !== undefined) this.series = details.series;
    if (details.key !== undefined) this.key = details.key;
  }
}

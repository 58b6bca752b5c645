/** Turns what SQLite and the file system throw into errors that say what to do. */
import { messageOf } from "../describe.js";
import { type ErrorCode, VelariumError } from "../errors.js";

/** What is stored is not what was written. */
export class Damage extends Error {}

export function codeOf(thrown: unknown): string {
  const code = (thrown as { code?: unknown } | undefined)?.code;
  return typeof code === "string" ? code : "";
}

export function isDamage(thrown: unknown): boolean {
  const code = codeOf(thrown);
  // The statements are ours, so it is the schema that is wrong.
  if (code === "SQLITE_ERROR") return /no such (table|column)|file format/.test(messageOf(thrown));
  return thrown instanceof Damage || /^SQLITE_(CORRUPT|NOTADB)/.test(code);
}

const FAULTS: [codes: RegExp, code: ErrorCode, what: string][] = [
  [/^(SQLITE_(BUSY|LOCKED)|EBUSY)/, "STORAGE_LOCKED", "is in use by another runtime or program"],
  [
    // SQLite reports a quota or a limit on file size as a plain failure to write.
    /^(SQLITE_(FULL|IOERR_WRITE|IOERR_SHMSIZE)|ENOSPC|EDQUOT|EFBIG)$/,
    "STORAGE_FULL",
    "takes no more data. Check the disk's free space, quotas and limits on file size",
  ],
  [
    /^(SQLITE_(READONLY|CANTOPEN|PERM)|(EACCES|EPERM|EROFS|ENOTDIR|EEXIST|ENOENT)$)/,
    "STORAGE_UNWRITABLE",
    "is not a folder that this process can write to",
  ],
];

function diagnose(thrown: unknown): [code: ErrorCode, what: string] {
  if (isDamage(thrown)) {
    return ["STORAGE_DAMAGED", "is damaged. Restore a backup, or move the folder away"];
  }
  const fault = FAULTS.find(([codes]) => codes.test(codeOf(thrown)));
  return fault ? [fault[1], fault[2]] : ["STORAGE_FAILED", "has failed"];
}

export function storageError(dir: string, cause: unknown): VelariumError {
  if (cause instanceof VelariumError) return cause;
  const [code, what] = diagnose(cause);
  return new VelariumError(code, `The storage at ${dir} ${what} (${messageOf(cause)})`, { cause });
}

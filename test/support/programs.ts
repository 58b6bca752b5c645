import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/**
 * The path of the first of `names` on PATH. Without one the test is skipped with a notice, or
 * fails if VELARIUM_REQUIRE_ALL is set.
 */
export function requireProgram(context, ...names) {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const path = names.flatMap((name) => folders.map((each) => join(each, name))).find(existsSync);
  if (path) return path;
  const notice = `${names[0]} is not on PATH`;
  if (process.env.VELARIUM_REQUIRE_ALL) throw new Error(notice);
  process.stderr.write(`Skipping "${context.task.name}": ${notice}\n`);
  return context.skip(notice);
}

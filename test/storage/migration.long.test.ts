import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { history } from "velarium";
import { expect, test } from "vitest";
import series from "./fixtures/every-kind.js";
import { deploy, newFolder, playScene, refusedStart, runSql } from "./support.js";

function oldFolder() {
  const dir = newFolder();
  cpSync(new URL("fixtures/format-1", import.meta.url), dir, { recursive: true });
  return dir;
}

/** Of a closed store. */
const formatOf = (dir) => readFileSync(join(dir, "velarium.db")).readUInt32BE(60);
const longCount = async (runtime) => (await runtime.client("long").values()).length;

test("a start that fails leaves format 1, and one that succeeds keeps undeclared series", async () => {
  const dir = oldFolder();
  const error = await refusedStart(dir, { long: history({ size: 5 }) });
  expect([error.code, formatOf(dir)]).toEqual(["KIND_CHANGED", 1]);
  expect((await playScene("startOther", dir)).said).toBe("none");
  expect(formatOf(dir)).toBe(2);
  expect(await deploy(dir, series, longCount)).toBe(5000);
});

test.each(["DROP TABLE file.blocks", "PRAGMA file.user_version", "COMMIT"])(
  "a migration that is killed after %s loses nothing",
  async (statement) => {
    const dir = oldFolder();
    const shell = `export LAST_STATEMENT='${statement}'`;
    expect((await playScene("migrateAndDie", dir, shell)).ended).toBe("SIGKILL");
    expect(await deploy(dir, series, longCount)).toBe(5000);
  },
);

test("a migration that does not fit loses nothing", async () => {
  const dir = oldFolder();
  expect((await playScene("startOther", dir, "ulimit -f 100")).said).toBe("STORAGE_FULL");
  expect(await deploy(dir, series, longCount)).toBe(5000);
});

test.each(["blocks", "checkpoints", "log"])("a row missing from %s is damage", async (table) => {
  const dir = oldFolder();
  runSql(dir, `DELETE FROM ${table} WHERE id = (SELECT max(id) FROM ${table})`);
  expect((await refusedStart(dir, series)).code).toBe("STORAGE_DAMAGED");
});

import {
  chmodSync,
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { history, rolling, start } from "velarium";
import { beforeAll, describe, expect, test } from "vitest";
import { deploy, newFolder, openIn, playScene, refusedStart, runSql } from "./support.js";

const series = { price: rolling({ size: 1000 }), notes: history({ size: 1000 }) };
const dataFile = (dir) => join(dir, "velarium.db");

function flipByteOf(path, text) {
  const bytes = readFileSync(path);
  bytes[bytes.lastIndexOf(text)] ^= 1;
  writeFileSync(path, bytes);
}

test("a folder serves one runtime at a time, in this process or another", async () => {
  const dir = newFolder();
  const first = await openIn(dir, series);
  await expect(openIn(dir, series)).rejects.toMatchObject({ code: "STORAGE_LOCKED" });
  expect((await playScene("start", dir)).said).toBe("STORAGE_LOCKED");
  if (process.platform === "linux") {
    // Reading the files takes away this process' locks on them.
    cpSync(dir, newFolder(), { recursive: true });
    expect((await playScene("start", dir)).said).toBe("STORAGE_LOCKED");
  }
  await first.client("price").add(1);
  await first.close();
  expect((await openIn(dir, series)).client("price").latest().value).toBe(1);
});

describe("damage is noticed, and left as it is:", () => {
  let intact;
  beforeAll(async () => {
    const root = mkdtempSync(join(tmpdir(), "velarium-test-"));
    const runtime = await start(series, { workers: 1, storage: { dir: join(root, "live") } });
    await runtime.client("notes", "large").add("in a long frame ".repeat(50_000));
    for (let count = 0; count < 3; count++) await runtime.client("notes").add("in the log");
    await runtime.backup((intact = join(root, "intact")));
    await runtime.close();
    return () => rmSync(root, { recursive: true });
  });

  const cutTo = (share) => (dir) =>
    truncateSync(dataFile(dir), Math.floor(statSync(dataFile(dir)).size * share));
  const sql = (text) => (dir) => runSql(dir, text);
  test.each([
    ["an empty file", cutTo(0)],
    ["half a file", cutTo(0.5)],
    ["a file without its last bytes", cutTo(0.9999)],
    ["another file", (dir) => writeFileSync(dataFile(dir), "text".repeat(4096))],
    ["a bit of a long frame", (dir) => flipByteOf(dataFile(dir), "in a long frame")],
    ["a bit of the log", (dir) => flipByteOf(dataFile(dir), "in the log")],
    ["a missing start of the log", sql("DELETE FROM log WHERE id = (SELECT min(id) FROM log)")],
    ["a gap in the log", sql("DELETE FROM log WHERE id = (SELECT max(id) - 1 FROM log)")],
    ["a missing end of the log", sql("DELETE FROM log WHERE id = (SELECT max(id) FROM log)")],
    ["a missing table", sql("DROP TABLE log")],
    ["text in place of bytes", sql("UPDATE log SET checksum = CAST(x'ff' AS TEXT), body = 1")],
  ])("%s", async (_, harm) => {
    const dir = newFolder();
    cpSync(intact, dir, { recursive: true });
    harm(dir);
    const error = await refusedStart(dir, series);
    expect(error.code).toBe("STORAGE_DAMAGED");
    expect(error.message).toContain(dir);
  });

  test.each([
    ["an empty write-ahead log", /-wal$/, 0],
    ["every file of a killed process cut in half", /./, 0.5],
    ["every file of a killed process emptied", /./, 0],
  ])("%s", async (_, names, share) => {
    const dir = newFolder();
    await playScene("addAndDie", dir);
    for (const name of readdirSync(dir).filter((each) => names.test(each))) {
      truncateSync(join(dir, name), statSync(join(dir, name)).size * share);
    }
    expect((await refusedStart(dir, series)).code).toBe("STORAGE_DAMAGED");
  });

  test("a write-ahead log that has lost commits", async () => {
    const dir = newFolder();
    await playScene("addAndDie", dir);
    const wal = `${dataFile(dir)}-wal`;
    truncateSync(wal, statSync(wal).size >> 1);
    const error = await refusedStart(dir, series);
    expect(error.code).toBe("STORAGE_DAMAGED");
    expect(error.message).toContain("delete lock.db");

    rmSync(join(dir, "lock.db"));
    const { count, sum } = (await openIn(dir, series)).client("price").stats();
    expect(count).toBeGreaterThan(0);
    expect(count).toBeLessThan(20);
    expect(sum).toBe((count * (count + 1)) / 2);
  });
});

test("a garbled lock is an obstacle only while it cannot vouch for a write-ahead log", async () => {
  const dir = newFolder();
  const lock = join(dir, "lock.db");
  const count = (runtime) => runtime.client("price").stats().count;
  await playScene("addAndDie", dir);
  writeFileSync(lock, "text".repeat(1000));
  const error = await refusedStart(dir, series);
  expect(error.code).toBe("STORAGE_DAMAGED");
  expect(error.message).toContain("delete lock.db");

  rmSync(lock);
  expect(await deploy(dir, series, count)).toBe(20);
  writeFileSync(lock, "text".repeat(1000));
  expect(await deploy(dir, series, count)).toBe(20);
});

test.each([
  ["only a header", Buffer.from("377f0682002de21800002000".padEnd(64, "1"), "hex")],
  ["no header", Buffer.alloc(10_000, 1)],
])("a write-ahead log that was cut off with %s is no obstacle", async (_, bytes) => {
  const dir = newFolder();
  await deploy(dir, series, (runtime) => runtime.client("price").add(1));
  writeFileSync(`${dataFile(dir)}-wal`, bytes);
  writeFileSync(`${dataFile(dir)}-shm`, Buffer.alloc(32_768));
  expect((await openIn(dir, series)).client("price").stats().count).toBe(1);
});

test("a folder that cannot be written to is refused", async () => {
  const dir = newFolder();
  writeFileSync(join(dir, "file"), "mine");
  for (const path of [join(dir, "file"), join(dir, "file", "below")]) {
    await expect(openIn(path, series)).rejects.toMatchObject({ code: "STORAGE_UNWRITABLE" });
  }
  chmodSync(dir, 0o555);
  const { said } = await playScene("startWithoutRights", dir);
  chmodSync(dir, 0o755);
  expect(said).toBe("STORAGE_UNWRITABLE");
  expect(readdirSync(dir)).toEqual(["file"]);
});

test("a full disk refuses writes, answers queries, and keeps what was acknowledged", async () => {
  const dir = newFolder();
  const { said, ended } = await playScene("fillDisk", dir, "ulimit -f 2000");
  expect(ended).toBe(0);
  expect(Object.entries(said.codes).filter(([, code]) => code !== "STORAGE_FULL")).toEqual([]);
  expect(said.acknowledged).toBeGreaterThan(5);
  expect(said.size).toBe(said.acknowledged + 1);
  await deploy(dir, series, async (runtime) => {
    expect(await runtime.client("notes").size()).toBe(said.acknowledged);
    expect(await runtime.client("notes").add("room again")).toEqual({ accepted: true });
  });
});

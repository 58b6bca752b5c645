import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, expect, test, vi } from "vitest";

const folder = mkdtempSync(join(tmpdir(), "replay-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

function launch(...args) {
  const child = spawn(process.execPath, ["--import", "tsx", "examples/replay/main.ts", ...args], {
    env: { ...process.env, INIT_CWD: folder, TMPDIR: folder, TEMP: folder },
  });
  const done = Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { child, result: done.then(([out, err, [status]]) => ({ out, err, status })) };
}

const cellsOf = (out, start) =>
  out
    .split("\n")
    .map((line) => line.split(/ {2,}/))
    .find((cells) => cells.join().startsWith(start));

test("with no file it prints the weather's statistics, and the same after a kill", async () => {
  const { out, err, status } = await launch().result;
  expect([status, err]).toEqual([0, ""]);
  const highs = readFileSync("examples/replay/weather.csv", "utf8")
    .split("\n")
    .filter((line) => line.startsWith("Seattle"))
    .slice(-30)
    .map((line) => Number(line.split(",")[3]));
  const [count, mean, , min, , , max] = cellsOf(out, "Seattle,temp_max").slice(2).map(Number);
  expect([count, min, max]).toEqual([30, Math.min(...highs), Math.max(...highs)]);
  expect(mean).toBeCloseTo(highs.reduce((a, b) => a + b) / 30, 4);
  expect(out).toContain("2,922 rows replayed");
  expect(out).toMatch(/killed the worker halfway: 1 restart\.\nThe results are the same/);
});

test("it replays a file beside the user, and counts what it skips and rejects", async () => {
  const rows = ["10:00,1", "11:00,2", "11:30,4", "09:00,8", "11:40,", "noon,16"];
  const content = `time,price\n${rows.map((row) => `2024-01-01 ${row}`).join("\n")}`;
  writeFileSync(join(folder, "my file.csv"), content);
  const { out, status } = await launch("my file.csv", "--window", "1h").result;
  expect(status).toBe(0);
  expect(cellsOf(out, "price").join()).toBe("price,2,3,1.41421,2,3,3.8,4,4,2024-01-01 11:30:00");
  expect(out).toContain("5 rows replayed, 1 row and 1 cell skipped.");
  expect(out).toContain("3 points accepted, 1 point rejected (late).");
});

test.each([
  [["--help"], 0, /--window SPAN/],
  [["absent.csv"], 1, /^Cannot read .*absent\.csv: no such file\.\n$/],
  [["--windw", "5"], 1, /^Unknown option '--windw'.*--help\n$/],
  [["--window", "5years"], 1, /^[^\n]*"5years"[^\n]*\n$/],
])("%j answers briefly", async (args, expected, message) => {
  const { out, err, status } = await launch(...args).result;
  expect(out + err).toMatch(message);
  expect(status).toBe(expected);
});

test("Ctrl-C stops a long replay and leaves no temporary file", async () => {
  writeFileSync(join(folder, "long.csv"), `ts,v\n${"1700000000,1\n".repeat(3_000_000)}`);
  const spools = () => readdirSync(folder).filter((name) => name.startsWith("velarium-replay-"));
  const { child, result } = launch("long.csv");
  await vi.waitFor(() => expect(spools()).toHaveLength(1), { timeout: 50_000 });
  child.kill("SIGINT");
  expect(await result).toMatchObject({ status: 130, out: "" });
  expect(spools()).toEqual([]);
});

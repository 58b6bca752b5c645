import { expect, test } from "vitest";
import { Spool } from "../../examples/replay/spool.js";
import { read } from "./replay-support.js";

const LINES = [
  "date,city,rain",
  "2024-02-01,Zürich,1.125",
  "2024-02-02,Zürich,-2.5",
  "2024-02-13,Zürich,1234.5",
];
const CLEAN = LINES.join("\n");
const EXPECTED = [
  "2024-02-01T00:00:00.000Z Zürich 1.125",
  "2024-02-02T00:00:00.000Z Zürich -2.5",
  "2024-02-13T00:00:00.000Z Zürich 1234.5",
];
const withDates = (spell) =>
  CLEAN.replace(/2024-02-(\d\d)/g, (date, day) => spell(day, Date.parse(date)));
const SEMICOLONS = CLEAN.replaceAll(",", ";").replaceAll(".", ",");

test.each([
  ["nothing odd", CLEAN],
  ["a byte-order mark and CRLF", `\ufeff${LINES.join("\r\n")}\r\n`],
  ["UTF-16 and tabs", Buffer.from(`\ufeff${CLEAN.replaceAll(",", "\t")}`, "utf16le")],
  ["unmarked big-endian UTF-16", Buffer.from(CLEAN, "utf16le").swap16()],
  ["a named code page", Buffer.from(CLEAN, "latin1"), "--encoding", "windows-1252"],
  ["decomposed accents", CLEAN.replace("ü", "u\u0308")],
  ["decimal commas", SEMICOLONS],
  ["thousands points", `sep=;\n${SEMICOLONS.replace("1234", "1.234")}`],
  ["accountants' numbers", CLEAN.replace("-2.5", "(2.50)").replace("1234.5", ' "1,234.50"')],
  ["a title and export details", `Rain, daily\nExported,2024-03-01,\n,,\n${CLEAN}`],
  ["units, empty rows and totals", `${LINES.toSpliced(1, 0, ",,mm", " ").join("\n")}\nTotal,,9`],
  ["row numbers", LINES.map((line, i) => `${i || ""},${line}`).join("\n")],
  ["no header", LINES.slice(1).join("\n"), "--key", "2"],
  ["the newest row first", [LINES[0], ...LINES.slice(1).reverse()].join("\n")],
  ["an empty column between tabs", CLEAN.replaceAll(",", "\t\t")],
  ["the day first", withDates((day) => `${day}/02/2024`)],
  ["the month first", withDates((day) => `2/${Number(day)}/2024 12:00 AM`)],
  ["dotted dates", withDates((day) => `${day}.02.24`)],
  ["month names", withDates((day) => `"Feb ${day}, 2024"`)],
  ["HTTP dates", withDates((_, ms) => `"${new Date(ms).toUTCString()}"`)],
  ["compact dates", withDates((day) => `202402${day}`)],
  ["an offset", withDates((day) => `2024-02-${day}T05:30:00+0530`)],
  ["epoch seconds", withDates((_, ms) => ms / 1000)],
  ["epoch milliseconds", withDates((_, ms) => ms)],
  ["spreadsheet days", withDates((day) => 45_322 + Number(day)), "--time-unit", "excel"],
])("a file with %s reads as the clean one", async (_, content, ...flags) => {
  expect((await read(content, ...flags)).rows).toEqual(EXPECTED);
});

test.each([
  [Buffer.from(CLEAN, "latin1"), /line 2 is not UTF-8.*--encoding/],
  ["t,v\n01/02/2024,1\n01/03/2024,2", /"01\/02\/2024" on line 2 is ambiguous.*--date-order/],
  ["t,v\n13/02/2024,1\n02/14/2024,2", /line 3 is not written like .* line 2.*--date-order/],
  ["t;v\n2024-01-01;1.234\n2024-01-02;5", /"1.234" on line 2 is ambiguous.*--decimal/],
  ["t;v\n2024-01-01;1.5\n2024-01-02;2,5", /line 3 is not written like.*--decimal/],
  ["time,v\n45323,1\n45324,2", /"45323".*--time-unit/],
  ["time,v\nnoon,1\ndusk,2", /"noon".*--time/],
  [
    "t,a,b,v\n2024-01-01,x,p,1\n2024-01-01,y,q,2\n2024-01-02,x,q,3\n2024-01-02,y,p,4",
    /"a", "b".*--key/,
  ],
  ["t,v\n2024-01-01,1,5\n2024-01-02,2,5", /wrong number of cells.*--delimiter/],
  ['t,v\n2024-01-01,1\n2024-01-02,"2\n', /line 3.*stray quote/],
  ["t,v\n", /no data rows/],
  ["", /empty/],
  ["PK\x03\x04", /workbook/],
])("an ambiguous or unusable file gets a message: %#", async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test("a row far below the sample settles an ambiguous date", async () => {
  const { rows } = await read(`t,v\n${"01/02/2024,1\n".repeat(3000)}01/13/2024,2`);
  expect([rows.length, rows[0]]).toEqual([3001, "2024-01-02T00:00:00.000Z  1"]);
});

test("a date and a time of day may be two columns, and a key may be a number", async () => {
  const { rows } = await read("Date,Time,sensor_id,v\n2024-01-01,9:30,7,1\n2024-01-01,21:30,7,2");
  expect(rows).toEqual(["2024-01-01T09:30:00.000Z 7 1", "2024-01-01T21:30:00.000Z 7 2"]);
});

test("flags name columns loosely or by position", async () => {
  const content = "made,Sold At,Net Price,tax\n2020-01-01,2024-01-01,5,1";
  const { rows } = await read(content, "--time", "2", "--value", "net_price");
  expect(rows).toEqual(["2024-01-01T00:00:00.000Z  5"]);
  await expect(read(content, "--key", "nope")).rejects.toThrow('The columns are "made", "Sold At"');
});

test("what is left out is counted, with its line", async () => {
  const bad = [
    "2024-02-30,Zürich,1",
    "2024-02-14,Zürich,1,5",
    "2024-02-15,Zürich,",
    "2024-02-16,Zürich,5kg",
  ];
  const { recording } = await read([...LINES, ...bad].join("\n"));
  expect([...recording.skippedRows.lines(), ...recording.skippedCells.lines()]).toEqual([
    '1 row with no readable time, first "2024-02-30" on line 5',
    '1 row with the wrong number of cells, first "2024-02-14,Zürich,1,5" on line 6',
    '2 cells with no number in "rain", first "" on line 7',
  ]);
});

test.each([false, true])("a spool gives back more than it holds in memory (%s)", async (back) => {
  const spool = new Spool(3);
  const written = Array.from({ length: 100_000 }, (_, i) => i);
  for (const i of written) if (!spool.add([0, 0, i])) await spool.spill();
  const found = [];
  for await (const rows of spool.batches(back)) for (const row of rows) found.push(row[2]);
  await spool.close();
  expect(found.join()).toBe((back ? written.reverse() : written).join());
});

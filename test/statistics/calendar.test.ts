import { Temporal } from "@js-temporal/polyfill";
import { buckets } from "velarium";
import { expect, it } from "vitest";
import { rigOf } from "../support/rig.js";
import { thrownBy } from "../support/runtime.js";

const HOUR = 3_600_000;

/** The [start, end] of the bars from `from` to `to`, all but the first and the last made by `fill`. */
async function periods(options, from, to) {
  const rig = rigOf({ bars: buckets({ keep: 1000, clock: "event", fill: true, ...options }) });
  const client = rig.client("bars");
  client.pushMany([1, 1], [from, to]);
  await rig.run(client.closeBars());
  return client
    .recent()
    .map(({ start, end }) => [start, end])
    .reverse();
}

/** `count` periods from a local date on, by the polyfill. */
function expected(timeZone, date, step, count, offset = { hours: 0 }) {
  const bound = (index) => {
    const [[unit, amount]] = Object.entries(step);
    const local = Temporal.PlainDateTime.from(date).add({ [unit]: amount * index });
    return local.add(offset).toZonedDateTime(timeZone).epochMilliseconds;
  };
  const all = Array.from({ length: count }, (_, index) => [bound(index), bound(index + 1)]);
  return all.filter(([start, end]) => start < end);
}

async function expectPeriods(options, wanted) {
  expect(await periods(options, wanted[0][0], wanted.at(-1)[1] - 1)).toEqual(wanted);
}

it.each([
  ["America/New_York", "2024-03-08", 23],
  ["America/New_York", "2024-11-01", 25],
  ["Australia/Lord_Howe", "2024-04-05", 24.5],
  ["Australia/Lord_Howe", "2024-10-04", 23.5],
  // These days have no midnight, or two.
  ["America/Sao_Paulo", "2017-10-13", 23],
  ["America/Havana", "2023-11-03", 25],
  // Samoa left a day out, and Liberia's offset had seconds.
  ["Pacific/Apia", "2011-12-27", 24],
  ["Africa/Monrovia", "1972-01-04", 24 - 44.5 / 60],
])("follows the days of %s from %s, one of %d hours", async (timeZone, date, hours) => {
  const days = expected(timeZone, date, { days: 1 }, 6);
  expect(days.map(([start, end]) => end - start)).toContain(Math.round(hours * HOUR));
  await expectPeriods({ every: "1d", timeZone }, days);
  await expectPeriods(
    { every: "1d", timeZone, offset: "2h30m" },
    expected(timeZone, date, { days: 1 }, 6, { minutes: 150 }),
  );
  await expectPeriods(
    { every: "1d", timeZone, offset: "-7h" },
    expected(timeZone, date, { days: 1 }, 6, { hours: -7 }),
  );
  const fiveHours = days.flatMap(([start, end]) =>
    Array.from({ length: Math.ceil((end - start) / (5 * HOUR)) }, (_, at) => [
      start + at * 5 * HOUR,
      Math.min(end, start + (at + 1) * 5 * HOUR),
    ]),
  );
  await expectPeriods({ every: "5h", timeZone }, fiveHours);
});

it.each([
  ["1mo", undefined, "2023-11-01", { months: 1 }],
  ["1mo", "Europe/Berlin", "1899-12-01", { months: 1 }],
  ["1 month", "Asia/Kathmandu", "1999-12-01", { months: 1 }],
  ["3mo", "America/New_York", "1968-10-01", { months: 3 }],
  ["1y", "Pacific/Auckland", "2019-01-01", { years: 1 }],
  ["1w", "Europe/London", "2024-03-04", { weeks: 1 }],
  ["2w", "UTC", "1969-12-08", { weeks: 2 }],
  ["2 weeks", "Europe/London", "2024-02-19", { weeks: 2 }],
  ["1 day", "America/New_York", "2024-03-01", { days: 1 }],
  ["6 months", undefined, "1999-07-01", { months: 6 }],
  ["3d", "Asia/Tokyo", "1969-12-29", { days: 3 }],
])("counts %s in %s from %s", (every, timeZone, date, step) =>
  expectPeriods({ every, timeZone }, expected(timeZone ?? "UTC", date, step, 16)),
);

it("rejects a time that no calendar has", () => {
  const rig = rigOf({ bars: buckets({ every: "1mo", keep: 1, clock: "event" }) });
  expect(rig.reasonFor(() => rig.client("bars").push(1, 1e17))).toBe("invalid");
});

it.each([
  [{ every: "1d", timeZone: "Mars/Olympus" }, /timeZone must be an IANA time zone.*Mars/],
  [{ every: "1d", timeZone: 5 }, /timeZone must be an IANA time zone/],
  [{ every: "1M" }, /"1mo"/],
  [{ every: "0mo" }, /every must be a positive duration/],
  [{ every: "36h", timeZone: "UTC" }, /whole days/],
  [{ every: "99999y" }, /at most 1000 years/],
  [{ every: "1d", compute: ["slope"] }, /compute\[0\] must be/],
])("refuses %j", (options, message) => {
  expect(thrownBy(() => buckets({ keep: 1, ...options }))).toMatchObject({
    code: "INVALID_OPTION",
    message: expect.stringMatching(message),
  });
});

it.each([
  [["1s"], ["1d", "America/New_York"], true],
  [["1h"], ["1d", "Asia/Kolkata"], false],
  [["30m"], ["1mo", "Australia/Lord_Howe"], true],
  [["1d"], ["1mo"], true],
  [["1d"], ["1d", "Europe/London"], false],
  [["7m", "Europe/Paris"], ["1w", "Europe/Paris"], true],
  [["1w", "UTC"], ["1mo", "UTC"], false],
  [["1mo"], ["1y"], true],
  [["1d", "America/New_York"], ["1mo", "America/Chicago"], false],
  [["1h", "Australia/Lord_Howe"], ["1d", "Australia/Lord_Howe", "17h"], false],
])("merges %j into %j: %s", (short, long, fits) => {
  const of = ([every, timeZone, offset], from?) =>
    buckets({ every, timeZone, offset, keep: 1, from });
  const wire = () => rigOf({ short: of(short), long: of(long, "short") });
  if (fits) expect(wire).not.toThrow();
  else expect(wire).toThrow(/whole periods/);
});

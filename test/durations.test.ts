import { expect, test } from "vitest";
import { durationOption } from "../src/options.js";

test.each([
  ["500ms", 500],
  ["250 millis", 250],
  ["1.1s", 1100],
  ["30 secs", 30_000],
  ["5m", 300_000],
  ["5min", 300_000],
  ["1 Minute", 60_000],
  ["2 hours", 7_200_000],
  ["1H", 3_600_000],
  ["1h30m", 5_400_000],
  ["-1 hr 30 mins", -5_400_000],
  [" 1 day ", 86_400_000],
  ["2 weeks", 1_209_600_000],
])("%j is %d ms", (text, ms) => {
  expect(durationOption("span", text, { negative: true })).toBe(ms);
});

test.each(["", "-", "5", "h", "1MS", "1h30", "1h-30m", "1,5h", "5 mss", "2 hours ago", "1h 1M"])(
  "%j is no duration",
  (text) => {
    expect(() => durationOption("span", text, { negative: true })).toThrow(
      "span must be a duration",
    );
  },
);

test.each([
  ["1M", /"1m".*"1mo"/],
  ["1mo", /no fixed length/],
  ["3 months", /no fixed length/],
  ["1y", /no fixed length/],
])("%j is refused with advice", (text, advice) => {
  expect(() => durationOption("span", text)).toThrow(advice);
});

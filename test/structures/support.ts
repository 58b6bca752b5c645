import { expect } from "vitest";

export const SEEDED = { seed: 20261220, numRuns: 150 };

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Asserts that `action` throws a VelariumError with this code, and a message that says `text`. */
export function expectRefusal(action, code, text = "") {
  expect(action).toThrow(
    expect.objectContaining({
      name: "VelariumError",
      code,
      message: expect.stringContaining(text),
    }),
  );
}

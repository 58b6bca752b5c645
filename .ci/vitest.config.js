import { defineConfig } from "vitest/config";

// These checks install the package, so they need a registry and stay out of `npm test`.
process.env.NEXT_TELEMETRY_DISABLED = "1";
process.env.DENO_NO_UPDATE_CHECK = "1";

export default defineConfig({
  test: {
    include: [".ci/package/*.test.ts"],
    // Much of their time goes to waiting for the registry.
    maxWorkers: 3,
    testTimeout: 360_000,
    hookTimeout: 360_000,
  },
});

import { defineConfig } from "vitest/config";

// These checks install the package, so they need a registry and stay out of `npm test`.
process.env.NEXT_TELEMETRY_DISABLED = "1";
process.env.DENO_NO_UPDATE_CHECK = "1";

export default defineConfig({
  test: { include: [".ci/package/*.test.ts"], testTimeout: 240_000, hookTimeout: 240_000 },
});

import { defineConfig } from "vitest/config";

// These checks install the package, so they need a registry and stay out of `npm test`.
export default defineConfig({
  test: { include: [".ci/package/*.test.ts"], testTimeout: 240_000, hookTimeout: 240_000 },
});

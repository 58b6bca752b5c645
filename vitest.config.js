import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const LONG = "test/**/*.long.test.ts";

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: "quick", include: ["test/**/*.test.ts"], exclude: [LONG] } },
      { extends: true, test: { name: "long", include: [LONG] } },
    ],
    globalSetup: "scripts/check-bundle.js",
    // Most tests wait for threads and processes, so there can be more files at a time than cores.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Node itself loads the built package, as it does for a user.
    server: { deps: { external: [/\/dist\//] } },
  },
});

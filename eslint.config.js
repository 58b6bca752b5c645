import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

const FAKEABLE = [
  "setTimeout",
  "clearTimeout",
  "setInterval",
  "clearInterval",
  "setImmediate",
  "queueMicrotask",
  "performance",
];
const USE_REAL = "A user's test may have faked it. Import it from src/timers.ts.";

export default defineConfig(
  { ignores: ["dist", "coverage", "temp"] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    files: ["src/**/*.ts", "workers/**/*.ts", "examples/**/*.ts", "bench/**/*.ts"],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { project: "./tsconfig.check.json" } },
    rules: {
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/no-unnecessary-condition": [
        "error",
        { allowConstantLoopConditions: "only-allowed-literals" },
      ],
    },
  },
  {
    files: ["src/{runtime,storage,cluster,integrations}/**/*.ts"],
    rules: {
      "no-restricted-globals": ["error", ...FAKEABLE.map((name) => ({ name, message: USE_REAL }))],
      "no-restricted-imports": [
        "error",
        { patterns: [{ regex: "^node:timers", message: USE_REAL }] },
      ],
    },
  },
  {
    rules: {
      // The runtime reports an unknown global at once, and the type checker covers the source.
      "no-undef": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
);

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Piscina } from "piscina";
import { VelariumError } from "../errors.js";

/** The path of a thread's entry point under workers/. A bundler leaves those files behind. */
export function workerFile(name: string): string {
  // In a CommonJS bundle, `import.meta` is empty.
  const here = import.meta.url as string | undefined;
  // This code is in dist/lib/chunks or dist/src/runtime.
  // Turbopack would take `new URL(..., here)` for an asset, and copy the file without its imports.
  const path = here?.startsWith("file:")
    ? join(/* turbopackIgnore: true */ fileURLToPath(here), "../../../lib/workers", name)
    : undefined;
  if (path !== undefined && existsSync(path)) return path;
  throw new VelariumError(
    "WORKER_FILE_MISSING",
    'Velarium cannot find its worker files, most likely because a bundler has inlined the package. Mark "velarium" as external (esbuild: --external:velarium; Next.js: serverExternalPackages: ["velarium"] in next.config).',
  );
}

/** piscina has a worker file too, so it is loaded from beside ours, where no bundler follows. */
export function loadPiscina(besideFile: string): typeof Piscina {
  return createRequire(besideFile)("piscina") as typeof Piscina;
}

/** A worker inherits Node's flags, but with `--input-type` among them it cannot load a file. */
export function workerExecArgv(): string[] | undefined {
  return process.execArgv.some((flag) => flag.startsWith("--input-type")) ? [] : undefined;
}

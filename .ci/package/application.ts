import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";

export const checkout = resolve(import.meta.dirname, "../..");
export const tool = (name) => join(checkout, "node_modules/.bin", name);

/** A user's project outside the checkout, in a folder whose name needs escaping. */
export class Application {
  folder = mkdtempSync(join(tmpdir(), "velarium app é "));

  constructor() {
    this.write({ "package.json": '{ "private": true, "type": "module" }' });
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(this.folder, name)), { recursive: true });
      writeFileSync(join(this.folder, name), text);
    }
  }

  /** Resolves to what the command printed, and rejects with that if it fails. */
  async run(command, ...args) {
    const options = { cwd: this.folder, timeout: 200_000 };
    try {
      return (await promisify(execFile)(command, args, options)).stdout;
    } catch (cause) {
      throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
    }
  }

  install(...packages) {
    return this.run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...packages);
  }
}

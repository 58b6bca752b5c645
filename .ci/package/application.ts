import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";

export const checkout = resolve(import.meta.dirname, "../..");
export const tool = (name) => join(checkout, "node_modules/.bin", name);

/** The blocks of docs/frameworks.md that open with a file's name, by that name. */
export function recipes(...names) {
  const page = readFileSync(join(checkout, "docs/frameworks.md"), "utf8");
  const blocks = new Map(
    [...page.matchAll(/^```\w+\n\/\/ (\S+)\n(.*?)^```/gms)].map(([, name, code]) => [name, code]),
  );
  return Object.fromEntries(names.map((name) => [name, blocks.get(name)]));
}

/** A user's project outside the checkout, in a folder whose name needs escaping. */
export class Application {
  folder = mkdtempSync(join(tmpdir(), "velarium app é "));

  constructor(type = "module") {
    this.write({ "package.json": JSON.stringify({ private: true, type }) });
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(this.folder, name)), { recursive: true });
      writeFileSync(join(this.folder, name), text);
    }
  }

  /** Resolves to what the command printed, and rejects with that if it fails. */
  async run(command, ...args) {
    const options = { cwd: this.folder, timeout: 300_000 };
    try {
      return (await promisify(execFile)(command, args, options)).stdout;
    } catch (cause) {
      throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
    }
  }

  install(...packages) {
    return this.run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...packages);
  }

  /** Installs what `npm pack` makes of the checkout, and other packages. */
  async installPacked(...others) {
    await this.run("npm", "pack", "--ignore-scripts", checkout);
    const tarball = readdirSync(this.folder).find((name) => name.endsWith(".tgz"));
    await this.install(`./${tarball}`, ...others);
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Application, checkout, tool } from "./application.js";

const DEFINITIONS = `{
  total: actor({ init: () => 0, commands: { add: (sum, n) => sum + n * RATE * Math.sign(messageTime()) }, publish: (sum) => sum }),
}`;
const TYPED_DEFINITIONS = DEFINITIONS.replace("(sum, n)", "(sum, n: number)");
const MAIN = `async function main() {
  const runtime = await start(series, { workers: 1 });
  await runtime.client("total").add(21);
  console.log("total", String(runtime.client("total").latest()));
  await runtime.close();
}
void main();`;

const FILES = {
  "series.mjs": `import { actor, defineSeries, messageTime } from "velarium";
    const RATE = 2;
    export default defineSeries(import.meta.url, ${DEFINITIONS});`,
  "main.mjs": `import { start } from "velarium"; import series from "./series.mjs"; ${MAIN}`,
  "series.cjs": `const { actor, defineSeries, messageTime } = require("velarium");
    const RATE = require("velarium/structures").Vector.of(1, 1).size;
    module.exports = defineSeries(__filename, ${DEFINITIONS});`,
  "main.cjs": `const { start } = require("velarium"); const series = require("./series.cjs"); ${MAIN}`,
  "rate.ts": `enum Rate { Double = 2 } export const RATE: number = Rate.Double;`,
  "series.ts": `import { actor, defineSeries, messageTime } from "velarium";
    import { RATE } from "./rate.js";
    export default defineSeries(import.meta.url, ${TYPED_DEFINITIONS});`,
  "main.ts": `import { start } from "velarium"; import series from "./series.js"; ${MAIN}`,
  "commonjs/package.json": "{}",
  "commonjs/series.ts": `import { actor, defineSeries, messageTime } from "velarium";
    const RATE = 2;
    export default defineSeries(__filename, ${TYPED_DEFINITIONS});`,
  "commonjs/main.ts": `import { start } from "velarium"; import series from "./series"; ${MAIN}`,
  "series.test.ts": `import { start } from "velarium"; import series from "./series.js";
    test("runs", async () => { ${MAIN.replace("void main", "await main")} });`,
};

async function expectBothModuleSystems(app) {
  expect(await app.run("node", "main.mjs")).toBe("total 42\n");
  expect(await app.run("node", "main.cjs")).toBe("total 42\n");
}

test("installed from a git URL, it builds itself and runs", async () => {
  const app = new Application();
  onTestFinished(() => app.remove());
  app.write(FILES);
  await app.install(`git+file://${checkout}`);
  await expectBothModuleSystems(app);
});

describe("installed from npm pack, without the optional peers", () => {
  const app = new Application();
  const typesOfNode = ["--typeRoots", join(checkout, "node_modules/@types"), "--types", "node"];
  const compile = (...args) =>
    app.run(tool("tsc"), "--strict", "--noEmit", "--target", "es2022", ...typesOfNode, ...args);

  beforeAll(async () => {
    app.write(FILES);
    await app.installPacked();
  });
  afterAll(() => app.remove());

  test("it runs under import and require", () => expectBothModuleSystems(app));

  test("it runs from node --eval", async () => {
    const output = await app.run("node", "--input-type=module", "--eval", FILES["main.mjs"]);
    expect(output).toBe("total 42\n");
  });

  test("its declarations resolve under NodeNext and Bundler", async () => {
    await compile("--module", "nodenext", "main.ts", "commonjs/main.ts");
    await compile("--module", "esnext", "--moduleResolution", "bundler", "main.ts");
  });

  test("a series module in TypeScript loads under tsx and vitest", async () => {
    expect(await app.run(tool("tsx"), "main.ts")).toBe("total 42\n");
    expect(await app.run(tool("tsx"), "main.mjs")).toBe("total 42\n");
    expect(await app.run(tool("tsx"), "commonjs/main.ts")).toBe("total 42\n");
    expect(await app.run(tool("vitest"), "run", "--globals")).toContain("total 42");
  });

  const bundle = (...args) => app.run(tool("esbuild"), "--bundle", "--platform=node", ...args);

  test("a bundle works with the package external", async () => {
    const flags = ["--format=esm", "--external:velarium", "--external:./series.js"];
    await bundle("main.ts", "series.ts", "--outdir=external", ...flags);
    expect(await app.run("node", "external/main.js")).toBe("total 42\n");
  });

  test.each(["esm", "cjs"])(
    "a %s bundle with the package inside says to leave it out",
    async (format) => {
      const outfile = `inlined/main.${format === "esm" ? "mjs" : "cjs"}`;
      await bundle("main.ts", `--format=${format}`, `--outfile=${outfile}`);
      await expect(app.run("node", outfile)).rejects.toThrow(
        /VelariumError.*"velarium" as external/,
      );
    },
  );

  describe("the manual", () => {
    const pages = [
      "README.md",
      ...readdirSync(join(checkout, "docs"), { recursive: true }).map((page) => `docs/${page}`),
    ].filter((page) => page.endsWith(".md"));

    /** Writes a page's TypeScript blocks to files. One that opens with `// name.ts` has that name. */
    function extract(page) {
      const text = readFileSync(join(checkout, page), "utf8");
      return [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => {
        const name = /^\/\/ ([\w-]+\.ts)\b/.exec(code)?.[1] ?? `block-${index + 1}.ts`;
        const file = `manual/${page.slice(0, -3)}/${name}`;
        app.write({ [file]: code });
        return file;
      });
    }

    test("has code that runs in the README", async () => {
      const files = extract("README.md");
      expect(files.length).toBeGreaterThan(0);
      for (const file of files) await app.run(tool("tsx"), file);
    });

    test("has code that compiles everywhere", async () => {
      await app.install("ioredis@5", "prom-client");
      const flags = ["--module", "nodenext", "--moduleDetection", "force", "--lib", "esnext"];
      await compile(...flags, ...pages.flatMap(extract));
    });
  });
});

/**
 * Turns the modules that tsc wrote into dist/lib, which is what Node loads. It is CommonJS behind
 * thin ES modules, so `import` and `require` get the same copy, and a thread loads a few files
 * instead of a hundred. Rollup leaves `const` and `class` as they are, so V8 can still fold them.
 */
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, isAbsolute, resolve } from "node:path";
import { transform } from "esbuild";
import { rollup } from "rollup";
import { isBundleCurrent, markBundleCurrent } from "./bundle-stamp.js";

const LIB = "dist/lib";
/** What `workerFile` can be asked for. */
const THREADS = ["workers/entry", "workers/storage/thread", "workers/storage/backup"];

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
/** Each entry point's name in dist/lib, and its module without the extension. */
const entryPoints = new Map(
  Object.values(exports)
    .filter(({ module }) => module)
    .map((entry) => [basename(entry.default, ".js"), entry.module.slice("./dist/".length, -3)]),
);

/** A module goes to the first chunk that reaches it. Calls within a chunk are direct. */
const CHUNKS = [
  ["structures", ["src/structures/index"]],
  ["core", ["src/index", "workers/host/host"]],
];

const compiled = (name) => resolve("dist", `${name}.js`);

function chunkOfEachModule(getModuleInfo) {
  const chunks = new Map();
  const claim = (id, chunk) => {
    const { isExternal, importedIds } = getModuleInfo(id);
    if (isExternal || chunks.has(id)) return;
    chunks.set(id, chunk);
    for (const imported of importedIds) claim(imported, chunk);
  };
  for (const [chunk, roots] of CHUNKS) for (const root of roots) claim(compiled(root), chunk);
  return chunks;
}

const forCommonJs = {
  name: "commonjs",
  // Rollup's own form prefers a `document`, which tests under jsdom have.
  resolveImportMeta: (property) =>
    property === "url" ? 'require("node:url").pathToFileURL(__filename).href' : null,
  // Jest has no `import()`. That of a series module must stay, and only workers run it.
  renderDynamicImport: ({ targetModuleId }) =>
    targetModuleId === null
      ? { left: "import(", right: ")" }
      : { left: "Promise.resolve().then(() => require(", right: "))" },
  // Each thread keeps the text, which is far smaller without comments and wide characters.
  transform: async (code) => (await transform(code)).code,
};

/** Tools that copy what a server needs, as Next.js does, find a file only if its path is spelled out. */
function tracingHints({ name }) {
  if (name !== "core") return "";
  const paths = [...THREADS.map((thread) => `../${thread}.js`), "piscina", "libsql"];
  return `function neverCalled() {\n${paths.map((path) => `  require.resolve("${path}");\n`).join("")}}`;
}

async function writeCommonJs() {
  const inputs = [
    ...entryPoints,
    ["internals", "src/internals"],
    ...THREADS.map((name) => [name, name]),
  ];
  const bundle = await rollup({
    input: Object.fromEntries(inputs.map(([name, module]) => [name, compiled(module)])),
    external: (id) => !id.startsWith(".") && !isAbsolute(id),
    plugins: [forCommonJs],
    treeshake: false,
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  let chunks;
  const { output } = await bundle.write({
    dir: LIB,
    format: "cjs",
    exports: "named",
    generatedCode: { preset: "es2015", symbols: false },
    outro: tracingHints,
    hoistTransitiveImports: false,
    chunkFileNames: "chunks/[name].js",
    manualChunks: (id, { getModuleInfo }) => (chunks ??= chunkOfEachModule(getModuleInfo)).get(id),
  });
  return output;
}

function writeEsModule({ name, exports }) {
  const names = exports.join(", ");
  writeFileSync(
    `${LIB}/${name}.mjs`,
    `import all from "./${name}.js";\nexport const { ${names} } = all;\n`,
  );
  const types = `export * from "./types/${entryPoints.get(name)}.js";\n`;
  for (const extension of ["d.ts", "d.mts"]) writeFileSync(`${LIB}/${name}.${extension}`, types);
}

if (!isBundleCurrent()) {
  for (const name of readdirSync(LIB)) {
    if (name !== "types") rmSync(`${LIB}/${name}`, { recursive: true });
  }
  writeFileSync(`${LIB}/package.json`, '{ "type": "commonjs" }\n');
  for (const chunk of await writeCommonJs()) {
    if (chunk.isEntry && entryPoints.has(chunk.name)) writeEsModule(chunk);
  }
  markBundleCurrent();
}

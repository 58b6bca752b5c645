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
import { toCommonJs } from "./to-commonjs.js";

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

/**
 * A module goes to the first chunk all of whose roots reach it. So a worker does not load what only
 * the main thread runs, nor the other way round.
 */
const CHUNKS = [
  ["structures", ["src/structures/index"]],
  ["core", ["src/index", "workers/entry"]],
  ["runtime", ["src/index"]],
];

const compiled = (name) => resolve("dist", `${name}.js`);

function chunkOfEachModule(getModuleInfo) {
  const reachedFrom = (root) => {
    const ids = new Set([compiled(root)]);
    for (const id of ids) for (const imported of getModuleInfo(id).importedIds) ids.add(imported);
    return ids;
  };
  const chunks = new Map();
  for (const [chunk, roots] of CHUNKS) {
    const [first, ...others] = roots.map(reachedFrom);
    for (const id of first) {
      if (!chunks.has(id) && others.every((ids) => ids.has(id))) chunks.set(id, chunk);
    }
  }
  return chunks;
}

const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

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
  // Each thread keeps the text. Only a pass that minifies drops every comment.
  transform: async (code) => {
    const bare = await transform(code, { minifyWhitespace: true });
    return (await transform(bare.code)).code;
  },
  // One wide character, which esbuild leaves in a regular expression, would double the text's size.
  renderChunk: (code, { fileName }) => toCommonJs(code, fileName).replace(/[^\0-~]/g, escaped),
};

/** Tools that copy what a server needs, as Next.js does, find a file only if its path is spelled out. */
function tracingHints({ name }) {
  if (name !== "runtime") return "";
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
    format: "es",
    minifyInternalExports: false,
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

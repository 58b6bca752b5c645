/** The layers of docs/architecture.md. A folder imports only from its own row and those above. */
const LAYERS = [
  ["src/aggregates/", "src/memory/"],
  ["src/structures/", "src/values/"],
  ["src/kinds/"],
  ["src/queries/"],
  ["src/protocol/"],
  ["src/declaration/"],
  ["src/runtime/"],
  ["src/storage/"],
  ["src/integrations/"],
  ["src/cluster/"],
  ["src/(index|start|local-runtime)\\.ts"],
  ["workers/"],
];

const anyOf = (paths) => `^(${paths.join("|")})`;

const rules = [
  { name: "no-circles", from: {}, to: { circular: true } },
  ...LAYERS.slice(0, -1).map((layer, index) => ({
    name: "layers",
    from: { path: anyOf(layer) },
    to: { path: anyOf(LAYERS.slice(index + 1).flat()) },
  })),
  {
    name: "workers-never-import-the-runtime",
    from: { path: "^workers/" },
    to: { path: "^src/(runtime|integrations|cluster)/" },
  },
  {
    name: "a-kind-is-one-folder",
    comment: "Only the registry and the package's index may name a kind.",
    from: { pathNot: "^src/(kinds/[^/]+/|kinds/registry\\.ts|(index|internals)\\.ts)" },
    to: { path: "^src/kinds/[^/]+/" },
  },
  {
    name: "kinds-do-not-know-one-another",
    from: { path: "^src/kinds/([^/]+)/" },
    to: { path: "^src/kinds/[^/]+/", pathNot: "^src/kinds/$1/" },
  },
];

export default {
  forbidden: rules.map((rule) => ({ severity: "error", ...rule })),
  options: {
    includeOnly: "^(src|workers)/",
    // Imports of types count too.
    tsPreCompilationDeps: true,
  },
};

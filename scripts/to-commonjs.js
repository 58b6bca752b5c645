/**
 * Rewrites the imports and exports of one of Rollup's ES chunks, each of which is on one line.
 * Rollup's own CommonJS looks an import up at each use. Here it is a `const`, which V8 folds, so a
 * call into another chunk costs the same as one within a chunk.
 */

const IMPORT = /^import (?:(\w+),? )?(?:\{ (.*) \} )?(?:from )?('.*');$/gm;
const EXPORT = /^export \{ (.*) \}(?: from ('.*'))?;$/gm;

/** `a, b as c` as `[["a", "a"], ["b", "c"]]`. */
function pairsOf(list) {
  return list.split(", ").map((item) => {
    const [name, alias = name] = item.split(" as ");
    return [name, alias];
  });
}

function rewriteImport(_line, whole, list, source) {
  const required = `require(${source});`;
  const lines = whole ? [`const ${whole} = ${required}`] : [];
  if (list) lines.push(`const { ${list.replaceAll(" as ", ": ")} } = ${required}`);
  return lines.join("\n") || required;
}

/** A variable that a class sets in its static block has its value by the time it is exported. */
function mayChange(code, name) {
  const escaped = name.replaceAll("$", "\\$");
  const setOnLoad = new RegExp(`^  static {\\n(?:    .*\\n)*?    ${escaped} = `, "m");
  return new RegExp(`^let ${escaped}[ ;]`, "m").test(code) && !setOnLoad.test(code);
}

export function toCommonJs(code, fileName) {
  const rewriteExport = (_line, list, source) =>
    pairsOf(list)
      .map(([name, alias]) => {
        if (source) return `exports.${alias} = require(${source}).${name};`;
        if (mayChange(code, name)) {
          throw new Error(`${fileName} exports the variable ${name}, whose changes would be lost`);
        }
        return `exports.${alias} = ${name};`;
      })
      .join("\n");
  const body = code.replace(IMPORT, rewriteImport).replace(EXPORT, rewriteExport);
  const [left] = /^(import|export) .*/m.exec(body) ?? [];
  if (left) throw new Error(`${fileName} has a statement with no CommonJS form: ${left}`);
  // Without the mark, a loader would take the whole module for its default export.
  const mark = body.includes("\nexports.default = ") ? "exports.__esModule = true;\n" : "";
  return `"use strict";\n${mark}${body}`;
}

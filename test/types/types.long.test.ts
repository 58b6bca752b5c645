import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, test } from "vitest";

test("client types follow from the definitions, and wrong calls do not compile", () => {
  const program = ts.createProgram([fileURLToPath(new URL("api.ts", import.meta.url))], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    types: ["node"],
  });
  const problems = ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const line = file.getLineAndCharacterOfPosition(start).line + 1;
    return `line ${line}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
  });
  expect(problems).toEqual([]);
});

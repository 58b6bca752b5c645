import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, test } from "vitest";

test("client types follow from the definitions, and wrong calls do not compile", () => {
  const files = ["api.ts", "labels.ts"].map((name) =>
    fileURLToPath(new URL(name, import.meta.url)),
  );
  const program = ts.createProgram(files, {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    types: ["node"],
  });
  const problems = ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const line = file.getLineAndCharacterOfPosition(start).line + 1;
    return `${file.fileName}:${line}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
  });
  expect(problems).toEqual([]);
});

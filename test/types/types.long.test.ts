import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, test } from "vitest";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const program = ts.createProgram(["api.ts", "labels.ts", "statistics.ts", "flows.ts"].map(pathOf), {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  types: ["node"],
});

test("client types follow from the definitions, and wrong calls do not compile", () => {
  const problems = ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const line = file.getLineAndCharacterOfPosition(start).line + 1;
    return `${file.fileName}:${line}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
  });
  expect(problems).toEqual([]);
});

test("an editor shows the types of followers by their names", () => {
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(pathOf("flows.ts")));
  const hovered = checker.getTypeOfSymbol(checker.tryGetMemberInModuleExports("hovered", module));
  const texts = hovered
    .getProperties()
    .map((each) => [each.name, checker.typeToString(checker.getTypeOfSymbol(each))]);
  expect(Object.fromEntries(texts)).toEqual({
    minute: expect.stringMatching(/^Follower<RollingClient<never, WeightedFigures.{0,60}$/),
    closes: "Follower<RollingClient<never, unknown>>",
    days: "Follower<BucketsClient<unknown>>",
    p99: "Follower<HistoryClient<number>>",
    slow: "AlertClient",
    definition: 'FollowerDefinition<AlertClient, "latency">',
  });
});

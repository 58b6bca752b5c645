// Compares each entry point's declarations with its report in api/. `--update` rewrites the reports.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const update = process.argv.includes("--update");

for (const [path, { module }] of Object.entries(exports)) {
  if (!module) continue;
  const reportFileName = path === "." ? "velarium" : path.slice(2);
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: resolve(module.replace(/dist(.*)js$/, "dist/lib/types$1d.ts")),
      newlineKind: "lf",
      compiler: { tsconfigFilePath: resolve("tsconfig.json"), skipLibCheck: true },
      apiReport: {
        enabled: true,
        reportFileName,
        reportFolder: resolve("api"),
        reportTempFolder: resolve("temp"),
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: "error" } },
        extractorMessageReporting: { default: { logLevel: "none" } },
        tsdocMessageReporting: { default: { logLevel: "none" } },
      },
    },
  });
  const { succeeded } = Extractor.invoke(config, { localBuild: update });
  const report = readFileSync(`temp/${reportFileName}.api.md`, "utf8");
  const undocumented = report.match(/(?<=^\/\/ @public \(undocumented\)\n)export .*/gm) ?? [];
  const untyped = report.match(/^.*\bany\b.*$/gm) ?? [];
  const problems = [
    ...(succeeded ? [] : ["the API has changed; if that is meant, run `npm run api`"]),
    ...undocumented.map((line) => `no doc comment: ${line}`),
    ...untyped.map((line) => `any in a public type: ${line}`),
  ];
  for (const problem of problems) console.error(`${reportFileName}: ${problem}`);
  if (problems.length > 0) process.exitCode = 1;
}

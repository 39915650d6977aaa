// Compares the built types of each entry with its report in api/. With --write, it rewrites the reports.
import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { entries } from "./entries.mjs";
import { root } from "./packages.mjs";

const isWriting = process.argv.includes("--write");
const reportFolder = join(root, "api");
const typesOf = ({ source }) => join(root, source.replace("src/", "dist/types/").replace(/\.ts$/, ".d.ts"));
const { compilerOptions } = JSON.parse(readFileSync(join(root, "tsconfig.json"), "utf8"));
const { target, module, lib, types } = compilerOptions;
const silent = { logLevel: "none", addToApiReportFile: false };

const configs = entries.map((entry) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: join(root, "package.json"),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: typesOf(entry),
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target, module, lib, types, strict: true, skipLibCheck: true },
          files: [typesOf(entry)],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: entry.name,
        reportFolder,
        reportTempFolder: join(root, ".cache/api"),
        // A type that an export mentions is as much a promise as the export.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: silent }, tsdocMessageReporting: { default: silent } },
    },
  }),
);

mkdirSync(reportFolder, { recursive: true });
const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: entries.map(typesOf) });
const messageCallback = (message) => {
  message.handled = message.logLevel === "info";
};
const options = { compilerState, localBuild: isWriting, printApiReportDiff: !isWriting, messageCallback };
const failed = configs.filter((config) => !Extractor.invoke(config, options).succeeded);

const orphans = readdirSync(reportFolder).filter((file) => !entries.some(({ name }) => file === `${name}.api.md`));
for (const file of orphans) {
  if (isWriting) rmSync(join(reportFolder, file));
  else console.error(`api/${file} belongs to no entry.`);
}
if (failed.length > 0 || (orphans.length > 0 && !isWriting)) {
  if (!isWriting) console.error("The public types differ from api/. If the change is meant, run `npm run api`.");
  process.exitCode = 1;
}

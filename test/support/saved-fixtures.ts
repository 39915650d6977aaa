// The files in test/fixtures/saved: a folder for each format version. A file that has been released is never rewritten.
import { readdirSync, readFileSync } from "node:fs";
import { entries } from "../../scripts/entries.mjs";

export const FOLDER = new URL("../fixtures/saved/", import.meta.url);

export const fixture = (name, version = "v1") =>
  JSON.parse(readFileSync(new URL(`${version}/${name}.json`, FOLDER), "utf8"));

export const fixtures = () =>
  readdirSync(FOLDER).flatMap((version) =>
    readdirSync(new URL(version, FOLDER)).map((file) => {
      const name = file.replace(/\.json$/, "");
      return { name, version, ...fixture(name, version) };
    }),
  );

/** The exports of the main entry and of each method's, by specifier. */
export const ENTRIES = Object.fromEntries(
  await Promise.all(
    entries
      .filter(({ specifier, source }) => specifier === "splinery" || source.includes("methods/"))
      .map(async ({ specifier, source }) => [specifier, await import(/* @vite-ignore */ `../../${source}`)]),
  ),
);

/** Opens a file with its entry's own function, or the main one's if it has none. */
export function openerOf({ entry, saved }) {
  const main = ENTRIES.splinery;
  return saved.kind === "totals" ? main.loadTotals : (ENTRIES[entry].load ?? main.load);
}

/** Each field of a file, as its parent and key. Of a long array, only the ends. */
export function* places(parent) {
  for (const key of Object.keys(parent)) {
    if (Array.isArray(parent) && parent.length > 8 && key > 1 && key < parent.length - 2) continue;
    yield [parent, key];
    if (typeof parent[key] === "object" && parent[key] !== null) yield* places(parent[key]);
  }
}

/** What a user would ask of a fit, as lists of numbers. */
export async function answersOf(opened, at) {
  const fit = "merge" in opened ? await opened.fit({ lambda: [1, 2] }) : opened;
  const { estimate, se, upper } = fit.band(at);
  const answers = {
    estimate,
    se,
    upper,
    edf: [fit.edf],
    lambda: fit.lambda,
    survival: fit.survival?.(at, { times: [0.3, 1] }).flatMap((band) => [...band.estimate, ...band.upper]),
    changePoints: fit.changePoints?.().map((own) => +own.at),
    newRows: "df" in fit ? fit.band(at, { kind: "prediction" }).upper : undefined,
    classes: fit.classes && Array.from(fit.classify(at), (label) => fit.classes.indexOf(label)),
  };
  return Object.fromEntries(
    Object.entries(answers).flatMap(([name, values]) => (values ? [[name, Array.from(values)]] : [])),
  );
}

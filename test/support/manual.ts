// Reads the project's Markdown pages: their fenced blocks, links and anchors.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./command.ts";

const FENCE = /^ *```(\w*)\n(.*?)^ *```$/gms;

export const pages = [".", "docs", "demo", "examples"].flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name)),
);

export const textOf = (page) => readFileSync(join(root, page), "utf8");

export const blocksOf = (page, ...languages) =>
  Array.from(textOf(page).matchAll(FENCE))
    .filter(([, language]) => languages.includes(language))
    .map(([, , code]) => code);

const proseOf = (page) => textOf(page).replace(FENCE, "");

export const linksOf = (page) =>
  Array.from(
    proseOf(page)
      .replace(/`[^`\n]*`/g, "code")
      .matchAll(/\]\(([^)\s]+)/g),
    ([, target]) => target,
  ).filter((target) => !/^[a-z]+:/.test(target));

/** The anchors that GitHub gives the headings. */
export function anchorsOf(page) {
  const anchors = [];
  for (const [, heading] of proseOf(page).matchAll(/^#+ (.*)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; anchors.includes(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.push(anchor);
  }
  return anchors;
}

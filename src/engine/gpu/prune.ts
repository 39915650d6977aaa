/** A program without the functions and constants that its entry point cannot reach. */
export function pruned(program: string): string {
  const declarations = [""];
  let depth = 0;
  for (const piece of program.replace(/\/\/.*/g, "").split(/([{};])/)) {
    declarations[declarations.length - 1] += piece;
    depth += +(piece === "{") - +(piece === "}");
    if (depth === 0 && (piece === "}" || piece === ";")) declarations.push("");
  }
  // An entry point begins with its attributes, and so has no name here.
  const names = declarations.map((text) => /^\s*(?:fn|const)\s+(\w+)/.exec(text)?.[1]);
  const reached = new Set(declarations.filter((_, at) => !names[at]));
  const byName = new Map(names.map((name, at) => [name, declarations[at]]));
  for (const text of reached) for (const word of text.match(/\w+/g) ?? []) reached.add(byName.get(word) ?? text);
  return declarations.filter((text) => reached.has(text)).join("");
}

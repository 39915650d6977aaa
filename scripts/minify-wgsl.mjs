// Minifies a piece of a shader. A piece is joined to others at run time, so only what is local to a function is renamed.

const TOKEN = /[A-Za-z_]\w*|(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\w*|[-+*/%&|^<>=!]+|\S/gi;
const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
const SHORT_NAMES = [...LETTERS, ...LETTERS.flatMap((letter) => [..."0123456789"].map((digit) => letter + digit))];

const isWord = (token) => /^\w/.test(token);
const isOperator = (token) => /^[-+*/%&|^<>=!]/.test(token);

/** Renames the parameters and locals of one function, given from `fn` to its last brace. */
function renameLocals(tokens) {
  const scopes = [{ names: new Map() }];
  const outside = new Set();
  const slots = new Map();
  const living = () => scopes.reduce((count, { names }) => count + names.size, 0);
  // A name is in scope only after its statement, and a parameter only in the body.
  let pending = [];
  const declare = (at) => {
    slots.set(at, living() + pending.length);
    pending.push(at);
  };
  const settle = () => {
    for (const at of pending) scopes.at(-1).names.set(tokens[at], slots.get(at));
    pending = [];
  };
  let inBody = false;
  for (const [at, token] of tokens.entries()) {
    const before = tokens[at - 1];
    if (token === ";") settle();
    else if (token === "for") scopes.push({ names: new Map(), isLoop: true });
    else if (token === "{") {
      settle();
      inBody = true;
      scopes.push({ names: new Map() });
    } else if (token === "}") {
      scopes.pop();
      if (scopes.at(-1).isLoop) scopes.pop();
    } else if (!isWord(token) || before === ".") continue;
    else if (inBody ? ["let", "var", "const"].includes(before) : tokens[at + 1] === ":") declare(at);
    else {
      const slot = scopes.findLast(({ names }) => names.has(token))?.names.get(token);
      if (slot === undefined) outside.add(token);
      else slots.set(at, slot);
    }
  }
  const free = SHORT_NAMES.filter((name) => !outside.has(name));
  return tokens.map((token, at) => (slots.has(at) ? free[slots.get(at)] : token));
}

/** The index just past the brace that closes the first one from `start`. */
function endOfBody(tokens, start) {
  let at = tokens.indexOf("{", start);
  for (let depth = 1; depth > 0 && at < tokens.length; ) depth += { "{": 1, "}": -1 }[tokens[++at]] ?? 0;
  return at + 1;
}

export function minifyWgsl(source) {
  const tokens = source.replace(/\/\/.*/g, "").match(TOKEN) ?? [];
  for (let at = tokens.indexOf("fn"); at >= 0; at = tokens.indexOf("fn", at + 1)) {
    const renamed = renameLocals(tokens.slice(at, endOfBody(tokens, at)));
    tokens.splice(at, renamed.length, ...renamed);
  }
  const wouldFuse = (left, right) => [isWord, isOperator].some((is) => is(left) && is(right));
  return tokens.map((token, at) => (at > 0 && wouldFuse(tokens[at - 1], token) ? ` ${token}` : token)).join("");
}

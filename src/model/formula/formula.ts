// From a formula's tree to a description of its model.
import { checkBoolean, suggestion } from "../../data/checks.ts";
import { InputError } from "../../data/errors.ts";
import { columnsIn, compile, FUNCTION_NAMES, findNonArithmetic } from "./arithmetic.ts";
import {
  byMargin,
  type Input,
  type ModelDescription,
  SMOOTH_TERM_OPTIONS,
  smoothTerm,
  subjectTerm,
  type TermDescription,
} from "./description.ts";
import { fromFactorSmooth, fromMgcv, MGCV_OPTIONS } from "./mgcv.ts";
import { type Argument, formulaError, isPi, parse, print, type Syntax } from "./syntax.ts";

export type Call = Extract<Syntax, { call: string }>;
/** A term, or the intercept put in or taken out. */
export type Item = TermDescription | { kind: "intercept"; present: boolean };

const MOST_TERMS = 1000;
const CONSTANTS = new Map<string, unknown>(
  Object.entries({ TRUE: true, true: true, T: true, FALSE: false, false: false, F: false, NA: null, null: null }),
);

export const isCall = (node: Syntax, ...names: string[]): node is Call => "call" in node && names.includes(node.call);

export const inputLabel = ({ expression, asFactor }: Input): string =>
  asFactor ? `factor(${print(expression)})` : print(expression);

/** Unlike the label, this tells log(x) from a column of that name. */
export const inputKey = ({ expression, asFactor }: Input): string =>
  asFactor ? `factor(${print(expression, true)})` : print(expression, true);

const keyOf = (item: Item): string =>
  item.kind === "linear"
    ? item.inputs.map(inputKey).sort().join(":")
    : JSON.stringify(item, (name, value) => (name === "at" ? undefined : value));

function distinct<T extends Item>(items: T[]): T[] {
  const seen = new Set<string>();
  return items.filter((item) => seen.size < seen.add(keyOf(item)).size);
}

export class Reader {
  /** The linear inputs, numbered as they first appear. As in R, that is their order within an interaction. */
  private readonly places = new Map<string, number>();

  constructor(private readonly formula: string) {}

  fail(node: { at?: number }, message: string): never {
    throw formulaError(this.formula, node.at, message);
  }

  /** Gives any complaint the node's place. */
  private within<T>(node: Syntax, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof InputError ? this.fail(node, error.message) : error;
    }
  }

  input(node: Syntax): Input {
    if (isPi(node)) return { expression: { column: "pi", at: node.at } };
    if (isCall(node, "factor", "as.factor") && node.args.length === 1)
      return { ...this.input(node.args[0]), asFactor: true };
    const odd = findNonArithmetic(node);
    if (odd && "call" in odd && /^[\p{L}_.]/u.test(odd.call)) {
      const names = ["s", "te", "ti", "re", "factor", "offset", ...FUNCTION_NAMES];
      if (odd.call === "Surv")
        this.fail(odd, 'Surv() is the response of a Cox model; fit it with the cox of "splinery/survival"');
      if (odd.call === "t2") this.fail(odd, "t2() is not available; use te(), or ti() beside the main effects");
      if (FUNCTION_NAMES.includes(odd.call)) this.fail(odd, `${odd.call}() takes one argument`);
      this.fail(
        odd,
        names.includes(odd.call)
          ? `${odd.call}() cannot be used here`
          : `there is no function "${odd.call}"${suggestion(odd.call, names)}`,
      );
    }
    if (odd)
      this.fail(
        odd,
        "text" in odd
          ? "a column's name goes bare or in backticks, not in quotes"
          : "this cannot be computed from columns",
      );
    if (columnsIn(node).length === 0) this.fail(node, "expected a column");
    return { expression: node };
  }

  protected constant(node: Syntax): unknown {
    if ("text" in node) return node.text;
    if ("column" in node) return CONSTANTS.has(node.column) ? CONSTANTS.get(node.column) : node.column;
    if (isCall(node, "c", "list")) return node.args.map((arg) => this.constant(arg));
    if (findNonArithmetic(node) || columnsIn(node).length > 0) {
      this.fail(node, "expected a number, a string, or a list such as c(0, 12)");
    }
    return compile(node, () => new Float64Array(0))(0);
  }

  /** Sorts a call's arguments into inputs and options. */
  protected split({ call, args }: Call, names: readonly string[], inputNames: string[]) {
    const options: Record<string, unknown> = {};
    const named: Record<string, Input> = {};
    for (const arg of args.filter(({ keyword }) => keyword) as Required<Argument>[]) {
      const { keyword } = arg;
      if (!names.includes(keyword)) this.fail(arg, `${call}() has no option "${keyword}"${suggestion(keyword, names)}`);
      if (keyword in options || keyword in named) this.fail(arg, `${keyword} is given twice`);
      if (!inputNames.includes(keyword)) options[keyword] = this.constant(arg);
      else named[keyword] = this.input("text" in arg ? { column: arg.text, at: arg.at } : arg);
    }
    return { inputs: args.filter(({ keyword }) => !keyword).map((arg) => this.input(arg)), options, named };
  }

  /** s(t, subject=id), and mgcv's s(t, id, bs="fs"). */
  private subjectCurves(node: Call, subject?: Syntax): TermDescription {
    const names = [...SMOOTH_TERM_OPTIONS, ...MGCV_OPTIONS, "xt"];
    const { inputs, options, named } = this.split(
      { ...node, args: node.args.filter((arg) => arg !== subject) },
      names,
      ["by"],
    );
    const groups = subject && this.groups("text" in subject ? { column: subject.text, at: subject.at } : subject);
    const group = groups ? { expression: groups[0] } : inputs.pop();
    if (groups && groups.length > 1)
      this.fail(node, "subject takes a column or a:b; give each level of a nesting its own term");
    if (!group || inputs.length === 0)
      this.fail(node, "s() needs a covariate and a subject here, as in s(t, subject=id)");
    const isMgcv = options.bs === "fs";
    if (!isMgcv && "xt" in options) this.fail(node, 'xt serves only bs="fs"');
    return this.within(node, () => ({
      ...subjectTerm(inputs, group, named.by, (isMgcv ? fromFactorSmooth : fromMgcv)(options), isMgcv),
      at: node.at,
    }));
  }

  private smooth(node: Call): TermDescription {
    const { at } = node;
    const [subject, again] = node.args.filter(({ keyword }) => keyword === "subject");
    if (again) this.fail(again, "subject is given twice");
    if (subject || node.args.some((arg) => arg.keyword === "bs" && this.constant(arg) === "fs"))
      return this.subjectCurves(node, subject);
    const { inputs, options, named } = this.split(node, [...SMOOTH_TERM_OPTIONS, ...MGCV_OPTIONS, "subject"], ["by"]);
    if (options.bs === "re") {
      const [group, slope = null, extra] = named.by ? [...inputs, named.by] : inputs;
      if (!group || extra) this.fail(node, 'bs="re" takes a factor, and at most one number for a slope');
      const alias = `s(${inputs.map(inputLabel).join(",")})`;
      const { lambda } = this.within(node, () => fromMgcv({ ...options, bs: undefined }));
      return { kind: "random", group, effects: [slope], lambda: lambda as number, alias, at };
    }
    if (inputs.length === 0) this.fail(node, "s() needs a covariate, as in s(x, k=20)");
    const isPlate = inputs.length > 1 || options.basis === "thin-plate";
    const own = this.within(node, () => fromMgcv(isPlate ? { bs: "tp", ...options } : options));
    return { ...smoothTerm(inputs, named.by, own), at };
  }

  private tensor(node: Call): TermDescription {
    const { inputs, options, named } = this.split(node, [...SMOOTH_TERM_OPTIONS, ...MGCV_OPTIONS, "np"], ["by"]);
    const { lambda, sp, fx, np, ...each } = options;
    if (np) this.fail(node, "np=TRUE is not available; the penalties are on each margin's own coefficients");
    if (inputs.length === 0) this.fail(node, `${node.call}() needs its covariates, as in ${node.call}(u, v)`);
    return this.within(node, () => ({
      kind: "surface",
      type: node.call as "te" | "ti",
      inputs,
      by: named.by,
      options: byMargin(each, inputs.length).map(fromMgcv),
      lambda: fromMgcv({ lambda, sp, fx }).lambda as number[],
      at: node.at,
    }));
  }

  private random(node: Call): TermDescription {
    const { inputs, options, named } = this.split(node, ["slope", "correlated", "lambda"], ["slope"]);
    const [group, ...slopes] = named.slope ? [...inputs, named.slope] : inputs;
    if (inputs.length === 0) this.fail(node, "re() needs a column of groups");
    const correlated = this.within(node, () => checkBoolean("correlated", options.correlated ?? false));
    if (slopes.length > 1 && !correlated) this.fail(node, "re() takes one slope, unless correlated=TRUE");
    const effects = correlated || slopes.length === 0 ? [null, ...slopes] : slopes;
    return { kind: "random", group, effects, lambda: options.lambda as number, at: node.at };
  }

  /** a:b is one group of their combinations, and a/b is a and a:b. */
  private groups(node: Syntax): Syntax[] {
    if (isCall(node, "(")) return this.groups(node.args[0]);
    if (isCall(node, "+", "-", "*", "^")) this.fail(node, "a group must be a column, a:b or a/b");
    if (!isCall(node, ":", "/")) return [this.input(node).expression];
    const [outer, inner] = node.args.map((arg) => this.groups(arg));
    const crossed = inner.map((own): Syntax => ({ call: ":", args: [outer[outer.length - 1], own], at: node.at }));
    return node.call === "/" ? [...outer, ...crossed] : crossed;
  }

  /** lme4's (1 + x | g), and (1 + x || g) for independent effects. */
  private bar({ call, args, at }: Call): TermDescription[] {
    const { intercept, terms } = this.gather(args[0]);
    const slopes = terms.map((item) =>
      item.kind === "linear" && item.inputs.length === 1
        ? item.inputs[0]
        : this.fail(item, "a random slope must be one numeric column"),
    );
    const effects = intercept ? [null, ...slopes] : slopes;
    if (effects.length === 0) this.fail({ at }, "this random term has no effects");
    const sets = call === "|" ? [effects] : effects.map((effect) => [effect]);
    return this.groups(args[1]).flatMap((expression) =>
      sets.map((own): TermDescription => ({ kind: "random", group: { expression }, effects: own, at })),
    );
  }

  private cross(node: Call, left: Item[], right: Item[]): Item[] {
    if (left.length * right.length > MOST_TERMS)
      this.fail(node, `the formula is past the limit of ${MOST_TERMS} terms`);
    return left.flatMap((a) =>
      right.map((b): Item => {
        if (a.kind !== "linear" || b.kind !== "linear") {
          return this.fail(
            node,
            "only linear terms and factors can interact; for a curve that varies with another column use s(x, by=z)",
          );
        }
        const inputs = [...new Map([...a.inputs, ...b.inputs].map((input) => [inputKey(input), input])).values()];
        const place = (input: Input): number => this.places.get(inputKey(input)) as number;
        return { kind: "linear", inputs: inputs.sort((u, v) => place(u) - place(v)), at: a.at };
      }),
    );
  }

  /** (a + b + c)^2 is the terms and their interactions up to that order. */
  private power(node: Call, base: Item[], exponent: Syntax): Item[] {
    if (!("number" in exponent) || !Number.isInteger(exponent.number) || exponent.number < 1)
      this.fail(exponent, "the order of the interactions must be a whole number, at least 1");
    let items = base;
    for (let order = 1; order < Math.min(exponent.number, base.length); order++)
      items = distinct(this.cross(node, base, items));
    return items;
  }

  protected items(node: Syntax): Item[] {
    if ("number" in node && (node.number === 0 || node.number === 1))
      return [{ kind: "intercept", present: node.number === 1 }];
    if (isCall(node, "+", "(")) return node.args.flatMap((arg) => this.items(arg));
    if (isCall(node, "-")) {
      const kept = node.args.length === 2 ? this.items(node.args[0]) : [];
      const removed = this.items(node.args[node.args.length - 1]);
      const keys = new Set(removed.map(keyOf));
      const flipped = removed.flatMap((item) =>
        item.kind === "intercept" ? [{ ...item, present: !item.present }] : [],
      );
      return [...kept.filter((item) => !keys.has(keyOf(item))), ...flipped];
    }
    if (isCall(node, ":", "*")) {
      const [left, right] = node.args.map((arg) => this.items(arg));
      return [...(node.call === "*" ? [...left, ...right] : []), ...this.cross(node, left, right)];
    }
    if (isCall(node, "^") && isCall(node.args[0], "(") && columnsIn(node.args[0]).length > 1)
      return this.power(node, this.items(node.args[0]), node.args[1]);
    if (isCall(node, "^", "/"))
      this.fail(
        node,
        `to compute with "${node.call}", wrap the term in I(), as in I(${print(node).slice(0, 40)})${node.call === "/" ? "; to nest b in a, write a + a:b" : ""}`,
      );
    if (isCall(node, "|", "||")) return this.bar(node);
    if (isCall(node, "s")) return [this.smooth(node)];
    if (isCall(node, "te", "ti")) return [this.tensor(node)];
    if (isCall(node, "re")) return [this.random(node)];
    if (isCall(node, "offset") && node.args.length === 1)
      return [{ kind: "offset", input: this.input(node.args[0]), at: node.at }];
    const input = this.input(node);
    if (!this.places.has(inputKey(input))) this.places.set(inputKey(input), this.places.size);
    return [{ kind: "linear", inputs: [input], at: node.at }];
  }

  gather(node: Syntax): Pick<ModelDescription, "intercept" | "terms"> {
    const items = this.items(node);
    const terms = distinct(items.filter((item) => item.kind !== "intercept"));
    if (terms.length > MOST_TERMS) this.fail(node, `the formula is past the limit of ${MOST_TERMS} terms`);
    return {
      intercept: items.findLast((item) => item.kind === "intercept")?.present ?? true,
      terms,
    };
  }
}

export function describeFormula(formula: string, Kind: typeof Reader = Reader): ModelDescription {
  const tree = parse(formula);
  const reader: Reader = new Kind(formula);
  if (!isCall(tree, "~"))
    reader.fail({ at: formula.length }, 'expected a "~" between the response and the terms, as in y ~ s(x)');
  const [left, right] = tree.args;
  if (isCall(left, "~")) reader.fail(tree, 'a formula has only one "~"');
  const [response, failures] =
    isCall(left, "cbind") && left.args.length === 2 ? left.args.map((arg) => reader.input(arg)) : [reader.input(left)];
  return { response, failures, ...reader.gather(right), formula };
}

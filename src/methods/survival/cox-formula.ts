// The formula of a Cox model: that of `gam`, with Surv() on the left, and tv() and strata() among the terms.
import { type Input, type ModelDescription, SMOOTH_TERM_OPTIONS } from "../../model/formula/description.ts";
import { type Call, type Item, isCall, Reader } from "../../model/formula/formula.ts";
import { COMPARISONS, type Comparison, parse, print, type Syntax } from "../../model/formula/syntax.ts";

/** A column of 0 and 1, or one compared with a constant. */
export interface EventDescription {
  input: Input;
  test?: { comparison: Comparison; value: unknown };
}

export interface Surv {
  start?: Input;
  stop: Input;
  /** Absent if every row ends in a failure. */
  event?: EventDescription;
}

export interface CoxDescription extends ModelDescription, Surv {
  /** The left side, as it is shown. */
  label: string;
  strata?: Input;
}

const SURV_KEYWORDS = ["time", "time2", "event"];
const ELSEWHERE = new Map(
  Object.entries({
    strata: "strata() must be a term of its own, joined to the others by +",
    frailty: "a frailty is written re(group) here, and is normal on the log hazard",
    pspline: "a smooth is written s(x) here",
    tt: "an effect that varies with time is written tv(x) here",
    cluster: "there are no robust standard errors; use bootstrap(fit, { cluster }), or a frailty re(group)",
  }),
);

class CoxReader extends Reader {
  readonly strata: Syntax[] = [];
  private time?: Input;

  private event(node: Syntax): EventDescription {
    if (isCall(node, "(", "I") && node.args.length === 1) return this.event(node.args[0]);
    if (!isCall(node, ...COMPARISONS)) return { input: this.input(node) };
    const [left, right] = node.args;
    const value = this.constant(right);
    if (value === null || typeof value === "object" || ("column" in right && typeof value === "string"))
      this.fail(right, "an event compares a column with a number, or with a string in quotes");
    return { input: this.input(left), test: { comparison: node.call as Comparison, value } };
  }

  surv(node: Syntax): Surv {
    if (!isCall(node, "Surv") || node.args.length < 1 || node.args.length > 3)
      this.fail(node, "the response must be Surv(time, event), or Surv(start, stop, event) for late entry");
    const odd = node.args.find(({ keyword }) => keyword && !SURV_KEYWORDS.includes(keyword));
    if (odd) this.fail(odd, `Surv() has no option "${odd.keyword}"; it takes right-censored times, and late entry`);
    const unnamed = node.args.filter(({ keyword }) => !keyword);
    const args = SURV_KEYWORDS.flatMap(
      (name) => node.args.find(({ keyword }) => keyword === name) ?? unnamed.shift() ?? [],
    );
    if (args.length < node.args.length) this.fail(node, "an argument of Surv() is given twice");
    const [start, stop, event] = args.length === 3 ? args : [undefined, ...args];
    this.time = this.input(stop as Syntax);
    return { start: start && this.input(start), stop: this.time, event: event && this.event(event) };
  }

  /** The sum without its strata, which are kept aside. */
  withoutStrata(node: Syntax): Syntax {
    if (isCall(node, "+")) return { ...node, args: node.args.map((arg) => this.withoutStrata(arg)) };
    if (!isCall(node, "strata")) return node;
    if (node.args.length === 0 || node.args.some(({ keyword }) => keyword))
      this.fail(node, "strata() takes one or more columns");
    this.strata.push(...node.args.map((arg) => this.input(arg).expression));
    return { number: 1 };
  }

  private varying(node: Call): Item {
    const names = SMOOTH_TERM_OPTIONS.filter((name) => name !== "by" && name !== "period");
    const { inputs, options } = this.split(node, names, []);
    if (inputs.length !== 1)
      this.fail(node, `tv() takes one covariate, and has ${inputs.length}; name its options, as in tv(x, k=16)`);
    return { kind: "smooth", x: this.time as Input, by: inputs[0], options, varying: true, at: node.at };
  }

  protected override items(node: Syntax): Item[] {
    const advice = "call" in node && ELSEWHERE.get(node.call);
    if (advice) this.fail(node, advice);
    return isCall(node, "tv") ? [this.varying(node)] : super.items(node);
  }
}

/** Factors are coded as beside an intercept, since the baseline hazard is one. */
export function describeCox(formula: string): CoxDescription {
  const tree = parse(formula);
  const reader: CoxReader = new CoxReader(formula);
  if (!isCall(tree, "~"))
    reader.fail({ at: formula.length }, 'expected a "~" before the terms, as in Surv(time, death) ~ s(age)');
  const surv = reader.surv(tree.args[0]);
  const { terms } = reader.gather(reader.withoutStrata(tree.args[1]));
  if (terms.every(({ kind }) => kind === "offset"))
    reader.fail(tree.args[1], "a Cox model needs at least one covariate, since it has no intercept");
  const strata =
    reader.strata.length > 0
      ? { expression: reader.strata.reduce((a, b) => ({ call: ":", args: [a, b] })) }
      : undefined;
  return { ...surv, label: print(tree.args[0]), response: surv.stop, intercept: true, terms, strata, formula };
}

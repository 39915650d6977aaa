// The formula of a kernel machine: that of `gam`, with kernel() among the terms.
import { checkChoice, checkInteger, checkNumber, checkPositive, reject } from "../../../data/checks.ts";
import { InputError } from "../../../data/errors.ts";
import { readLambdas } from "../../../fit/options.ts";
import type { ModelDescription, TermDescription } from "../../../model/formula/description.ts";
import { describeFormula, type Item, isCall, Reader } from "../../../model/formula/formula.ts";
import type { Syntax } from "../../../model/formula/syntax.ts";
import { KERNEL_TYPES, SMOOTHNESSES } from "./functions.ts";

/** Of a full-rank kernel, whose memory grows as the square of the rows and whose time as their cube. */
export const MOST_ROWS = 2000;
export const HIGHEST_DEGREE = 10;

export interface KernelOptions {
  type: (typeof KERNEL_TYPES)[number];
  nu: number;
  degree: number;
  gamma?: number[];
  centre?: number[];
  /** The rank. It is full if this is absent. */
  k?: number;
}

export type KernelDescription = Extract<TermDescription, { kind: "surface" }> & { kernel: KernelOptions };

export const isKernel = (term: TermDescription): term is KernelDescription => "kernel" in term;

const OWNERS = { nu: "matern", degree: "polynomial", centre: "polynomial" };

function readOptions(options: Record<string, unknown>, dimensions: number): KernelOptions {
  const type = checkChoice("type", options.type ?? "gaussian", KERNEL_TYPES);
  for (const [name, owner] of Object.entries(OWNERS))
    if (name in options && type !== owner) throw new InputError(`${name} is for type="${owner}"`);
  const each = (name: string, check: (name: string, value: unknown) => number): number[] | undefined => {
    const given = options[name];
    if (given === undefined) return undefined;
    const values = Array.isArray(given) ? given : Array(dimensions).fill(given);
    if (values.length !== dimensions) reject(name, given, `one value, or one for each of ${dimensions} covariates`);
    return values.map((value) => check(name, value));
  };
  return {
    type,
    nu: checkNumber("nu", options.nu ?? 1.5, "0.5, 1.5 or 2.5", (nu) => SMOOTHNESSES.includes(nu)),
    degree: checkInteger("degree", options.degree ?? 2, 1, HIGHEST_DEGREE),
    gamma: each("gamma", checkPositive),
    centre: each("centre", (name, value) => checkNumber(name, value, "a finite number", () => true)),
    k: options.k === undefined ? undefined : checkInteger("k", options.k, 1, MOST_ROWS),
  };
}

class KernelReader extends Reader {
  protected override items(node: Syntax): Item[] {
    if (!isCall(node, "kernel")) return super.items(node);
    const names = ["type", "gamma", "k", "by", "lambda", ...Object.keys(OWNERS)];
    const { inputs, options, named } = this.split(node, names, ["by"]);
    if (inputs.length === 0) this.fail(node, "kernel() needs its covariates, as in kernel(u, v)");
    try {
      // To the code that lists a model's columns, it is a surface like any other.
      const term: KernelDescription = {
        ...{ kind: "surface", type: "thin-plate", options: [], inputs, by: named.by, at: node.at },
        lambda: readLambdas(options.lambda, 1),
        kernel: readOptions(options, inputs.length),
      };
      return [term];
    } catch (error) {
      throw error instanceof InputError ? this.fail(node, `in kernel(), ${error.message}`) : error;
    }
  }
}

export const describeMachine = (formula: string): ModelDescription => describeFormula(formula, KernelReader);

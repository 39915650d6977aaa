// The priors of `mcmc` and of a variational fit.
import type { Option } from "commander";
import type { GammaPrior, Priors, SmoothnessPrior } from "../../inference/chains/priors.ts";
import { expected, flag, number, type Parser, repeatable } from "./parsers.ts";

export interface PriorFlags {
  lambdaPrior?: SmoothnessPrior[];
  scalePrior?: Priors["scale"];
  coefficientSd?: number;
}

function prior(...words: string[]): Parser<string | GammaPrior> {
  return (text) => {
    if (words.includes(text)) return text;
    const [shape, rate] = /^gamma:([^,]+),([^,]+)$/.exec(text)?.slice(1).map(Number) ?? [];
    const rule = `${words.join(", ")} or gamma:SHAPE,RATE with both above 0, as in gamma:1,0.005`;
    return shape > 0 && rate > 0 ? { shape, rate } : expected(rule);
  };
}

const positive: Parser<number> = (text) => (number(text) > 0 ? +text : expected("above 0"));

export function priorsOf({ lambdaPrior, scalePrior, coefficientSd }: PriorFlags): Priors {
  return {
    lambda: lambdaPrior?.length === 1 ? lambdaPrior[0] : lambdaPrior,
    scale: scalePrior,
    coefficients: coefficientSd === undefined ? undefined : { sd: coefficientSd },
  };
}

/** `mcmc` takes every model's flags beside its own, so those of a model need a prefix. */
export const priorFlags = (prefix: string = ""): Option[] => [
  repeatable(
    `--${prefix}lambda-prior <prior>`,
    "half-cauchy, fixed, or gamma:SHAPE,RATE on λ/σ²; for all, or each λ in turn",
    prior("half-cauchy", "fixed"),
  ),
  flag(
    `--${prefix}scale-prior <prior>`,
    "fixed, or gamma:SHAPE,RATE on 1/σ²; a density of 1/σ² by default",
    prior("fixed"),
  ),
  flag(`--${prefix}coefficient-sd <value>`, "what no penalty reaches is N(0, sd²·σ²); flat by default", positive),
];

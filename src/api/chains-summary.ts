import { lambdaNames, lambdaSeries, seriesOf } from "../inference/chains/monitor.ts";
import type { Sample } from "../inference/chains/sample.ts";
import { intervalOf } from "../inference/interval.ts";
import type { Fitted } from "../inference/problem.ts";
import { convergenceOf } from "../math/convergence.ts";
import { quantile } from "../math/quantile.ts";
import { meanOf } from "../math/vector.ts";
import { evaluateLinear } from "../model/model.ts";
import type { Chains } from "./chains.ts";
import { figure, page, table } from "./summary-text.ts";

export interface PosteriorParameter {
  name: string;
  /** The posterior mean; of a λ, whose tail is long, the median. */
  estimate: number;
  se: number;
  lower: number;
  upper: number;
  /** NaN for what was held, and with too few draws. */
  rhat: number;
  ess: number;
  /** Draw by draw. */
  values: Float64Array;
}

export interface ChainsSummary {
  level: number;
  parametric: PosteriorParameter[];
  /** Each λ, the edf, and where they were sampled the scale and θ. */
  smoothing: PosteriorParameter[];
  toString(): string;
}

const rounded = (value: number, digits: number): string => (Number.isNaN(value) ? "-" : value.toFixed(digits));
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function rowOf({ name, estimate, se, lower, upper, rhat, ess }: PosteriorParameter): string[] {
  if (!(lower < upper)) return [name, figure(estimate)];
  return [name, ...[estimate, se, lower, upper].map(figure), rounded(rhat, 3), rounded(ess, 0)];
}

export function summarizeChains(
  chains: Chains,
  sample: Sample,
  { record, model }: Fitted,
  level: number,
): ChainsSummary {
  const describe = (name: string, values: Float64Array, estimate: number = meanOf(values)): PosteriorParameter => {
    const { se, lower, upper } = intervalOf({ estimate, values }, 0, level, "no value");
    const { rhat, ess } = convergenceOf(values, sample.chains);
    return { name, estimate, se, lower, upper, rhat, ess, values };
  };
  const parametric = model.published.parametric().map(({ name, design }) => {
    const [mean] = evaluateLinear(design, sample.mean);
    const values = seriesOf(design.rows, 0, sample).map((departure) => mean + design.unit * departure);
    return describe(name, values, mean);
  });
  const smoothing = [
    ...lambdaNames(record).map((name, j) =>
      describe(name, lambdaSeries(sample, j), quantile(lambdaSeries(sample, j), 0.5)),
    ),
    describe("edf", sample.edf.slice()),
    ...(record.scaleIsKnown ? [] : [describe("scale", sample.scale.slice())]),
    ...Object.entries(sample.extras).map(([name, values]) => describe(name, values.slice())),
  ];
  const ends = [1 - level, 1 + level].map((twice) => `${+(50 * twice).toPrecision(6)}%`);
  const accepted = Object.entries(sample.acceptance).map(([move, share]) => `${move} ${(100 * share).toFixed(0)}%`);
  const lines = [
    `${record.response}: ${counted(sample.chains, "chain")} of ${counted(sample.draws, "draw")}, thinned by ${sample.thin} after a warm-up of ${sample.warmup}`,
    "",
    ...table(["", "estimate", "sd", ...ends, "R-hat", "ess"], [...parametric, ...smoothing].map(rowOf)),
    `worst R-hat ${rounded(chains.rhat, 3)}, least effective size ${rounded(chains.ess, 0)}, in the tails ${rounded(chains.essTail, 0)}`,
    ...(accepted.length > 0 ? [`accepted: ${accepted.join(", ")}`] : []),
  ];
  return Object.defineProperty({ level, parametric, smoothing }, "toString", {
    value: () => page(lines, chains.diagnostics.warnings),
  });
}

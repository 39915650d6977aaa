// The search for λ, set up from sums in place of rows.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { countOf, devianceOf } from "../../kernels/row-pass.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { workingColumns } from "../../model/additive/space.ts";
import { expand, projectGram, type Source } from "./irls.ts";
import { Judge } from "./judge.ts";
import { lambdaRanges } from "./lambda-range.ts";
import { type AdditiveTask, boundsOf, freeColumns, type Instance, identifiedSpace, type Setup } from "./setup.ts";
import { shearGram } from "./stream-shear.ts";
import { constantAt, GAUSSIAN, movedGram, type Sums } from "./stream-sums.ts";

export function needsRows(what: string): never {
  throw new InputError(`${what} needs the data rows, and a stream keeps only their totals; use gam on the rows`);
}

/** Where a shear starts, and its bounds. */
const SHEAR: [number, number, number] = [0, -1000, 1000];

export async function prepareFromSums(
  run: Run,
  layout: Layout,
  sums: Sums,
  { select, choose }: Pick<AdditiveTask, "select" | "choose">,
): Promise<Setup> {
  const n = countOf(sums.gram);
  if (n === 0) throw new InputError("no complete row with a weight above 0 has been added");
  const all = workingColumns(layout, (part) => sums.columnSums[layout.parts.indexOf(part)], select);
  const choice = choose(all.owners, layout);
  if (choice.criterion === "cv") needsRows("cross-validation");
  const { space, redundant } = identifiedSpace(layout, all, sums.gram);
  const { transform, owners } = space;
  const unpenalized = freeColumns(space, layout);
  const knownScale = choice.scale;
  if (n < unpenalized.free + +(knownScale === undefined)) {
    throw new InputError(
      `the model has ${unpenalized.free} unpenalized coefficients, so it needs more than the ${n} rows that it has`,
    );
  }
  // The rounding of the sums, and that of the responses themselves.
  const leastDeviance = 1e-14 * devianceOf(sums.gram) + 1e-28 * sums.weight * (sums.mean ** 2 || 1);
  const context = { run, space, knownScale, leastDeviance };
  const judge = new Judge({
    ...context,
    ...unpenalized,
    n,
    extras: 0,
    isGaussianInScale: true,
    saturated: (scale) => (sums.logWeights - n * Math.log(2 * Math.PI * scale)) / 2,
  });
  const origin = constantAt(layout, sums.mean);

  function instanceAt(shears: number[]): Instance {
    const own = shearGram(layout, sums.gram, shears);
    const source: Source = {
      family: GAUSSIAN.rows(),
      logJacobian: 0,
      async gram(_, beta) {
        const step = transform.expand(beta).map((value, j) => value - origin[j]);
        return projectGram(transform, movedGram(layout.shape, own.gram, step));
      },
      weightGradient: async (_, beta) => new Float64Array(beta.length),
    };
    return { layout: own.layout, source, judge, crossValidate: () => needsRows("cross-validation") };
  }

  const instances = new Map<string, Instance>();
  function at(x: Float64Array): Instance {
    const shears = Array.from(x.subarray(owners.length));
    const instance = instances.get(shears.join()) ?? instanceAt(shears);
    if (instances.size > 4) instances.clear();
    instances.set(shears.join(), instance);
    return instance;
  }

  const others = layout.spec.parts.flatMap((spec) => (spec.kind === "random" ? spec.shear.map(() => SHEAR) : []));
  const { source } = at(new Float64Array(owners.length + others.length));
  const start = await expand(run, source, transform.project(origin), "fisher");
  const ranges = lambdaRanges(space, start.gram);
  return { ...context, ...boundsOf(space, ranges, choice, others), choice, ranges, start, redundant, at };
}

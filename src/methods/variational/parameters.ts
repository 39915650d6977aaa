// The parameters that have a marginal posterior. The mean-field one comes from the factors. The refined one holds the
// parameter at each point of a grid, and takes the best bound over all else as its log density (Ormerod 2008, §4.4).
import { suggestion } from "../../data/checks.ts";
import { InputError, quote } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { lambdaNames } from "../../inference/chains/monitor.ts";
import { arrowSize } from "../../math/arrow.ts";
import { expandRow } from "../../math/sparse-rows.ts";
import { dot } from "../../math/vector.ts";
import { standardErrors } from "../../model/model.ts";
import { ascend, type State } from "./ascent.ts";
import type { Goal } from "./goal.ts";
import { type LogDensity, tabulate, type Walk } from "./marginal.ts";
import { shapesOf } from "./variances.ts";

interface Parameter extends Walk {
  /** The mean-field log density, at a distance from the centre. */
  plain(distance: number): number;
  holding(value: number): Goal;
}

const ANYWHERE: [number, number] = [-Infinity, Infinity];
/** A coefficient is held by one further row, whose error is this share of the coefficient's own. */
const PIN = 1e-2;
/** Of the log density at a point of a grid. */
const ENOUGH = 1e-4;

function coefficientsOf({ model, record }: AdditiveFit, goal: Goal): Parameter[] {
  const { transform, shape } = goal.space;
  return model.published.parametric().flatMap(({ name, design }) => {
    const raw = new Float64Array(arrowSize(transform.raw));
    expandRow(design.rows, 0, raw);
    const [spread] = standardErrors(design, model.covariance);
    const row = transform.project(raw).slice(0, shape.border);
    const centre = dot(row, model.parts.beta);
    // One that is aliased, or known to within rounding, has no density.
    if (!(spread > 1e-14 * Math.abs(centre))) return [];
    const firmness = Math.sqrt(record.scale) / (PIN * spread);
    const pinned = row.map((entry) => firmness * entry);
    return {
      ...{ name, kind: "coefficient", centre, spread, range: ANYWHERE },
      plain: (distance) => -((distance / spread) ** 2) / 2,
      holding: (value) => ({
        ...goal,
        flat: goal.flat - 1,
        priorRows: [...goal.priorRows, { row: pinned, shift: -firmness * value }],
      }),
    } satisfies Parameter;
  });
}

/** The log density of log(A/B), for independent gammas of mean 1 and these shapes. With shape Infinity, B is 1. */
const logRatioDensity = (z: number, a: number, b: number = Infinity): number =>
  a * z - (b === Infinity ? a * Math.exp(z) : (a + b) * Math.log1p((a / b) * Math.exp(z)));

function variancesOf({ record, instance }: AdditiveFit, goal: Goal, { factors }: State): Parameter[] {
  const { units, owners } = goal.space;
  const shapes = shapesOf(goal, factors);
  const last = owners.length;
  const [ofScale, logScale] = [shapes[last], Math.log(factors.scale)];
  const held = (j: number, value: number): Goal => ({
    ...goal,
    low: goal.low.slice().fill(value, j, j + 1),
    high: goal.high.slice().fill(value, j, j + 1),
  });
  const ofPenalties = lambdaNames(record).flatMap((name, j): Parameter[] => {
    if (shapes[j] === Infinity) return [];
    const logUnit = Math.log(units[j]);
    const [centre, low, high] = [factors.logLambda, goal.low, goal.high].map((all) => all[j] - logUnit);
    const lambda: Parameter = {
      ...{ name, kind: "lambda", centre, spread: Math.sqrt(1 / shapes[j] + 1 / ofScale), range: [low, high] },
      plain: (distance) => logRatioDensity(distance, shapes[j], ofScale),
      holding: (value) => held(j, value + logUnit),
    };
    const term = record.terms.find(({ label }) => label === instance.layout.terms[owners[j]].label);
    if (term?.sd === undefined || term.lambda.length > 1) return [lambda];
    const logSd = (logLambda: number): number => (logScale - logLambda) / 2;
    const sd: Parameter = {
      ...{ name: `sd of ${term.label}`, kind: "sd", centre: logSd(centre), range: [logSd(high), logSd(low)] },
      spread: 0.5 / Math.sqrt(shapes[j]),
      plain: (distance) => logRatioDensity(-2 * distance, shapes[j]),
      holding: (value) => ({ ...held(j, logUnit - 2 * value), byPrecision: j }),
    };
    return [lambda, sd];
  });
  const scale: Parameter = {
    ...{ name: "scale", kind: "scale", centre: logScale, spread: 1 / Math.sqrt(ofScale), range: ANYWHERE },
    plain: (distance) => logRatioDensity(-distance, ofScale),
    holding: (value) => held(last, value),
  };
  return ofScale === Infinity ? ofPenalties : [...ofPenalties, scale];
}

export function noSuchParameter(name: unknown, known: string[]): InputError {
  const hint = suggestion(String(name), known) || `; these have: ${known.slice(0, 20).map(quote).join(", ")}`;
  return new InputError(`${quote(name)} has no marginal posterior${hint}`);
}

/** Each refit starts from its neighbour on the grid. */
function refine(run: Run, parameter: Parameter, from: State): Promise<LogDensity> {
  return tabulate(parameter, true, () => {
    let latest = from;
    return async (value) => {
      const goal = parameter.holding(value);
      latest = await run.part(0.05, () => ascend(run, goal, latest.quadratic, latest.factors.x, ENOUGH));
      if (!latest.converged) run.warn(`a refit for the marginal of ${parameter.name} did not converge`);
      return latest.height;
    };
  });
}

export async function marginalsOf(
  run: Run,
  fit: AdditiveFit,
  goal: Goal,
  state: State,
  refined: boolean | readonly string[],
): Promise<LogDensity[]> {
  const parameters = [...coefficientsOf(fit, goal), ...variancesOf(fit, goal, state)];
  const names = parameters.map(({ name }) => name);
  const chosen = refined === true ? names : refined || [];
  for (const name of chosen) if (!names.includes(name)) throw noSuchParameter(name, names);
  const densities: LogDensity[] = [];
  let left = chosen.length;
  for (const parameter of parameters) {
    const { name, centre, plain } = parameter;
    densities.push(
      await (chosen.includes(name)
        ? run.part(1 / left--, () => refine(run, parameter, state))
        : tabulate({ ...parameter, range: ANYWHERE }, false, () => (value) => plain(value - centre))),
    );
  }
  return densities;
}

// A quantity draw by draw, with a line for each chain.
import * as Plot from "@observablehq/plot";
import type { Chains } from "../api/chains.ts";
import type { Fit } from "../api/fit.ts";
import { reject, suggestion } from "../data/checks.ts";
import { InputError, quote } from "../data/errors.ts";
import { extent } from "../math/vector.ts";
import { penaltyNames } from "./labels.ts";
import { type Panel, rangeOver, thinned, tinted } from "./panel.ts";
import { SERIES_ROLES } from "./theme.ts";

interface Trace {
  name: string;
  values: Float64Array;
  isPower?: boolean;
}

const MOST_STEPS = 250;

const strided = (values: ArrayLike<number>, first: number, count: number): Float64Array =>
  new Float64Array(count).map((_, item) => values[first + (item * values.length) / count]);

function tracesOf(fit: Fit, chains: Chains, names?: string | readonly string[]): Trace[] {
  if (!Number.isInteger(chains?.chains) || chains.lambda.length !== chains.length * fit.lambda.length)
    reject("chains", chains, "the awaited result of mcmc, for this fit");
  const { lambda, scale, theta, edf, length } = chains;
  const own: Trace[] = [
    ...penaltyNames(fit).map((name, j) => ({
      name,
      values: strided(lambda, j, length).map(Math.log10),
      isPower: true,
    })),
    { name: "scale", values: scale },
    ...(theta ? [{ name: "theta", values: theta }] : []),
    { name: "edf", values: edf },
  ];
  let coefficients: ArrayLike<number> | undefined;
  function find(name: string): Trace {
    const trace = own.find((other) => other.name === name);
    if (trace) return trace;
    const j = fit.coefficientNames.indexOf(name);
    const known = own.map((other) => other.name);
    if (j < 0)
      throw new InputError(
        `${quote(name)} is not a coefficient, nor one of ${known.join(", ")}${suggestion(String(name), fit.coefficientNames)}`,
      );
    if ("release" in chains) throw new InputError("a coefficient's trace needs chains that were run on this thread");
    coefficients ??= chains.coefficients().data;
    return { name, values: strided(coefficients, j, length) };
  }
  if (names !== undefined) return [names].flat().map(find);
  const moving = own.filter(({ values }) => extent(values)[1] - extent(values)[0] > 1e-9 * Math.abs(values[0]));
  return moving.length > 0 ? moving : [find(fit.coefficientNames[0])];
}

/** Of the first chains, as many as there are colours. */
export function tracePanels(fit: Fit, chains: Chains, names?: string | readonly string[]): Panel[] {
  return tracesOf(fit, chains, names).map(({ name, values, isPower }) => {
    const steps = thinned([...Array(chains.draws).keys()], MOST_STEPS);
    const lines = SERIES_ROLES.slice(0, chains.chains).map((role, chain) => ({
      role,
      y: Float64Array.from(steps, (step) => values[chain * chains.draws + step]),
    }));
    const x = { value: (step: number) => step + 1, label: "draw" };
    return {
      x: { name: "draw", range: [0, chains.draws] },
      y: { name, kind: isPower ? "power" : "number", range: rangeOver(...lines.map(({ y }) => y)) },
      marks: lines.map(({ role, y }) =>
        Plot.line(steps, {
          x,
          y: { value: y, label: isPower ? `log₁₀ ${name}` : name },
          strokeWidth: 0.7,
          strokeOpacity: 0.7,
          ...tinted(role),
        }),
      ),
    };
  });
}

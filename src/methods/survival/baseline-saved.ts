// The saved form of a baseline hazard. Its size is bounded whatever the rows, since steps past MOST_STEPS are merged.
import { variableReaders } from "../../api/load-layout.ts";
import type { Field } from "../../api/saved.ts";
import { addAt } from "../../math/runs.ts";
import { sum } from "../../math/vector.ts";
import type { AdditiveModel } from "../../model/additive/additive-model.ts";
import { type Baseline, curvesOf, landmarks, type Steps } from "./baseline.ts";

function saveSteps(steps: Steps, size: number): object {
  const ends = landmarks(steps);
  const merged = <T>(join: (first: number, end: number) => T): T[] =>
    ends.map((last, i) => join((ends[i - 1] ?? -1) + 1, last + 1));
  return {
    start: steps.start,
    end: steps.end,
    times: ends.map((f) => steps.times[f]),
    heights: merged((first, end) => sum(steps.heights.subarray(first, end))),
    variances: merged((first, end) => sum(steps.variances.subarray(first, end))),
    gradients: merged((first, end) => {
      const total = new Float64Array(size);
      for (let f = first; f < end; f++) addAt(total, 0, 1, steps.gradients, f * size, size);
      return Array.from(total);
    }).flat(),
  };
}

export function saveBaseline({ time, strata, mean, steps }: Baseline): object {
  return {
    time,
    ...(strata !== undefined && { strata }),
    mean: { offset: mean.offset, row: Array.from(mean.row), covariates: Array.from(mean.covariates) },
    steps: steps.map((own) => saveSteps(own, mean.row.length)),
  };
}

function readSteps(saved: Field, size: number): Steps {
  const [start, end] = [saved.get("start").number(), saved.get("end").number()];
  const times = saved.get("times").vector();
  if (!times.every((time, f) => (f === 0 ? time >= start : time > times[f - 1]) && time <= end))
    saved.get("times").fail(`rising, from ${start} to ${end}`);
  const amounts = (name: string): Float64Array =>
    Float64Array.from(saved.get(name).list((item) => item.number((value) => value >= 0, "at least 0"), times.length));
  const gradients = saved.get("gradients").vector(times.length * size);
  return { start, end, times, heights: amounts("heights"), variances: amounts("variances"), gradients };
}

export function readBaseline(saved: Field, { parts: { layout }, coefficients }: AdditiveModel): Baseline {
  const { variables } = layout.spec;
  const { number, factor } = variableReaders(variables);
  const strata = saved.get("strata").optional(factor);
  const mean = saved.get("mean");
  return {
    time: number(saved.get("time")),
    strata,
    mean: {
      offset: mean.get("offset").number(),
      row: mean.get("row").vector(coefficients.length),
      covariates: mean.get("covariates").vector(curvesOf(layout).length),
    },
    steps: saved
      .get("steps")
      .list((own) => readSteps(own, coefficients.length), strata === undefined ? 1 : variables[strata].levels?.length),
  };
}

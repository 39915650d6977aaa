// The same batches on a GPU and in float64, and how far apart they come out.

import type { BatchDiagnostics } from "../../engine/run.ts";
import { type Band, bootstrap, type Engine, GpuError, gam, smooth, smoothMany, sweep } from "../../index.ts";
import { evenlySpaced } from "../../math/vector.ts";

export interface Check {
  name: string;
  passed: boolean;
  /** The largest difference from float64, in `unit`. */
  difference: number;
  allowed: number;
  unit: string;
  message?: string;
}

interface Answer {
  values: number[];
  /** What each value's difference is measured in. */
  units: number[];
  batch: { length: number; diagnostics: BatchDiagnostics };
}

interface Trial extends Pick<Check, "name" | "allowed" | "unit"> {
  run(engine: Engine): Promise<Answer>;
}

/** If the CPU took over more than this share, the answer says little about the GPU. */
const MOST_REDONE = 0.1;

const x = evenlySpaced(0, 1, 120);
/** Looks like noise, and is the same everywhere. */
const jitter = (i: number): number => ((i * i * Math.SQRT2 + i * Math.E) % 1) - 0.5;
const series = (s: number): Float64Array => x.map((t, i) => Math.sin(6 * t + s) + jitter(i + x.length * s));
const at = evenlySpaced(0, 1, 25);

const ofBand = ({ lower, upper, se }: Band): Omit<Answer, "batch"> => ({
  values: [...lower, ...upper],
  units: [...se, ...se],
});

// The allowances are those of docs/accuracy.md.
const TRIALS: Trial[] = [
  {
    name: "edf at 200 values of λ",
    allowed: 0.002,
    unit: "edf",
    async run(engine) {
      const lambda = evenlySpaced(-3, 6, 200).map((power) => 10 ** power);
      const batch = await sweep(await smooth(x, series(0), { k: 20, engine }), { lambda });
      return { values: [...batch.edf], units: Array(batch.length).fill(1), batch };
    },
  },
  {
    name: "64 curves, each with its own λ",
    allowed: 0.02,
    unit: "standard errors",
    async run(engine) {
      const ys = Array.from({ length: 64 }, (_, s) => series(s));
      const batch = await smoothMany(x, ys, { k: 20, engine });
      const bands = ys.map((_, s) => batch.get(s).band(at));
      return {
        values: bands.flatMap(({ estimate }) => [...estimate]),
        units: bands.flatMap(({ se }) => [...se]),
        batch,
      };
    },
  },
  {
    name: "a band from 200 replicates",
    allowed: 0.02,
    unit: "standard errors",
    async run(engine) {
      const batch = await bootstrap(await smooth(x, series(0), { k: 20, engine }), { replicates: 200 });
      return { ...ofBand(await batch.band(at)), batch };
    },
  },
  {
    name: "a Poisson model's band from 40 replicates",
    allowed: 0.02,
    unit: "standard errors",
    async run(engine) {
      const y = series(0).map((value) => Math.round(5 * Math.exp(value)));
      const fit = await gam("y ~ s(x, k=8)", { x, y }, { family: "poisson", engine });
      const batch = await bootstrap(fit, { replicates: 40, reselect: false });
      return { ...ofBand(await batch.band(at)), batch };
    },
  },
];

async function check({ run, ...trial }: Trial, gpu: Engine, cpu: Engine): Promise<Check> {
  try {
    const [tried, exact] = [await run(gpu), await run(cpu)];
    const difference = Math.max(...exact.values.map((value, i) => Math.abs(tried.values[i] - value) / exact.units[i]));
    const { length, diagnostics } = tried.batch;
    const ranThere = diagnostics.backend === "gpu" && diagnostics.redone <= MOST_REDONE * length;
    const message = ranThere ? undefined : "the CPU had to do much of the work";
    return { ...trial, difference, passed: ranThere && difference <= trial.allowed, message };
  } catch (error) {
    if (!(error instanceof GpuError)) throw error;
    return { ...trial, difference: Number.NaN, passed: false, message: error.message };
  }
}

export async function selfTest(gpu: Engine, cpu: Engine, onProgress: (fraction: number) => void): Promise<Check[]> {
  const checks: Check[] = [];
  for (const trial of TRIALS) onProgress(checks.push(await check(trial, gpu, cpu)) / TRIALS.length);
  return checks;
}

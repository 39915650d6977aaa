// From the fit and its leverage at each site to edf, deviance and the criteria.
import { smallSampleTerm } from "../../kernels/criteria.ts";
import type { RowFamily } from "../../kernels/row-family.ts";
import { dot, sum } from "../../math/vector.ts";
import { isPlainGaussian } from "../../model/families.ts";
import type { Criterion, Settings } from "./options.ts";
import type { LocalRows } from "./rows.ts";
import type { Placed } from "./sites.ts";

export interface AtSites {
  eta: Float64Array;
  own: Float64Array;
}

export type Scores = Record<Criterion | "edf" | "deviance" | "pearson" | "logLik", number>;

export function devianceOf(
  family: RowFamily,
  y: Float64Array,
  weights: Float64Array | undefined,
  meanAt: (row: number) => number,
) {
  let total = 0;
  for (let row = 0; row < y.length; row++) total += (weights?.[row] ?? 1) * family.deviance(y[row], meanAt(row));
  return total;
}

/** What "auto" minimizes. AICc was made for local fits (Hurvich, Simonoff and Tsai 1998), and undersmooths least. */
export const usualCriterion = ({ family, scale }: Settings): Criterion =>
  !family.saturated || (scale === undefined && !isPlainGaussian(family)) ? "gcv" : scale === undefined ? "aicc" : "aic";

export class Scorer {
  readonly nullDeviance: number;
  /** The deviance of the rows less that of the sites. Without bins it is the same for every curve. */
  floor: number;
  /** If present, the deviance of binned rows is exact for every curve too. */
  readonly straddling?: Float64Array;
  private readonly saturated?: (scale: number, theta: number) => number;

  constructor(
    private readonly rows: LocalRows,
    readonly sites: Placed,
    private readonly family: RowFamily,
    private readonly settings: Settings,
  ) {
    const { mass, mean, scatter } = sites;
    const overall =
      mean[0] +
      dot(
        mass,
        mean.map((value) => value - mean[0]),
      ) /
        sum(mass);
    const ofSites = devianceOf(family, mean, mass, () => overall);
    const isGaussian = family.distribution.code === 0;
    this.floor = isGaussian ? sum(scatter) : devianceOf(family, rows.y, rows.weights, () => overall) - ofSites;
    this.nullDeviance = ofSites + this.floor;
    this.straddling = family.isLinear ? sites.straddling : undefined;
    this.saturated = settings.family.saturated?.(rows);
  }

  /** Tied rows of unequal weight differ in what leaving each one out does. */
  private inflationByRow({ eta, own }: AtSites): number {
    const { rows, sites, family } = this;
    let total = 0;
    rows.weights?.forEach((weight, row) => {
      const site = sites.siteOf[row];
      const mean = family.meanAt(eta[site]);
      const precision = weight / family.variance(mean[0]);
      total += precision * (rows.y[row] - mean[0]) ** 2 * inflation(own[site] * precision * mean[1] ** 2);
    });
    return total;
  }

  /** For a family, `cv` takes one step towards each fit without a row. */
  score(fit: AtSites): Scores {
    const { family, rows, sites, settings, straddling } = this;
    const { mass, mean, count, scatter } = sites;
    let [edf, deviance, pearson, heldOut] = [0, this.floor, 0, 0];
    for (let s = 0; s < mass.length; s++) {
      const mu = family.meanAt(fit.eta[s]);
      const variance = family.variance(mu[0]);
      const leverage = Math.min((fit.own[s] * mass[s] * mu[1] * mu[1]) / variance, 1);
      const squares = (scatter[s] + mass[s] * (mean[s] - mu[0]) ** 2) / variance;
      edf += leverage;
      deviance += mass[s] * family.deviance(mean[s], mu[0]);
      if (straddling && s > 0) deviance -= straddling[s - 1] * (fit.eta[s] - fit.eta[s - 1]) ** 2;
      pearson += squares;
      // A bin's share of a row is not a row, and cannot be left out alone.
      heldOut += squares * inflation(leverage / Math.max(1, count[s]));
    }
    if (rows.weights && !sites.bins && mass.length < rows.y.length) heldOut = this.inflationByRow(fit);
    const n = rows.y.length;
    deviance = Math.max(deviance, 0);
    const scale = settings.scale ?? Math.max(deviance / n, Number.MIN_VALUE);
    const logLik = (this.saturated?.(scale, family.theta) ?? Number.NaN) - deviance / (2 * scale);
    const parameters = edf + +(settings.scale === undefined);
    const aic = 2 * parameters - 2 * logLik;
    return {
      edf,
      deviance,
      pearson: family.isLinear ? deviance : pearson,
      logLik,
      aic,
      aicc: aic + smallSampleTerm(parameters, n),
      gcv: n - edf > 1e-6 ? (n * deviance) / (n - edf) ** 2 : Infinity,
      cv: Number.isNaN(heldOut) ? Infinity : (deviance + heldOut) / n,
    };
  }
}

/** The share by which a squared residual grows when its row is left out. */
const inflation = (leverage: number): number => (leverage < 1 - 1e-6 ? 1 / (1 - leverage) ** 2 - 1 : Number.NaN);

// The residual squares criterion and the refined selector (Fan and Gijbels §4.5 and 4.6). Each climbs a ladder of
// bandwidths and averages a score over a grid: all of it for a constant bandwidth, or piece by piece for a variable one.
import type { Run } from "../../../engine/run.ts";
import { neighbourDistance } from "../../../math/local/window.ts";
import { clamp } from "../../../math/minimize.ts";
import { quantile } from "../../../math/quantile.ts";
import { dot, evenlySpaced, extent, sum } from "../../../math/vector.ts";
import { biasFunctional, localNoise } from "../errors.ts";
import type { Sites } from "../sites.ts";
import { Smoother } from "../smoother.ts";
import { type WidthRule, widthFamily } from "../widths.ts";
import type { LocalForm } from "../window.ts";
import { kernelConstants } from "./constants.ts";

/** What a bandwidth is wanted for. The degree less the derivative is odd. */
export interface Target {
  sites: Sites;
  form: LocalForm;
  derivative: number;
  interval?: [number, number];
  /** If it is known. */
  scale?: number;
  /** The least bandwidth that bins resolve. */
  least: number;
  isVariable: boolean;
}

const RUNG = 1.1;
const RISES = 3;
/** Scores of thin windows are noisy, so rises count only once they are this far above the best. */
const CLEAR_RISE = 1.1;
/** Sites further than this many bandwidths leave even a Gaussian window thin. */
const GAUSSIAN_REACH = 2.5;
const GRID = 101;
const MOST_PIECES = 100;

/** Even points, less those in gaps, which would force every window to be as wide as the gap. */
function gridOver({ sites, form }: Target, [low, high]: [number, number], count: number): Float64Array {
  const [x] = sites.axes;
  const need = (point: number): number => neighbourDistance(x, point, Math.min(form.degree + 4, x.length));
  const inside = x.filter((point) => point >= low && point <= high);
  const atRanks = evenlySpaced(0, inside.length - 1, count).map((rank) => inside[Math.round(rank)]);
  if (inside.length === 0) return evenlySpaced(low, high, count);
  const bulk = atRanks[Math.floor(0.95 * count)] - atRanks[Math.floor(0.05 * count)];
  const most = Math.max(8 * quantile(atRanks.map(need), 0.5), bulk / 10);
  const even = evenlySpaced(low, high, count).filter((point) => need(point) <= most);
  return even.length >= count / 2 ? even : atRanks.filter((point) => need(point) <= most);
}

class Ladder {
  readonly grid: Float64Array;
  /** Runs of the grid, none empty. */
  private readonly pieces: number[][];
  private readonly pieceLength: number;

  constructor(
    private readonly run: Run,
    private readonly target: Target,
    interval: [number, number],
  ) {
    const n = sum(target.sites.count);
    const count = target.isVariable ? clamp(Math.floor(n / (10 * Math.log(n))), 1, MOST_PIECES) : 1;
    this.grid = gridOver(target, interval, Math.max(GRID, 16 * count));
    const [low, high] = extent(this.grid);
    this.pieceLength = (high - low) / count;
    const pieces = Array.from({ length: count }, (): number[] => []);
    for (const [g, at] of this.grid.entries())
      pieces[Math.min(Math.floor((at - low) / this.pieceLength) || 0, count - 1)].push(g);
    this.pieces = pieces.filter((piece) => piece.length > 0);
  }

  /** `score` is of the polynomial in hand, and NaN if its window will not do. Undefined if no bandwidth would. */
  async climb(degree: number, factor: number, score: (fit: Smoother, g: number) => number) {
    const { sites, form, least } = this.target;
    const [low, high] = extent(sites.axes[0]);
    const bottom = Math.min((high - low) / sum(sites.count), this.pieceLength / 4 || Infinity);
    let width = bottom;
    const fit = new Smoother(sites, { ...form, degree }, (_, out) => void out.fill(width));
    const steps = new Float64Array(this.grid.length);
    for (const piece of this.pieces) {
      let [best, last, rises] = [Infinity, Infinity, 0];
      // Past half the range only for want of a window that will do.
      for (width = bottom; rises < RISES && width <= (high - low) * (best < Infinity ? 0.5 : 2); width *= RUNG) {
        let total = width < least ? Number.NaN : 0;
        for (let i = 0; i < piece.length && !Number.isNaN(total); i++) {
          const g = piece[i];
          const isThin = GAUSSIAN_REACH * width < neighbourDistance(sites.axes[0], this.grid[g], degree + 1);
          const isSound = !isThin && fit.moveTo([this.grid], g) && fit.solver.widening === 1;
          total += isSound ? score(fit, g) : Number.NaN;
        }
        if (Number.isNaN(total)) continue;
        rises = total > last && total > CLEAR_RISE * best ? rises + 1 : 0;
        last = total;
        if (total < best) for (const g of piece) steps[g] = factor * width;
        best = Math.min(best, total);
        await this.run.breathe();
      }
      if (best === Infinity) return undefined;
    }
    return this.ruleFrom(steps);
  }

  /** A step function is smoothed by a mean over one piece to each side. */
  private ruleFrom(steps: Float64Array): WidthRule {
    const { grid, pieceLength } = this;
    if (this.pieces.length === 1) return { kind: "constant", lambda: [steps[0]] };
    const at = [...new Set(grid)];
    const smooth = at.map((point) => {
      const weights = grid.map((other) => Math.max(0, 1 - ((other - point) / pieceLength) ** 2));
      return dot(weights, steps) / sum(weights);
    });
    const median = quantile(Float64Array.from(smooth), 0.5);
    return { kind: "variable", lambda: [median], profile: { at, ratio: smooth.map((width) => width / median) } };
  }

  residualSquares(degree: number, derivative: number): Promise<WidthRule | undefined> {
    const { adjustment } = kernelConstants(this.target.form.kernel, degree, derivative);
    return this.climb(degree, adjustment, (fit) => {
      const { working, rows, precision } = localNoise(fit);
      if (rows < degree + 2 - 1e-9) return Number.NaN;
      return working * (1 + (degree + 1) * precision * fit.solver.variance(fit.functional([0])));
    });
  }
}

export async function residualSquares(run: Run, target: Target): Promise<WidthRule | undefined> {
  const { sites, form, interval, derivative } = target;
  if (sites.mass.length < form.degree + 2) return undefined;
  return new Ladder(run, target, interval ?? extent(sites.axes[0])).residualSquares(form.degree, derivative);
}

/** Minimizes the mean squared error, as a pilot fit estimates it. A constant bandwidth ignores 5% of the range at each end. */
export async function refine(run: Run, target: Target): Promise<{ rule: WidthRule; pilot: WidthRule } | undefined> {
  const { sites, form, derivative } = target;
  const { degree } = form;
  if (sites.mass.length < degree + 4) return undefined;
  const [low, high] = extent(sites.axes[0]);
  const margin = target.isVariable ? 0 : 0.05 * (high - low);
  const trimmed: [number, number] = [low + margin, high - margin];
  const holdsBulk = sites.axes[0].filter((at) => at > trimmed[0] && at < trimmed[1]).length > sites.mass.length / 2;
  const ladder = new Ladder(run, target, target.interval ?? (holdsBulk ? trimmed : [low, high]));
  const pilotRule = await ladder.residualSquares(degree + 2, degree + 1);
  if (!pilotRule) return undefined;
  const pilot = new Smoother(sites, { ...form, degree: degree + 2 }, widthFamily(pilotRule, sites)(pilotRule.lambda));
  const known = Array.from(ladder.grid, (_, g) => {
    pilot.moveTo([ladder.grid], g);
    return { taylor: pilot.solver.taylor.slice(), scale: target.scale ?? localNoise(pilot).scale };
  });
  const rule = await ladder.climb(degree, 1, (fit, g) => {
    if (fit.solver.window.count < degree + 2 && localNoise(fit).rows < degree + 2) return Number.NaN;
    // A pilot with no rows to spare says nothing of this point.
    if (Number.isNaN(known[g].scale)) return 0;
    const functional = fit.functional([derivative]);
    const bias = dot(biasFunctional(fit, pilot, functional, degree + 2), known[g].taylor);
    return bias ** 2 + known[g].scale * fit.solver.variance(functional);
  });
  return rule && { rule, pilot: pilotRule };
}

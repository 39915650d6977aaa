// The points at which a fit has coefficients, for draws to move. A draw's departure is straight between them.
import { clamp } from "../../math/minimize.ts";
import { countBelow } from "../../math/sorted.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { factorial } from "../../math/special.ts";
import { evenlySpaced } from "../../math/vector.ts";
import { kernelSpread } from "./choice/constants.ts";
import type { Smoother } from "./smoother.ts";

/** Nodes in a standard deviation of the kernel, and the bounds on their count along an axis: for a curve, and a surface. */
const DENSITY = [4, 2];
const COUNTS: [number, number][] = [
  [50, 2000],
  [12, 50],
];

export class Nodes {
  /** Along each axis. The last runs fastest in `points`. */
  readonly lines: Float64Array[];
  readonly points: Float64Array[];
  /** Whether the bound on their count left them more than a kernel's standard deviation apart. */
  isCoarse = false;

  constructor(
    private readonly smoother: Smoother,
    typical: number[],
  ) {
    const { ranges, form, widthsAt } = smoother;
    const [fewest, most] = COUNTS[ranges.length - 1];
    this.lines = ranges.map(([low, high], axis) => {
      const stepFor = (width: number): number => {
        const spread = width * kernelSpread(form.kernel);
        this.isCoarse ||= spread < (high - low) / most;
        return clamp(spread / DENSITY[ranges.length - 1], (high - low) / most, (high - low) / fewest);
      };
      if (ranges.length > 1) return evenlySpaced(low, high, 1 + Math.round((high - low) / stepFor(typical[axis])));
      const [line, width] = [[low], new Float64Array(1)];
      for (let at = low; at < high; line.push(at)) {
        widthsAt([at], width);
        const step = stepFor(width[0]);
        at = at + 1.3 * step < high && at + step > at ? at + step : high;
      }
      return Float64Array.from(line);
    });
    const inner = this.lines[1]?.length ?? 1;
    this.points = this.lines.map((line, axis) =>
      new Float64Array(this.lines[0].length * inner).map((_, i) => line[axis ? i % inner : Math.floor(i / inner)]),
    );
  }

  /** From coefficients to a derivative at each point. `termUnits` are those of a frame, over its unit. */
  rows(points: Float64Array[], [across, down = 0]: readonly number[], termUnits: number[]): SparseRows {
    const { lines } = this;
    const { powers } = this.smoother.solver.window;
    const term = powers.findIndex(([a, b]) => a === across && b === down);
    const factor = factorial(across) * factorial(down) * termUnits[term];
    const corners = 2 ** lines.length;
    const hasTangent = term === 0 && powers.length > 1;
    const rows = createRows(points[0].length, corners + (hasTangent ? lines.length : 0));
    const { columns, values, width } = rows;
    for (let i = 0, at = 0; i < rows.count; i++, at += width) {
      let nearest = 0;
      values[at] = factor;
      for (let axis = 0, filled = 1; axis < lines.length; axis++, filled *= 2) {
        const [line, point] = [lines[axis], points[axis][i]];
        const below = clamp(countBelow(line, point), 1, line.length - 1) - 1;
        const inside = clamp(point, line[0], line[line.length - 1]);
        const share = (inside - line[below]) / (line[below + 1] - line[below]);
        for (let c = at; c < at + filled; c++) {
          columns[c] = columns[c] * line.length + below;
          columns[c + filled] = columns[c] + 1;
          values[c + filled] = values[c] * share;
          values[c] *= 1 - share;
        }
        nearest = nearest * line.length + below + +(share > 0.5);
        if (hasTangent) values[at + corners + axis] = (point - inside) * termUnits[1 + axis];
      }
      for (let c = 0; c < width; c++)
        columns[at + c] =
          c < corners ? columns[at + c] * powers.length + term : nearest * powers.length + 1 + c - corners;
    }
    return rows;
  }
}

// Least squares under linear inequalities, by the dual active-set method of Goldfarb and Idnani (1983). It starts at
// the free minimum and works in u = R(β − β₀), where the problem is to find the nearest point of a polyhedron. So R'R is
// never formed, and a huge penalty inside R does no harm.
import { type Band, backSolve, forwardSolve } from "./band.ts";
import { addAt } from "./runs.ts";
import { expandRow, multiplyRows, type SparseRows } from "./sparse-rows.ts";
import { dot } from "./vector.ts";

/** rows · β ≥ bounds. Rows and β are taken to be of about unit size. */
export interface Inequalities {
  rows: SparseRows;
  bounds: Float64Array;
}

export interface Projection {
  point: Float64Array;
  /** |R(β − β₀)|²: what the inequalities add to the sum of squares. */
  cost: number;
  /** An orthonormal basis, in u, of the directions that the active inequalities block. */
  blocked: Float64Array[];
  converged: boolean;
}

/** An inequality may fall short by this much. */
const SLACK = 1e-12;
/** A normal with less than this share outside the span of the active ones is a combination of them. */
const DEPENDENT = 1e-11;

/** The active normals as Q·T, with T upper triangular and held by columns. */
class ActiveSet {
  readonly basis: Float64Array[] = [];
  readonly members: { row: number; multiplier: number; column: Float64Array }[] = [];

  /** Takes their span out of `normal`, and returns its coordinates there, with a spare place at the end. */
  split(normal: Float64Array): Float64Array {
    const { basis } = this;
    const inside = new Float64Array(basis.length + 1);
    for (let pass = 0; pass < 2; pass++) {
      for (let j = 0; j < basis.length; j++) {
        const overlap = dot(basis[j], normal);
        inside[j] += overlap;
        addAt(normal, 0, -overlap, basis[j], 0, normal.length);
      }
    }
    return inside;
  }

  /** The combination of the active normals that has these coordinates. */
  combination(inside: Float64Array): Float64Array {
    const shares = inside.slice(0, -1);
    for (let j = shares.length - 1; j >= 0; j--) {
      const { column } = this.members[j];
      shares[j] /= column[j];
      addAt(shares, 0, -shares[j], column, 0, j);
    }
    return shares;
  }

  drop(index: number): void {
    const { basis, members } = this;
    members.splice(index, 1);
    for (let j = index; j < members.length; j++) {
      const { column } = members[j];
      const length = Math.hypot(column[j], column[j + 1]);
      const cos = column[j] / length;
      const sin = column[j + 1] / length;
      const rotate = (a: Float64Array, i: number, b: Float64Array, l: number): void => {
        const held = a[i];
        a[i] = cos * held + sin * b[l];
        b[l] = cos * b[l] - sin * held;
      };
      for (let l = j; l < members.length; l++) rotate(members[l].column, j, members[l].column, j + 1);
      for (let i = 0; i < basis[j].length; i++) rotate(basis[j], i, basis[j + 1], i);
    }
    basis.pop();
  }
}

/** Minimizes |R(β − free)|² under the inequalities, which some β must be able to meet. */
export function projectOnto({ rows, bounds }: Inequalities, root: Band, free: Float64Array): Projection {
  const point = free.slice();
  const moved = new Float64Array(root.size);
  const active = new ActiveSet();
  const isSettled = new Uint8Array(rows.count);
  const values = new Float64Array(rows.count);

  /** Moves until this row holds, and lets go of the active ones whose multipliers reach 0 on the way. */
  const enforce = (row: number, shortfall: number): void => {
    const normal = expandRow(rows, row, new Float64Array(root.size));
    forwardSolve(root, normal);
    const least = DEPENDENT * Math.sqrt(dot(normal, normal));
    isSettled[row] = 1;
    for (let left = shortfall, multiplier = 0; ; ) {
      const direction = normal.slice();
      const column = active.split(direction);
      const shares = active.combination(column);
      const length = Math.sqrt(dot(direction, direction));
      let step = length > least ? left / length / length : Infinity;
      let leaving = -1;
      active.members.forEach((member, j) => {
        if (!(shares[j] > 0 && member.multiplier < step * shares[j])) return;
        step = member.multiplier / shares[j];
        leaving = j;
      });
      // The active rows imply this one, so its shortfall is rounding.
      if (step === Infinity || (!(length > least) && left < 1000 * SLACK && multiplier === 0)) return;
      active.members.forEach((member, j) => {
        member.multiplier = Math.max(0, member.multiplier - step * shares[j]);
      });
      multiplier += step;
      if (length > least) {
        const change = direction.map((value) => step * value);
        addAt(moved, 0, 1, change, 0, root.size);
        backSolve(root, change);
        addAt(point, 0, 1, change, 0, root.size);
        left -= step * length * length;
      }
      if (leaving < 0) {
        column[column.length - 1] = length;
        active.members.push({ row, multiplier, column });
        active.basis.push(direction.map((value) => value / length));
        return;
      }
      active.drop(leaving);
      isSettled.fill(0);
      for (const member of [...active.members, { row }]) isSettled[member.row] = 1;
    }
  };

  let converged = false;
  for (let round = 0; round < 20 * rows.count + 20 && !converged; round++) {
    multiplyRows(rows, point, values);
    let worst = -1;
    let shortfall = SLACK;
    for (let i = 0; i < rows.count; i++) {
      if (isSettled[i] || !(bounds[i] - values[i] > shortfall)) continue;
      shortfall = bounds[i] - values[i];
      worst = i;
    }
    if (worst < 0) converged = true;
    else enforce(worst, shortfall);
  }
  const holds = values.every((value, i) => value > bounds[i] - 1e4 * SLACK);
  return { point, cost: dot(moved, moved), blocked: active.basis, converged: converged && holds };
}

// The size of a curve: its mean square over the range of its basis.
import { ArrowFactor } from "../math/arrow.ts";
import { addAt } from "../math/runs.ts";
import { expandRow } from "../math/sparse-rows.ts";
import { type Basis, basisRows, rangeOf } from "./basis.ts";

/** Gauss-Legendre nodes and weights on [0, 1], exact for a product of cubics. */
const GAUSS = [-1, 1].flatMap((side) =>
  [-1, 1].map((ring) => [
    (1 + side * Math.sqrt(3 / 7 + ring * (2 / 7) * Math.sqrt(6 / 5))) / 2,
    (18 - ring * Math.sqrt(30)) / 72,
  ]),
);

/** R, where R'R holds the mean over the range of each product of two functions, of degree 3 at most. */
export function massRoot(basis: Basis): ArrowFactor {
  const { size, spec } = basis;
  const [low, high] = rangeOf(spec);
  const mass = new Float64Array(size * (size + 1));
  const row = new Float64Array(size);
  for (let i = 0; i < basis.intervals; i++) {
    const width = spec.breaks[i + 1] - spec.breaks[i];
    for (const [node, weight] of GAUSS) {
      expandRow(basisRows(basis, [spec.breaks[i] + node * width]), 0, row);
      for (let j = 0; j < size; j++)
        addAt(mass, j * (size + 1), (row[j] * weight * width) / (high - low), row, 0, size);
    }
  }
  const factor = new ArrowFactor({ border: size, levels: 0, block: 0 });
  factor.factorize(mass, row.fill(0), 0);
  return factor;
}

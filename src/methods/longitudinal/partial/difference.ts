// The difference-based estimate (Fan and Li 2004, eq. 10): rows that are neighbours in time have nearly the same baseline,
// so the differences of y are regressed on a constant and the differences of time and of the covariates. Nothing is
// smoothed. The cross-products are averaged over every order of tied rows, so that the order of the input cannot matter.
import { regress, rootOf } from "./gram.ts";
import type { PartialRows } from "./rows.ts";

export function differenceEstimate({ sites, columns, counted }: PartialRows): Float64Array {
  const { x, mass } = sites;
  const last = sites.siteOf[counted - 1];
  const size = columns.length + 2;
  const gram = new Float64Array(size * size);
  const [mean, previous, step] = [0, 1, 2].map(() => new Float64Array(size));
  const addStep = (weight: number): void => {
    for (let a = 0; a < size; a++) for (let b = a; b < size; b++) gram[a * size + b] += weight * step[a] * step[b];
  };
  for (let site = 0, first = 0; site <= last; first += mass[site++]) {
    const end = first + mass[site];
    mean[1] = x[site];
    for (let c = 0; c < columns.length; c++) {
      let total = 0;
      for (let row = first; row < end; row++) total += columns[c][row];
      mean[c + 2] = total / mass[site];
    }
    for (let a = 0; a < size; a++) step[a] = a === 0 ? 1 : mean[a] - previous[a];
    if (site > 0) addStep(1);
    previous.set(mean);
    if (mass[site] === 1) continue;
    // A tied row's scatter enters the differences within its site, and those with the site on each side.
    const share = 2 + (+(site > 0) + +(site < last)) / mass[site];
    step[0] = step[1] = 0;
    for (let row = first; row < end; row++) {
      for (let c = 0; c < columns.length; c++) step[c + 2] = columns[c][row] - mean[c + 2];
      addStep(share);
    }
    gram[0] += mass[site] - 1;
  }
  for (let a = 0; a < size; a++) for (let b = 0; b < a; b++) gram[a * size + b] = gram[b * size + a];
  return regress(rootOf(gram, size)).slice(2);
}

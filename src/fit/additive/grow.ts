// Where the k of a term is left open, it doubles until the data ask for no more.

import { isCyclic } from "../../basis/smooth-basis.ts";
import type { Run } from "../../engine/run.ts";
import { Layout } from "../../model/additive/layout.ts";
import { isCrowdedSomewhere } from "../adaptive/crowding.ts";
import {
  bunchingWarningsAt,
  isCrowded,
  isOpen,
  nextSize,
  openChoice,
  outgrows,
  type Residuals,
  wantsLargerBasis,
} from "../growth.ts";
import { type AdditiveFit, type AdditiveRequest, fitLayout } from "./additive-fit.ts";
import { loneTensorPenalties } from "./banded-search.ts";
import type { AdditiveData } from "./data.ts";
import { termOfCoefficient } from "./record.ts";
import { patternsOf, residualsAlong, type WorkingRows, workingRows } from "./residuals.ts";
import type { Rows } from "./rows.ts";
import type { AdditiveTask } from "./setup.ts";
import { largerMargins } from "./surface-growth.ts";
import { type BoundTerm, type Resolved, resolveTerms, type Sizes, withCentredSlopes } from "./terms.ts";

/** A dense border much wider than this is too slow to be a default. */
const WIDEST_DEFAULT_BORDER = 400;

/** The edf of each difference of an adaptive term, whose first working coefficients they are. */
function usedByDifferences({ setup: { space }, stage }: AdditiveFit, term: number, count: number): Float64Array {
  return stage.solver
    .freedoms()
    .filter((_, a) => termOfCoefficient(space, a) === term)
    .subarray(0, count);
}

/** The new k of each part that asks for more. */
function partsToGrow(
  fit: AdditiveFit,
  findWorking: () => WorkingRows,
  distinct: Map<number, number>,
  wantedEdf: number,
): [part: number, k: number][] {
  const { record } = fit;
  const { layout } = fit.instance;
  let working: WorkingRows | undefined;
  let room = WIDEST_DEFAULT_BORDER - layout.shape.border;
  return [...distinct].flatMap(([index, count]): [number, number][] => {
    const part = layout.parts[index];
    const { basis, spec } = part;
    if (!basis || spec.kind !== "smooth" || nextSize(basis.size, count) === basis.size || part.size > room) return [];
    const asks = layout.terms.some(({ part: own, label, level }, term) => {
      if (own !== part) return false;
      const { variances, orders } = spec.basis;
      if (variances && isCrowdedSomewhere(usedByDifferences(fit, term, basis.size - orders[0]))) return true;
      const edf = 1 + (record.terms.find((term) => term.label === label)?.edf ?? 0);
      const residuals = (): Residuals => {
        working ??= findWorking();
        return residualsAlong(working, spec, record.scale, level);
      };
      return outgrows(basis.size, wantedEdf) || wantsLargerBasis(basis.plain, edf, residuals);
    });
    if (asks) room -= part.size;
    return asks ? [[index, nextSize(basis.size, count)]] : [];
  });
}

/** A surface may take the border to this, which leaves 20 × 20 room beside other terms; and further if it is banded. */
const WIDEST_WITH_SURFACE = { dense: 480, banded: 1000 };

/** The first surface that asks for more, and its new margins. */
function surfaceToGrow(
  { instance: { layout }, record, setup }: AdditiveFit,
  findWorking: () => WorkingRows,
  open: Resolved["margins"],
): [part: number, sizes: number[]] | undefined {
  if (open.size === 0) return undefined;
  const working = findWorking();
  const spare = WIDEST_WITH_SURFACE[loneTensorPenalties(setup) ? "banded" : "dense"] - layout.shape.border;
  for (const [index, margins] of open) {
    const part = layout.parts[index];
    const terms = layout.terms.filter((term) => term.part === part);
    const each = terms.map((term) => patternsOf(working, term, record.scale));
    const along = each[0].map((_, m) => Math.max(...each.map((own) => own[m])));
    const patterns = margins.length === 1 ? [Math.max(...along)] : along;
    const crowds = record.terms.some(
      ({ label, k, edf }) => terms.some((term) => term.label === label) && isCrowded(k, 1 + edf),
    );
    const sizes = largerMargins(margins, patterns, crowds, 1 + spare / part.size);
    if (sizes) return [index, sizes];
  }
  return undefined;
}

/** Of the smooths whose k is open. A cyclic one has its range from its period, and not from a far point. */
function bunchingWarnings({ frame, variables }: AdditiveData, { parts }: Layout, open: Iterable<number>): string[] {
  return [...open].flatMap((index) => {
    const { basis, spec } = parts[index];
    if (!basis || spec.kind !== "smooth" || isCyclic(spec.form)) return [];
    return bunchingWarningsAt(spec.label, variables[spec.variable].label, basis.plain, frame[spec.variable]);
  });
}

/** What the search for k needs of a kind of model. */
export interface Fitter<Request, Result> {
  resolve(sizes: Sizes): Resolved;
  fit(run: Run, request: Request, layout: Layout, warnings: string[]): Promise<Result>;
  working(fit: Result): WorkingRows;
}

export function fitAdditive(
  run: Run,
  request: AdditiveRequest,
  terms: BoundTerm[],
  formula: string | undefined,
): Promise<AdditiveFit> {
  return fitGrowing(run, request, {
    resolve: (sizes) => withCentredSlopes(resolveTerms(terms, request.data, formula, sizes), request.data),
    fit: fitLayout,
    working({ instance, model }) {
      const rows = instance.rows as Rows;
      return { rows, ...workingRows(rows, model.coefficients) };
    },
  });
}

export async function fitGrowing<Request extends AdditiveRequest, Result extends AdditiveFit>(
  run: Run,
  request: Request,
  fitter: Fitter<Request, Result>,
): Promise<Result> {
  const sizes: Sizes = new Map();
  for (;;) {
    const { spec, distinct, margins, warnings } = fitter.resolve(sizes);
    const layout = new Layout(spec);
    if (distinct.size + margins.size === 0) return fitter.fit(run, request, layout, warnings);
    warnings.push(...bunchingWarnings(request.data, layout, distinct.keys()));
    let choice: ReturnType<AdditiveTask["choose"]> | undefined;
    const choose: AdditiveTask["choose"] = (...given) => {
      choice = request.choose(...given);
      return openChoice(choice);
    };
    const fit = await run.part(0.4, () =>
      fitter.fit(run, { ...request, choose, optimizer: "newton" }, layout, warnings),
    );
    const growing = partsToGrow(fit, () => fitter.working(fit), distinct, distinct.size === 1 ? (choice?.edf ?? 0) : 0);
    // Curves go first, since what they miss would show in a surface's residuals too.
    const surface = growing.length > 0 ? undefined : surfaceToGrow(fit, () => fitter.working(fit), margins);
    if (surface) sizes.set(...surface);
    else if (growing.length === 0)
      return choice && isOpen(choice) && request.optimizer === "newton"
        ? fit
        : fitter.fit(run, request, layout, warnings);
    for (const [index, k] of growing) sizes.set(index, [k]);
  }
}

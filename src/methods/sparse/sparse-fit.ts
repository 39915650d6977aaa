import { Fit, insideOf } from "../../api/fit.ts";
import { load as loadFit } from "../../api/load.ts";
import { type Field, openSaved, type SavedFit } from "../../api/saved.ts";
import { wrongEntry } from "../../api/saved-kinds.ts";
import type { Summary } from "../../api/summary.ts";
import { figure, page, table } from "../../api/summary-text.ts";
import { checkBoolean, checkChoice, checkNumber, checkOptionNames } from "../../data/checks.ts";
import { named } from "../../data/errors.ts";
import type { Fitted } from "../../inference/problem.ts";
import { type ChangePoint, changePointsOf, type Kinks } from "./change-points.ts";

export interface Sparsity {
  objective: number;
  countedEdf: number;
  kinks: Kinks[];
}

export type FittedSparse = Fitted & { sparsity: Sparsity };

export interface ChangePointOptions {
  /** The label of the only term to look at. */
  term?: string;
  /** Leaves out changes below this share of their term's largest; 0 keeps all. @default 0.1 */
  cutoff?: number;
  /** Joins a few changes of one sign at neighbouring knots into one between them. @default true */
  merge?: boolean;
}

const sparsityOf = (fit: SparseFit): Sparsity => (insideOf(fit) as FittedSparse).sparsity;

/** A fit under ℓ1 penalties. Its `edf` is Stein's unbiased estimate. */
export class SparseFit extends Fit {
  /** What the fit minimizes: half the sum of squares or the whole check loss, plus λ|Dβ|₁ and half of each quadratic penalty. */
  readonly objective: number;
  /** A simpler edf, which ignores the overlap of terms: the coefficients that are not held at 0, plus the subjects' own edf. */
  readonly countedEdf: number;

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    const { objective, countedEdf } = sparsityOf(this);
    this.objective = objective;
    this.countedEdf = countedEdf;
  }

  /** Where the curves bend or jump, term by term and in order of x. */
  changePoints(options: ChangePointOptions = {}): ChangePoint[] {
    return named("changePoints", () => {
      checkOptionNames(options, ["term", "cutoff", "merge"]);
      const { kinks } = sparsityOf(this);
      const cutoff = checkNumber("cutoff", options.cutoff ?? 0.1, "from 0 to 1", (share) => share >= 0 && share <= 1);
      const merge = checkBoolean("merge", options.merge ?? true);
      const isWanted = ({ label }: Kinks): boolean => options.term === undefined || label === options.term;
      if (options.term !== undefined)
        checkChoice(
          "term",
          options.term,
          kinks.map(({ label }) => label),
        );
      return kinks.filter(isWanted).flatMap((own) => changePointsOf(own, cutoff, merge));
    });
  }

  /** With the change points that `changePoints()` gives. */
  override summary(): Summary & { changePoints: ChangePoint[] } {
    const plain = super.summary();
    const changePoints = this.changePoints();
    const place = (at: number | Date): string => (at instanceof Date ? at.toISOString() : String(+at.toPrecision(7)));
    const cells = changePoints.map(({ term, at, change }) => [term, place(at), figure(change)]);
    const text = (): string => `${plain}\n\n${page(table(["change point", "at", "change"], cells), [])}`.trimEnd();
    return Object.defineProperty({ ...plain, changePoints }, "toString", { value: text });
  }

  override toJSON(): SavedFit {
    return Object.assign(super.toJSON(), { sparsity: structuredClone(sparsityOf(this)) });
  }
}

function readKinks(saved: Field): Kinks {
  const index = saved.get("index").list((own) => own.integer(0, Number.MAX_SAFE_INTEGER));
  const [at, change] = ["at", "change"].map((name) => saved.get(name).numbers(index.length));
  return { label: saved.get("label").text(), dates: saved.get("dates").boolean(), index, at, change };
}

/** Opens a saved sparse fit, or its JSON text, with its change points. It holds no data rows. */
export function load(json: SavedFit | string): SparseFit {
  const saved = named("load", () => openSaved(json instanceof Fit ? json.toJSON() : json));
  const { record, model } = insideOf(loadFit(saved.value as SavedFit));
  return named("load", () => {
    const own = saved.get("sparsity");
    if (own.value === undefined) throw wrongEntry(saved, "a sparse one");
    const [objective, countedEdf] = ["objective", "countedEdf"].map((name) => own.get(name).number());
    const fitted: FittedSparse = {
      record,
      model,
      sparsity: { objective, countedEdf, kinks: own.get("kinks").list(readKinks) },
    };
    return new SparseFit(fitted);
  });
}

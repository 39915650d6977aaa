import { MILLISECONDS_A_DAY } from "../data/column.ts";
import type { Link } from "../kernels/links.ts";
import { applyLink, type Design } from "../model/model.ts";

export type BandKind = "pointwise" | "simultaneous" | "prediction";

export interface BandRow {
  at: number | Date;
  estimate: number;
  se: number;
  lower: number;
  upper: number;
}

/** Columns of equal length. Iterating gives rows, with Dates restored, which is what plotting libraries take. */
export interface Band extends Iterable<BandRow> {
  /** Dates are counted in days since 1970. */
  at: Float64Array;
  estimate: Float64Array;
  /** In a prediction band, that of a new observation. */
  se: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  level: number;
  kind: BandKind;
}

type Columns = Omit<Band, typeof Symbol.iterator>;

/** The ends are mapped, so the band stays within what the mean can be; the standard error is by the delta method. */
function throughLink(link: Link, { estimate, se, lower, upper, ...rest }: Columns): Columns {
  const slopes = applyLink(link, estimate.slice(), 1);
  // A link on positive η has no mean past 0, and the band runs to the limit there.
  const ends = [lower, upper].map((end) =>
    applyLink(
      link,
      end.map((eta, i) =>
        link.isPositive && eta * estimate[i] <= 0 ? Math.sign(estimate[i]) * Number.MIN_VALUE : eta,
      ),
    ),
  );
  return {
    ...rest,
    estimate: applyLink(link, estimate),
    se: se.map((value, i) => value * Math.abs(slopes[i])),
    lower: ends[0].map((value, i) => Math.min(value, ends[1][i])),
    upper: ends[0].map((value, i) => Math.max(value, ends[1][i])),
  };
}

/** `linear` is the band before any link. */
export function createBand(linear: Columns, { dates, link }: Pick<Design, "dates" | "link">): Band {
  const columns = link ? throughLink(link, linear) : linear;
  const { at, estimate, se, lower, upper } = columns;
  function* rows(): Iterator<BandRow> {
    for (let i = 0; i < estimate.length; i++) {
      const point = dates ? new Date(Math.round(at[i] * MILLISECONDS_A_DAY)) : at[i];
      yield { at: point, estimate: estimate[i], se: se[i], lower: lower[i], upper: upper[i] };
    }
  }
  // Not enumerable, so that two bands with the same numbers compare equal.
  return Object.defineProperty({ ...columns }, Symbol.iterator, { value: rows }) as Band;
}

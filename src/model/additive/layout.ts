// Where each part's raw coefficients lie. The random effects of one factor are eliminated level by level, and
// everything else is in the dense border.
import { checkLimit } from "../../data/limits.ts";
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import { type RowBlock, rowWidth } from "../../kernels/row-products.ts";
import type { ArrowShape } from "../../math/arrow.ts";
import { buildPart, isSmooth, isVarying, levelsOf, type Part, type PartSpec } from "./parts.ts";
import type { Frame, Variable } from "./variables.ts";

export interface LayoutSpec {
  variables: Variable[];
  parts: PartSpec[];
  /** The factor whose random effects are eliminated. */
  eliminated?: number;
}

/** A part's coefficients come in runs of its span, `stride` apart. In the border they are contiguous. */
export interface Placed extends Part {
  first: number;
  stride: number;
  inBorder: boolean;
}

/** What has a label: a part, or one level's curve of a smooth with a factor as `by`. */
export interface ModelTerm {
  label: string;
  part: Placed;
  /** Its first raw coefficient, and how many it has. */
  first: number;
  size: number;
  level?: number;
}

export const rawIndex = ({ first, span, stride }: Placed, own: number): number =>
  first + Math.floor(own / span) * stride + (own % span);

export const runsOf = ({ runs }: Part): number[] => runs ?? [0];

function termsOf(part: Placed, variables: Variable[]): ModelTerm[] {
  const { spec, first, size } = part;
  const levels = isSmooth(spec) ? levelsOf(variables, spec.by) : undefined;
  if (!levels) return [{ label: spec.label, part, first, size }];
  const each = size / levels.length;
  return levels
    .map((name, level) => ({
      label: spec.label + (isVarying(spec) ? ":" : "") + name,
      part,
      first: first + level * each,
      size: each,
      level,
    }))
    .slice(+isVarying(spec));
}

export class Layout {
  readonly shape: ArrowShape;
  readonly parts: Placed[];
  readonly terms: ModelTerm[];
  readonly slots: Uint32Array;
  /** The first column of each segment, and the end of the last. A part's first segment has all of its columns. */
  readonly edges: Uint32Array;
  private readonly spare = new Uint32Array(BLOCK_ROWS);

  /** Parts whose specs are the very same are taken from `earlier`. */
  constructor(
    readonly spec: LayoutSpec,
    earlier?: { parts: Part[] },
  ) {
    const { variables, eliminated } = spec;
    const built = spec.parts.map(
      (own) => earlier?.parts.find((part) => part.spec === own) ?? buildPart(own, variables),
    );
    const inBorder = ({ spec: own }: Part): boolean => own.kind !== "random" || own.group !== eliminated;
    const running = (amounts: number[]): number[] =>
      amounts.reduce((sums, amount, i) => sums.concat(sums[i] + amount), [0]);
    const dense = built.filter(inBorder);
    const blocked = built.filter((part) => !inBorder(part));
    const edges = running(dense.map(({ size }) => size));
    const within = running(blocked.map(({ span }) => span));
    const border = edges[dense.length];
    const block = within[blocked.length];
    checkLimit(
      "dense coefficients",
      dense.reduce((total, { size, isBanded }) => total + (isBanded ? 0 : size), 0),
    );
    this.shape = { border, levels: levelsOf(variables, eliminated)?.length ?? 0, block };
    checkLimit("numbers in one result", 8 * this.shape.levels * block * (border + block + 1));
    this.edges = Uint32Array.from([
      ...dense.flatMap((part, i) => runsOf(part).map((_, r) => edges[r > 0 ? i + 1 : i])),
      border,
    ]);
    this.slots = Uint32Array.from(running(dense.flatMap((part) => runsOf(part).map(() => part.span))));
    this.parts = built.map((part) =>
      inBorder(part)
        ? { ...part, first: edges[dense.indexOf(part)], stride: part.span, inBorder: true }
        : { ...part, first: border + within[blocked.indexOf(part)], stride: block, inBorder: false },
    );
    this.terms = this.parts.flatMap((part) => termsOf(part, variables));
  }

  write(frame: Frame, rows: Uint32Array, block: RowBlock): void {
    const { slots, spare, shape } = this;
    const { starts, values, level } = block;
    const segments = slots.length - 1;
    const width = rowWidth(block);
    let segment = 0;
    for (const part of this.parts) {
      const { first } = part;
      if (part.inBorder) {
        part.write(frame, rows, { starts, segment, segments, values, slot: slots[segment], width, first });
        segment += runsOf(part).length;
      } else
        part.write(frame, rows, {
          starts: spare,
          segment: 0,
          segments: 1,
          values,
          slot: slots[segments] + first - shape.border,
          width,
          first,
        });
    }
    const { eliminated } = this.spec;
    if (eliminated !== undefined) for (let i = 0; i < rows.length; i++) level[i] = frame[eliminated][rows[i]];
  }
}

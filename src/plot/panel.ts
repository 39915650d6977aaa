// What the panels share: their margins, their colours, and axes that stay legible at any magnitude.
import * as Plot from "@observablehq/plot";
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import { extent } from "../math/vector.ts";
import { numberTick, shortText } from "./labels.ts";
import { type Paint, paint, type Role } from "./theme.ts";
import { type AxisKind, openRange, type Tick, ticksOf } from "./ticks.ts";

export interface Frame {
  document: Document;
  width: number;
  height: number;
}

export interface Scale {
  name: string;
  range: [number, number];
  /** @default "number" */
  kind?: AxisKind;
  /** In place of those that the range would get. */
  ticks?: Tick[];
  /** Pixels left free at the low end and the high one. @default 8 each */
  insets?: [number, number];
}

/** One plot of a figure, yet to be drawn. */
export interface Panel {
  x: Scale;
  y: Scale;
  marks: Plot.Markish[];
  /** Names of the series, in the order of their colours. */
  legend?: string[];
  /** Their colours, if not the usual ones. */
  roles?: readonly Role[];
  options?: Plot.PlotOptions;
}

export const MARGINS = { marginLeft: 84, marginRight: 32, marginTop: 8, marginBottom: 46 } as const;
export const NAME_LENGTH = 36;

/** A line needs no more points than this to look exact. */
const LINE_POINTS = 800;

/** Every so many, and the last. */
export function thinned<T>(items: T[], most: number = LINE_POINTS): T[] {
  const stride = Math.ceil(items.length / most);
  return items.filter((_, i) => i % stride === 0 || i === items.length - 1);
}

export const toAxis = (x: number, dates: boolean): number | Date => (dates ? new Date(x * MILLISECONDS_A_DAY) : x);

/** The range of the finite values. */
export function rangeOver(...columns: Float64Array[]): [number, number] {
  const finite = (values: Float64Array): number[] => {
    const ends = extent(values);
    return ends.every(Number.isFinite) ? ends : extent(values.filter(Number.isFinite)).filter(Number.isFinite);
  };
  return openRange(extent(columns.flatMap(finite)));
}

/** Options that colour a mark without a colour scale, so that it leaves the user's own alone. */
export function tinted(colour: Paint): { render: Plot.RenderFunction } {
  return {
    render(index, scales, values, dimensions, context, next) {
      const element = next?.(index, scales, values, dimensions, context) ?? null;
      return element && paint(element, colour);
    },
  };
}

/** Room for the longest label of an axis. */
function leftMargin({ range, kind = "number", ticks = ticksOf(kind, range, 8) }: Scale): number {
  return Math.max(MARGINS.marginLeft, 52 + 7.5 * Math.max(0, ...ticks.map(({ text }) => text.length)));
}

function tickOptions({ kind = "number", range, ticks }: Scale, count: number): Plot.AxisOptions {
  const own = ticks ?? (kind === "power" ? ticksOf(kind, range, count) : undefined);
  if (!own) return { ticks: count, ...(kind !== "date" && { tickFormat: numberTick }) };
  return { ticks: own.map(({ value }) => value), tickFormat: (_: unknown, i: number) => own[i].text };
}

/** Users' text goes only into text nodes. */
export function drawPanel(frame: Frame, { x, y, marks, options }: Panel): Element {
  const isLong = Math.max(...x.range.map((end) => numberTick(Math.round(end)).length)) > 8;
  const across = tickOptions(x, Math.floor(frame.width / (x.kind === "date" ? 100 : isLong ? 165 : 90)));
  const up = tickOptions(y, Math.max(4, Math.round(frame.height / 55)));
  const axis = { ...tinted("muted"), label: null };
  const scaleOf = ({ kind, range }: Scale): Plot.ScaleOptions => ({
    type: kind === "date" ? "utc" : "linear",
    domain: range.map((end) => toAxis(end, kind === "date")),
  });
  const [[insetLeft, insetRight], [insetBottom, insetTop]] = [x, y].map(({ insets = [8, 8] }) => insets);
  const marginLeft = leftMargin(y);
  const name = ({ name: text }: Scale, place: Plot.TextOptions): Plot.Markish =>
    Plot.text([0], { text: () => shortText(text, NAME_LENGTH), fontSize: 13, ariaHidden: "true", ...place });
  return Plot.plot({
    ...frame,
    ...MARGINS,
    marginLeft,
    x: { ...scaleOf(x), insetLeft, insetRight },
    y: { ...scaleOf(y), insetBottom, insetTop },
    ...options,
    marks: [
      Plot.gridY({ ticks: up.ticks, strokeOpacity: 0.09 }),
      Plot.axisY({ ...axis, tickSize: 0, tickPadding: 8, ...up }),
      Plot.axisX({ ...axis, tickSize: 4, tickPadding: 4, ...across }),
      Plot.frame({ anchor: "bottom", strokeOpacity: 0.3 }),
      name(x, { frameAnchor: "bottom", dy: MARGINS.marginBottom - 2 }),
      name(y, { frameAnchor: "left", textAnchor: "middle", rotate: -90, dx: 28 - marginLeft }),
      ...marks,
    ],
  });
}

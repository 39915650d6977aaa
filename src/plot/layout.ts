// One SVG that stands alone: a heading, and sections of panels two to a row.
import { shortText } from "./labels.ts";
import { drawPanel, MARGINS, NAME_LENGTH, type Panel } from "./panel.ts";
import { append, applyTheme, FONT, paint, SERIES_ROLES, type Theme } from "./theme.ts";

export interface Section {
  heading?: string;
  panels: Panel[];
  /** Of each panel. */
  height?: number;
}

export interface Sheet {
  title?: string;
  caption?: string;
  sections: Section[];
  width?: number;
  theme?: Theme;
}

const SVG = "http://www.w3.org/2000/svg";
const PADDING = 24;
const NARROWEST_PANEL = 330;
const LEGEND_LINE = 17;
/** A generous width of a character, as a share of the font size. Nothing here can measure text. */
const CHARACTER = 0.6;
const BOLD = 1.1;

/** Where each name goes, in as many lines as `width` asks for. */
function layOutLegend(names: string[], width: number): { text: string; x: number; line: number }[] {
  let [next, line] = [0, 0];
  return names.map((name) => {
    const text = shortText(name, NAME_LENGTH);
    const length = 20 + 12 * CHARACTER * text.length;
    if (next > 0 && next + length > width) [next, line] = [0, line + 1];
    next += length;
    return { text, x: next - length, line };
  });
}

function legend(parent: Element, entries: ReturnType<typeof layOutLegend>, roles = SERIES_ROLES): void {
  entries.forEach(({ text, x, line }, i) => {
    const [left, y] = [MARGINS.marginLeft + x, -4 - LEGEND_LINE * (entries[entries.length - 1].line - line)];
    const entry = paint(append(parent, "g", { fill: "currentColor", "text-anchor": "start" }), roles[i]);
    append(entry, "circle", { cx: left + 4, cy: y - 4, r: 4 });
    const label = append(entry, "text", { x: left + 12, y }, text);
    if (roles[i] === "faint") paint(label, "muted");
  });
}

/** Returns the bottom of the last row. */
function drawSection(body: Element, { panels, height }: Section, sheetWidth: number, top: number): number {
  const across = panels.length > 1 && sheetWidth >= 2 * NARROWEST_PANEL ? 2 : 1;
  const width = sheetWidth / across;
  const usual = Math.round(Math.max(240, panels.length > 1 ? Math.min(280, width * 0.7) : Math.min(420, width * 0.6)));
  const frame = { document: body.ownerDocument, width, height: height ?? usual };
  let y = top;
  for (let first = 0; first < panels.length; first += across) {
    const row = panels.slice(first, first + across);
    const legends = row.map((panel) => layOutLegend(panel.legend ?? [], width - MARGINS.marginLeft));
    y += LEGEND_LINE * (Math.max(0, ...legends.flat().map(({ line }) => line + 1)) + +(first > 0));
    row.forEach((panel, i) => {
      const group = append(body, "g", { transform: `translate(${i * width},${y})`, "text-anchor": "middle" });
      for (const mark of Array.from(drawPanel(frame, panel).children))
        if (mark.localName !== "style") group.appendChild(mark);
      legend(group, legends[i], panel.roles);
    });
    y += frame.height;
  }
  return y;
}

export function drawSheet(document: Document, sheet: Sheet): SVGSVGElement {
  const { title, caption, sections, width = 840, theme = "auto" } = sheet;
  const svg = document.createElementNS(SVG, "svg");
  const axes = sections.flatMap(({ panels }) => panels.map(({ x, y }) => `${y.name} against ${x.name}`)).join("; ");
  append(svg, "desc", {}, shortText([title ?? axes, caption].filter(Boolean).join(": "), 1000));
  // Its own background keeps it legible on a page whose theme is not the reader's.
  const paper = paint(append(svg, "rect", { width, rx: 10, fill: "currentColor" }), "paper");
  const body = paint(append(svg, "g", { fill: "currentColor", "font-family": FONT, "font-size": 12 }), "ink");
  const letters = (size: number): number => Math.floor((width - 2 * PADDING) / (size * CHARACTER));
  let y = 16;
  function write(text: string, drop: number, size: number, weight: number): Element {
    y += drop;
    const attributes = { x: PADDING, y, fill: "currentColor", "font-size": size, "font-weight": weight };
    return append(body, "text", attributes, shortText(text, letters((weight > 400 ? BOLD : 0.85) * size)));
  }

  if (title) write(title, 20, title.length > letters(BOLD * 18) ? 14 : 18, 600);
  if (caption) paint(write(caption, 20, 13, 400), "muted");
  if (title || caption) y += 16;
  for (const section of sections.filter(({ panels }) => panels.length > 0)) {
    if (section.heading) write(section.heading, 18, 14, 600);
    y = drawSection(body, section, width, y + (section.heading ? 10 : 0)) + 16;
  }

  paper.setAttribute("height", String(y));
  const attributes = { xmlns: SVG, width, height: y, viewBox: `0 0 ${width} ${y}`, role: "img" };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, String(value));
  svg.style.setProperty("max-width", "100%");
  svg.style.setProperty("height", "auto");
  applyTheme(svg, theme);
  return svg;
}

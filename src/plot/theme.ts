// Colours. The light ones are attributes, which every SVG reader knows; `light-dark()` lets a dark page swap them.

export const COLOURS = {
  paper: ["#ffffff", "#0d1117"],
  ink: ["#1f2328", "#e6edf3"],
  muted: ["#59636e", "#9ba5b0"],
  faint: ["#dde2e8", "#30363d"],
  curve: ["#1f62d0", "#62a8ff"],
  accent: ["#d1500f", "#ffa257"],
  green: ["#12805c", "#4fd1a1"],
  purple: ["#8b46c9", "#cf9fff"],
  gold: ["#9a7400", "#e3c54f"],
  pink: ["#c92f7b", "#ff8fc4"],
} as const;

export type Role = keyof typeof COLOURS;

export const THEMES = ["auto", "light", "dark"] as const;
export type Theme = (typeof THEMES)[number];

/** For the curves of one panel, in order. */
export const SERIES_ROLES: readonly Role[] = ["curve", "accent", "green", "purple", "gold", "pink"];

export const FONT = "system-ui, -apple-system, Segoe UI, Helvetica, Arial, sans-serif";

/** Viridis (Smith and van der Walt, CC0), less its darkest end, which a dark page would swallow. */
export const RAMP = ["#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"];

export const channelsOf = (hex: string): number[] => [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));

/** Red, green and blue. `share` runs from 0 to 1. */
export function rampAt(share: number): number[] {
  const place = share * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  const [from, to] = [RAMP[below], RAMP[below + 1]].map(channelsOf);
  return from.map((value, i) => Math.round(value + (place - below) * (to[i] - value)));
}

const classOf = (role: Role): string => `splinery-${role}`;

/** A role, or a colour of the user's. */
export type Paint = Role | { color: string };

/** Sets the element's `currentColor`. */
export function paint<E extends Element>(element: E, colour: Paint): E {
  if (typeof colour !== "string") {
    element.setAttribute("color", colour.color);
    return element;
  }
  element.setAttribute("class", classOf(colour));
  element.setAttribute("color", COLOURS[colour][0]);
  (element as unknown as SVGElement).style.setProperty("color", `light-dark(${COLOURS[colour]})`);
  return element;
}

/** In a page "auto" follows the page's `color-scheme`, and as a file the reader's preference. */
export function applyTheme(svg: Element, theme: Theme): void {
  if (theme === "auto") {
    append(svg, "style", {}, "@media (prefers-color-scheme: dark) { svg:root { color-scheme: dark } }");
    return;
  }
  for (const role of Object.keys(COLOURS) as Role[]) {
    for (const element of Array.from(svg.querySelectorAll(`.${classOf(role)}`))) {
      element.setAttribute("color", COLOURS[role][+(theme === "dark")]);
      element.removeAttribute("style");
    }
  }
}

export function append(
  parent: Element,
  tag: string,
  attributes: Record<string, string | number>,
  text?: string,
): Element {
  const element = parent.ownerDocument.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// Colours. The light ones are attributes, which every SVG reader knows; a style sheet swaps in the dark ones.

const COLOURS = {
  paper: ["#ffffff", "#0d1117"],
  ink: ["#1f2328", "#e6edf3"],
  muted: ["#59636e", "#9ba5b0"],
  curve: ["#1f62d0", "#62a8ff"],
  accent: ["#d1500f", "#ffa257"],
  green: ["#12805c", "#4fd1a1"],
  purple: ["#8b46c9", "#cf9fff"],
  gold: ["#9a7400", "#e3c54f"],
  pink: ["#c92f7b", "#ff8fc4"],
} as const;

export type Role = keyof typeof COLOURS;

/** For the curves of one panel, in order. */
export const SERIES_ROLES: readonly Role[] = ["curve", "accent", "green", "purple", "gold", "pink"];

/** Marks with this class name take the role's colour as their `currentColor`. */
export const classOf = (role: Role): string => `splinery-${role}`;

export function applyTheme(svg: Element): void {
  const roles = Object.keys(COLOURS) as Role[];
  for (const role of roles) {
    for (const element of Array.from(svg.querySelectorAll(`.${classOf(role)}`)))
      element.setAttribute("color", COLOURS[role][0]);
  }
  const dark = roles.map((role) => `.${classOf(role)} { color: ${COLOURS[role][1]} }`).join(" ");
  append(svg, "style", {}, `@media (prefers-color-scheme: dark) { ${dark} }`);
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

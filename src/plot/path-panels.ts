// A selection path: the size of each term as λ grows, and the criterion.
import * as Plot from "@observablehq/plot";
import { InputError } from "../data/errors.ts";
import type { SelectionPath } from "../model/varying-model.ts";
import { figure, shortText } from "./labels.ts";
import { type Panel, rangeOver, tinted } from "./panel.ts";

export interface WithPath {
  lambda: readonly number[];
  selected: readonly string[];
  criterion?: { name: string };
  path?: SelectionPath;
}

/** Names closer than this share of the axis would overlap, and so share a line. */
const NAME_GAP = 0.05;

export function pathPanels(fit: WithPath): Panel[] {
  if (!fit?.path) throw new InputError("the fit has no selection path; fit it with select, and leave lambda out");
  const { lambda, cv, terms } = fit.path;
  const powers = Float64Array.from(lambda, Math.log10);
  const x = { name: "λ", kind: "power", range: rangeOver(powers) } as const;
  const chosen = { x: () => Math.log10(fit.lambda[0]), ...tinted("accent") };
  const rule = (): Plot.Markish => Plot.ruleX([0], { ...chosen, strokeDasharray: "3 3", strokeOpacity: 0.7 });
  const line = (values: number[], options: Plot.LineOptions): Plot.Markish =>
    Plot.line(values, {
      x: (_, i) => powers[i],
      y: (value) => (Number.isFinite(value) ? value : Number.NaN),
      ...options,
    });

  const sizes = rangeOver(Float64Array.of(0), ...terms.map(({ norms }) => Float64Array.from(norms)));
  const foot = powers.indexOf(Math.min(...powers));
  const kept = terms.filter(({ name }) => fit.selected.includes(name)).sort((a, b) => b.norms[foot] - a.norms[foot]);
  const named: { text: string; size: number }[] = [];
  for (const { name, norms } of kept) {
    const above = named.at(-1);
    if (above && above.size - norms[foot] < NAME_GAP * sizes[1]) above.text += `, ${name}`;
    else named.push({ text: name, size: norms[foot] });
  }
  const isOnRight = Math.log10(fit.lambda[0]) > (x.range[0] + x.range[1]) / 2;
  return [
    {
      x,
      y: { name: "size of the term", range: sizes, insets: [8, 20] },
      marks: [
        rule(),
        ...terms.map((term) =>
          line(term.norms, {
            ...(kept.includes(term) ? { strokeWidth: 2, ...tinted("curve") } : { strokeWidth: 1, ...tinted("muted") }),
            title: () => shortText(term.name, 80),
          }),
        ),
        Plot.text(named, {
          x: () => powers[foot],
          y: "size",
          text: ({ text }) => shortText(text, 40),
          textAnchor: "start",
          dy: -8,
          ...tinted("curve"),
        }),
      ],
    },
    {
      x,
      y: {
        name: fit.criterion?.name === "gcv" ? "GCV" : "cross-validated error",
        range: rangeOver(Float64Array.from(cv)),
        insets: [8, 20],
      },
      marks: [
        rule(),
        line(cv, { strokeWidth: 1.75 }),
        Plot.text([0], {
          ...chosen,
          text: () => `λ = ${figure(fit.lambda[0])}`,
          frameAnchor: "top",
          textAnchor: isOnRight ? "end" : "start",
          dx: isOnRight ? -8 : 8,
          fontWeight: 600,
        }),
      ],
    },
  ];
}

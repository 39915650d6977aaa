// The tract profiles of Rodríguez-Álvarez et al. (2019, §5.3): 93 points along the corpus callosum of each subject.
// The MRI/DTI data were collected at Johns Hopkins University and the Kennedy-Krieger Institute.
import { gam } from "splinery";
import { absolute } from "./compare.mjs";

const data = { file: "dti.cca.csv", n: 382 };

/** A population curve's published dimension counts its level, which here is the intercept's or the group's. */
export const DTI = [
  {
    id: "published-subjects-dti-patients",
    data,
    groups: [1],
    formula: "y ~ s(t, k=43) + s(t, subject=id, k=23)",
    published: { curves: [35.03], roughness: 870.44, ridge: 1155.34, subjects: 2025.78 },
  },
  {
    id: "published-subjects-dti-groups",
    data,
    groups: [0, 1],
    formula: "y ~ group + s(t, k=43, by=group) + s(t, subject=id, k=23)",
    published: { curves: [32.21, 35.55], roughness: 1263.26, ridge: 1600.2, subjects: 2863.46 },
  },
];

/** First visits, a row for each point. One patient has missing points, and the paper leaves that one out. */
export function profiles(table, { groups }) {
  const points = Array.from({ length: 93 }, (_, i) => i + 1);
  return table.ID.flatMap((id, row) =>
    table.visit[row] === 1 && id !== 2017 && groups.includes(table.case[row])
      ? points.map((t) => ({ id, group: ["control", "patient"][table.case[row]], t, y: table[`cca_${t}`][row] }))
      : [],
  );
}

export async function checkDti(verdict, table, engine, example) {
  const { formula, published } = example;
  const fit = await gam(formula, profiles(table, example), { engine });
  verdict.demand(fit.diagnostics.converged, "the search did not converge");
  const { edf, components } = fit.terms.at(-1);
  for (const [i, curve] of published.curves.entries())
    await verdict.compare(`the edf of ${fit.terms[i].label}`, 1 + fit.terms[i].edf, curve, () => absolute(0.02));
  await verdict.compare("the subjects' edf", edf, published.subjects, () => absolute(0.2));
  for (const { name, edf: own } of components)
    await verdict.compare(`the edf of the ${name}`, own, published[name], () => absolute(1));
  return {};
}

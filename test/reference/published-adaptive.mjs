// The X-ray diffractogram of Rodríguez-Álvarez et al. (2019, §5.2): Poisson counts, with 80 variances.
import { gam } from "splinery";
import { absolute } from "./compare.mjs";
import { plainSop } from "./plain-sop.mjs";

export const X_RAY = { id: "published-adaptive-x-ray", data: { file: "indiumoxide.csv", firstRows: 2000, n: 2000 } };

export async function checkXRay(verdict, table, engine) {
  const options = { family: "poisson", optimizer: "sop", engine };
  const fit = await gam("count ~ s(angle, k=200, adaptive=80)", table, options);
  verdict.demand(fit.diagnostics.converged, "the search did not converge");
  // The published edf belongs to the paper's own Ψ and floor (see docs/adaptive.md). So it vouches for the plain
  // algorithm, and the fit is held to that algorithm on the library's Ψ.
  const plainWith = (margin) => plainSop(table.angle, table.count, { k: 200, variances: 80, margin, tolerance: 1e-3 });
  await verdict.compare("plain SOP's edf on the paper's Ψ", plainWith(0).edf, 29.5, () => absolute(0.2));
  const plain = plainWith(1e-3);
  await verdict.compare(`an edf of ${fit.edf}`, fit.edf, plain.edf, () => absolute(0.02));
  const { estimate, se } = fit.band(table.angle, { scale: "link" });
  const gap = Math.max(...plain.eta.map((eta, i) => Math.abs(eta - estimate[i]) / se[i]));
  await verdict.compare("the gap in standard errors", gap, 0, () => absolute(0.1));
  return {};
}

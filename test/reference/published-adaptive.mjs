// The X-ray diffractogram of Rodríguez-Álvarez et al. (2019, §5.2): Poisson counts, with 80 variances.
import { gam } from "splinery";
import { absolute } from "./compare.mjs";

export const X_RAY = { id: "published-adaptive-x-ray", data: { file: "indiumoxide.csv", firstRows: 2000, n: 2000 } };

export async function checkXRay(verdict, table, engine) {
  const options = { family: "poisson", optimizer: "sop", engine };
  const fit = await gam("count ~ s(angle, k=200, adaptive=80)", table, options);
  verdict.demand(fit.diagnostics.converged, "the search did not converge");
  // The paper stops before the fixed point, which moves the edf by about 0.1.
  await verdict.compare(`an edf of ${fit.edf}`, fit.edf, 29.5, () => absolute(0.2));
  return {};
}

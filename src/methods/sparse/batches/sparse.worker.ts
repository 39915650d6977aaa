import { serve } from "../../../engine/cpu/serve.ts";
import { reweight } from "../../../kernels/reweight.ts";
import { lasso } from "./lasso.ts";
import { subjectShares } from "./subject-shares.ts";

export default serve([reweight, subjectShares, lasso]);

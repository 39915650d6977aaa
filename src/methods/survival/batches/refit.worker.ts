import { serve } from "../../../engine/cpu/serve.ts";
import { reweight } from "../../../kernels/reweight.ts";
import { coxRefit } from "./refit.ts";

export default serve([coxRefit, reweight]);

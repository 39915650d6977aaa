import { serve } from "../../engine/cpu/serve.ts";
import { gridDraw } from "../../kernels/grid-draw.ts";
import { gridScore } from "./score-kernel.ts";

export default serve([gridScore, gridDraw]);

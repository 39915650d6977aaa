import { serve } from "../engine/cpu/serve.ts";
import { arrowPosterior } from "./arrow-posterior.ts";
import { gridDraw } from "./grid-draw.ts";
import { posteriorDraw } from "./posterior.ts";

export default serve([arrowPosterior, gridDraw, posteriorDraw]);

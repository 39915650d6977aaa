import { serve } from "../engine/cpu/serve.ts";
import { nullRatio } from "./null-ratio.ts";

export default serve([nullRatio]);

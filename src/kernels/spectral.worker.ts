import { serve } from "../engine/cpu/serve.ts";
import { spectral } from "./spectral.ts";

export default serve([spectral]);

import { serve } from "../engine/cpu/serve.ts";
import { spectralChain } from "./spectral-chain.ts";

export default serve([spectralChain]);

import { serve } from "../engine/cpu/serve.ts";
import { exactChain } from "./arrow-chain.ts";
import { rowChain } from "./row-likelihood.ts";

export default serve([exactChain, rowChain]);

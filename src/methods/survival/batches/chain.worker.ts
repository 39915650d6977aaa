import { serve } from "../../../engine/cpu/serve.ts";
import { coxChain } from "./chain.ts";

export default serve([coxChain]);

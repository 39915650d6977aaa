import { serve } from "../engine/cpu/serve.ts";
import { heldOut } from "./held-out.ts";
import { leaveOneOut } from "./leave-one-out.ts";
import { solve } from "./solve.ts";

export default serve([heldOut, leaveOneOut, solve]);

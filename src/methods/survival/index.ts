export { type CoxOptions, cox } from "./cox.ts";

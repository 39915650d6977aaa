import { coxChainSuite } from "./support/cox-chains.ts";

await coxChainSuite("gpu");

import { coxBatchSuite } from "./support/cox-batches.ts";

await coxBatchSuite("cpu");

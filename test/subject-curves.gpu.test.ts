import { subjectBatchSuite } from "./support/subject-suite.ts";

await subjectBatchSuite("gpu");

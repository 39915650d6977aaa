import { partialSuite } from "./support/partial-suite.ts";

partialSuite("cpu");

import { localSuite } from "./support/local-suite.ts";

await localSuite("gpu");

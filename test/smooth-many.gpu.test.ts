import { manySuite } from "./support/many-suite.ts";

await manySuite("gpu");

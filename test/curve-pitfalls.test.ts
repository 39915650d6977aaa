import { curveSuite } from "./support/curve-suite.ts";

await curveSuite("cpu");

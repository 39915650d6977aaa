import { gridSuite } from "./support/grid-suite.ts";

gridSuite("gpu");

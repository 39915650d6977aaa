import { additiveBootstrapSuite } from "./support/additive-bootstrap-suite.ts";

await additiveBootstrapSuite("gpu");

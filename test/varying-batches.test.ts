import { varyingSuite } from "./support/varying-suite.ts";

varyingSuite("cpu");

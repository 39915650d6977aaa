// The published analyses. Each has an id, the data that it reads, and `check(verdict, table, engine, example)`.
import { checkSelectors, SELECTORS } from "./kernel.mjs";
import { checkPublished, PUBLISHED } from "./published.mjs";
import { checkXRay, X_RAY } from "./published-adaptive.mjs";
import { checkPublishedChains, PUBLISHED_CHAINS } from "./published-chains.mjs";
import { CD4_PROFILE, checkCd4Profile } from "./published-partial.mjs";
import { checkSparse, SPARSE } from "./published-sparse.mjs";
import { checkDti, DTI } from "./published-subjects.mjs";
import { CD4_VARYING, checkVaryingCd4 } from "./published-varying.mjs";

export const EXAMPLES = [
  [checkPublished, PUBLISHED],
  [checkPublishedChains, PUBLISHED_CHAINS],
  [checkCd4Profile, [CD4_PROFILE]],
  [checkSelectors, [SELECTORS]],
  [checkXRay, [X_RAY]],
  [checkSparse, [SPARSE]],
  [checkVaryingCd4, [CD4_VARYING]],
  [checkDti, DTI],
].flatMap(([check, examples]) => examples.map((example) => ({ ...example, check })));

// Every kind of fit under every operation. SPLINERY_COMBINATIONS=all pairs every term with every family.
import { createEngine, InputError } from "splinery";
import { beforeAll, describe, expect, test } from "vitest";
import { covering, METHODS, MODELS } from "./support/every-fit.ts";
import { EXCEPTIONS, isListed } from "./support/exceptions.ts";
import { fitted, OPERATIONS } from "./support/operations.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const KINDS = [...METHODS, ...covering(MODELS, 0)];

test("each listed exception is tried", () => {
  expect(EXCEPTIONS.filter((row) => !KINDS.some(row.appliesTo)).map((row) => row.fits)).toEqual([]);
});

describe.each(KINDS)("$label", (kind) => {
  const made = {};
  beforeAll(async () => {
    Object.assign(made, await fitted(kind, engine));
  });

  test.each(Object.keys(OPERATIONS))("%s", async (operation) => {
    const attempt = async () => OPERATIONS[operation](made, engine);
    if (!isListed(kind, "refuses", operation)) return attempt();
    const refusal = await attempt().then(
      () => "no refusal",
      (error) => error,
    );
    expect(refusal).toBeInstanceOf(InputError);
    expect(refusal.message).toMatch(/; (use|add|give|for that,|with select,) |needs a likelihood|has no penalty/);
  });
});

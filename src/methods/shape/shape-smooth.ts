import { Fit } from "../../api/fit.ts";
import { finishLoop } from "../../api/loop-problem.ts";
import { fitSmooth, isBanded, SMOOTH_OPTIONS, type SmoothOptions } from "../../api/smooth.ts";
import { BASES } from "../../basis/kinds.ts";
import { checkChoice, checkOptionNames } from "../../data/checks.ts";
import type { Column } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { Run } from "../../engine/run.ts";
import type { Fitted, Problem } from "../../inference/problem.ts";
import { readFamily } from "../../model/families.ts";
import { addShapes, refuseDraws } from "../../model/shaped.ts";
import { SHAPE_CRITERIA } from "./constrained.ts";
import { shapeFamily } from "./family.ts";
import { type ShapedLoop, shapeGaussian } from "./gaussian.ts";
import { readShapes, type Shape } from "./shapes.ts";

const WITHOUT_MEANING = ["period", "ar1", "folds", "adaptive"] as const;

export interface ShapeOptions extends Omit<SmoothOptions, (typeof WITHOUT_MEANING)[number]> {
  /** One or several. With a family it is the shape of the linear predictor. */
  shape: Shape | readonly Shape[];
}

function checkSearch(options: Pick<SmoothOptions, "criterion" | (typeof WITHOUT_MEANING)[number]>): void {
  const refused = WITHOUT_MEANING.find((name) => (options[name] ?? false) !== false);
  if (refused) throw new InputError(`${refused} is not available for a curve with a shape`);
  checkChoice("criterion", options.criterion ?? "reml", SHAPE_CRITERIA);
}

function checkModel(options: ShapeOptions, shapes: Shape[]): void {
  if (options.basis === "natural")
    throw new InputError('basis "natural" does not take a shape; use "osullivan", which has its penalty');
  checkChoice("basis", options.basis ?? "pspline", Object.keys(BASES));
  const { name, link } = readFamily(options);
  if (link === "inverse") throw new InputError('link "inverse" would turn the shape over; use link "log"');
  if (!shapes.includes("non-negative") || isBanded(options)) return;
  throw new InputError(
    name === "gaussian" && link === "identity"
      ? 'shape "non-negative" needs a plain basis and no offset'
      : `the mean of family "${name}" with link "${link}" cannot be negative; leave shape "non-negative" out`,
  );
}

/** From the curve without the shape, which has read the rows and settled the basis, to the one with it. */
function constrain(run: Run, free: Fitted, shapes: Shape[]): Fitted {
  const { chainSource: source, refit } = free.problem as Problem;
  if (source.form === "own") throw new InputError("this basis does not take a shape");
  const loop: ShapedLoop & { amend?(problem: Problem): Problem } =
    source.form === "curve"
      ? shapeGaussian(source.fit, shapes, free.record.diagnostics)
      : shapeFamily(source.fit, shapes);
  const { diagnostics } = loop.record;
  if (!diagnostics.converged && free.record.diagnostics.converged)
    diagnostics.warnings.push(
      "the constrained fit did not converge; do not trust it, and try a larger λ or a smaller k",
    );
  addShapes(loop.model, shapes);
  const again: Problem["refit"] = async (later, options) => {
    checkSearch(options);
    return constrain(later, await refit(later, options), shapes);
  };
  const fitted = finishLoop(run, {
    ...loop,
    description: `a curve that is ${shapes.join(" and ")}`,
    chainSource: { form: "own", posterior: () => refuseDraws(shapes) },
    refit: (later, _data, _choice, options) => again(later, options),
  });
  // The free fit reads new rows itself, as its family needs.
  const problem = { ...fitted.problem, refit: again };
  return { ...fitted, problem: loop.amend?.(problem) ?? problem };
}

/**
 * Fits a smooth curve that is monotone, convex, concave or non-negative, or several of these.
 * @example
 * const fit = await shapeSmooth(dose, response, { shape: ["increasing", "concave"] });
 */
export function shapeSmooth(x: Column, y: Column, options: ShapeOptions): Promise<Fit> {
  return named("shapeSmooth", async () => {
    checkOptionNames(options ?? {}, [...SMOOTH_OPTIONS, "shape"]);
    const shapes = readShapes(options?.shape);
    checkSearch(options);
    checkModel(options, shapes);
    const run = new Run(options);
    const free = await run.part(0.5, () => fitSmooth(run, x, y, options));
    await run.breathe();
    const fitted = constrain(run, free, shapes);
    run.finish();
    return new Fit(fitted);
  });
}

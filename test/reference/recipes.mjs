// How Splinery fits each kind of case. To cover more cases, add a recipe; the first that covers a case takes it.
// - covers(model)
// - fit(model, data, options): the Fit. `options` holds the engine and, unless it is to be searched for, λ.
// - replicate(model, data, options): the same fit at a given λ, as a batch of one item that the kernels solve.
import { smooth, smoothMany } from "splinery";

function curveOptions({ terms: [term], response, weights, criterion }, data) {
  return {
    basis: term.type,
    k: term.k,
    order: term.penaltyOrder,
    weights: data[weights],
    criterion: criterion.toLowerCase(),
    names: { x: term.x, y: response },
  };
}

const oneCurve = {
  covers: ({ family, linear, terms, offset }) =>
    family === "gaussian" &&
    !offset &&
    linear.length === 0 &&
    terms.length === 1 &&
    ["pspline", "osullivan"].includes(terms[0].type) &&
    !terms[0].by,
  fit: (model, data, options) =>
    smooth(data[model.terms[0].x], data[model.response], { ...curveOptions(model, data), ...options }),
  replicate: (model, data, options) =>
    smoothMany(data[model.terms[0].x], [data[model.response]], { ...curveOptions(model, data), ...options }),
};

const RECIPES = { gam: [oneCurve] };

export const recipeFor = ({ kind, model }) => RECIPES[kind]?.find((recipe) => recipe.covers(model));

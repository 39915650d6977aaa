// How Splinery fits each kind of case. To cover more cases, add a recipe; the first that covers a case takes it.
// - covers(model), and isAdditive if its batches are those of `gam`
// - fit(model, data, options): the Fit. `options` holds the engine and, unless it is to be searched for, λ.
// - replicate(model, data, options): the same fit at a given λ, as a batch of one item that the kernels solve.
// - also: a second recipe that the case must pass too.
import { gam, smooth, smoothMany, sweep } from "splinery";
import { linearCox, smoothCox } from "./cox.mjs";
import { supportVectors } from "./kernel.mjs";
import { localCurves } from "./local.mjs";
import { quantileCurves } from "./quantiles.mjs";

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

/** The options of each type of smooth, as a formula has them. */
const SMOOTHS = {
  adaptive: ({ k, penalties }) => `k=${k}, bs="ad", m=${penalties}`,
  "thin-plate": ({ k }) => `k=${k}, bs="tp", m=2`,
  pspline: ({ k, penaltyOrder }) => `k=${k}, order=${penaltyOrder}`,
  "natural-cubic": ({ k }) => `k=${k}, bs="cr"`,
  "cyclic-cubic": ({ k, period }) => `k=${k + 1}, bs="cc", period=c(${period})`,
  "cyclic-pspline": ({ k, period }) => `k=${k}, bs="cp", period=c(${period})`,
};

function termText(term) {
  if (term.type === "tensor") return `te(${term.x}, k=c(${term.margins.map(({ k }) => k)}))`;
  if (term.type === "random") return `s(${term.group}${term.slope ? `, ${term.slope}` : ""}, bs="re")`;
  return `s(${term.x}, ${SMOOTHS[term.type](term)}${term.by ? `, by=${term.by}` : ""})`;
}

function termsOf({ linear, terms }, data) {
  const isCoded = ({ column, levels }) => levels && typeof data[column][0] === "number";
  const fixed = linear.map((term) => (isCoded(term) ? `factor(${term.column})` : term.column));
  // A case lists a smooth by a factor once a level.
  return [...fixed, ...new Set(terms.map(termText))].join(" + ");
}

const additive = {
  isAdditive: true,
  covers: ({ family, terms }) =>
    family !== "cox" && terms.every(({ type }) => ["random", "tensor"].includes(type) || type in SMOOTHS),
  fit(model, data, options) {
    const { family, link, weights, offset, trials } = model;
    const criterion = model.criterion.toLowerCase();
    return gam(`${model.response} ~ ${termsOf(model, data)}`, data, {
      family,
      link,
      weights,
      offset,
      trials,
      criterion,
      ...options,
    });
  },
  // The kernels work in departures from a fit. From one at another λ, they have the whole way to go.
  async replicate(model, data, options) {
    const elsewhere = await this.fit(model, data, { ...options, lambda: options.lambda.map((value) => 10 * value) });
    return sweep(elsewhere, { lambda: options.lambda.map((value) => [value]) });
  },
};

const adaptiveCurve = {
  ...additive,
  also: additive,
  covers: ({ terms }) => terms.length === 1 && terms[0].type === "adaptive",
  fit: (model, data, options) =>
    oneCurve.fit(model, data, { basis: "pspline", adaptive: model.terms[0].penalties, ...options }),
};

const correlatedEffects = {
  covers: () => true,
  fit: ({ response, x, group }, data, options) => gam(`${response} ~ ${x} + (${x} | ${group})`, data, options),
};

const RECIPES = {
  gam: [oneCurve, adaptiveCurve, additive, smoothCox(termsOf)],
  coxph: [linearCox],
  lme: [correlatedEffects],
  quantile: [quantileCurves],
  "local-polynomial": [localCurves],
  svm: [supportVectors],
};

export const recipeFor = ({ kind, model }) => RECIPES[kind]?.find((recipe) => recipe.covers(model));

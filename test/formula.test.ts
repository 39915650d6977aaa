import { readFileSync } from "node:fs";
import { bootstrap, gam, InputError, sweep, term } from "splinery";
import { expect, test } from "vitest";
import { describeFormula } from "../src/model/formula/formula.ts";
import { parse, print } from "../src/model/formula/syntax.ts";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";
import { asRows, mapColumns, modelData } from "./support/model-data.ts";

const data = modelData(90);
const r = JSON.parse(readFileSync(new URL("fixtures/model-matrix.json", import.meta.url), "utf8"));
const changed = (name, row, value) => ({ ...data, [name]: data[name].with(row, value) });

test.each(r.cases)("%s has the coefficients of R's lm", async (formula, names, values) => {
  const fit = await gam(formula, r.data);
  expect(fit.coefficientNames).toEqual(names);
  expectClose(fit.coefficients, values.map(Number), 1e-7);
  expect(fit.diagnostics.warnings.some((text) => text.includes("rank deficient"))).toBe(values.includes(null));
});

const crossed = { ...data, cell: data.g.map((g, i) => `${g}:${data.id[i]}`) };

test.each([
  ["y ~ s(x, bs='ps', k=8L, m=c(1, 1))", "y ~ s(x, k=8, degree=2, order=1)"],
  ['y ~ s(x, bs="cr", k=8, sp=0.1)', 'y ~ s(x, basis="natural", k=8, lambda=0.1)'],
  ['y ~ s(x, bs="bs", k=8, m=c(3, 1), sp=-1)', 'y ~ s(x, basis="osullivan", k=8, order=1, knots="uniform")'],
  ["y ~ s(x, k=6, fx=TRUE)", "y ~ s(x, k=6, lambda=0)"],
  ["y ~ s(x, k=-1)", "y ~ s(x)"],
  ['y ~ s(x, bs="cc", k=5, knots=c(0, 0.25, 0.5, 0.75, 1))', 'y ~ s(x, basis="natural", k=4, period=[0, 1])'],
  ['y ~ s(x, bs="cc", k=8, knots=c(0, 1))', 'y ~ s(x, basis="natural", k=7, period=[0, 1])'],
  ['y ~ s(x, bs="cp", k=8, period=c(0, 2*pi))', "y ~ s(x, k=8, period=c(0, 6.283185307179586))"],
  ['y ~ s(id, bs="re") + s(id, z, bs="re")', "y ~ (z || id)"],
  ['y ~ s(z, factor(id), bs="re")', "y ~ (0 + z | id)"],
  ['y ~ s(g, factor(id), bs="re")', "y ~ re(cell)"],
  ["y ~ z + (1 | g/id)", "y ~ z + re(g) + re(cell)"],
  ["y ~ z + (z | id)", "y ~ z + re(id, z, correlated=TRUE)"],
  [
    "y ~ s(x, k=6, by=factor(id), lambda=1)",
    { response: "y", terms: [term.s("x", { k: 6, by: term.factor("id"), lambda: 1 })] },
  ],
  ["y ~ 0 + g + factor(id):z", { response: "y", intercept: false, terms: ["g", term.linear(term.factor("id"), "z")] }],
  ["y ~ offset(z) + re(id, slope=x)", { response: "y", terms: [term.offset("z"), term.re("id", { slope: "x" })] }],
])("%s is the same model as its other spelling", async (one, other) => {
  const [a, b] = [await gam(one, crossed), await gam(JSON.parse(JSON.stringify(other)), crossed)];
  expectClose(a.predict(crossed), b.fitted(), 1e-7);
  expectClose([a.edf, ...a.lambda], [b.edf, ...b.lambda], 1e-6);
});

test("labels and coefficients come in a fixed order", async () => {
  const fit = await gam("y ~ re(id) + s(x, k=4, by=g) + g + s(z, k=4)", data);
  expect(fit.terms.map(({ label }) => label)).toEqual(["re(id)", "s(x):gA", "s(x):gB", "s(x):gC", "s(z)"]);
  expect(fit.coefficientNames.slice(0, 4)).toEqual(["(Intercept)", "gB", "gC", "re(id).0"]);
  expect(fit.coefficientNames.at(-1)).toBe("s(z).4");
});

test("counts of successes may be given in three ways, and 0/1 in three", async () => {
  const options = { family: "binomial" };
  const table = { ...data, five: 5, share: data.hits.map((hits) => hits / 5) };
  const { coefficients } = await gam("cbind(hits, misses) ~ x", table, options);
  expectClose((await gam("hits ~ x", table, { ...options, trials: 5 })).coefficients, coefficients, 1e-9);
  expectClose((await gam("share ~ x", table, { ...options, weights: "five" })).coefficients, coefficients, 1e-7);
  const fitOf = async (cell) =>
    (await gam("y ~ x", { x: data.x, y: data.hits.map((hits) => cell(hits > 3)) }, options)).coefficients;
  const refitted = await (await gam("share ~ x", table, options)).refit({ y: data.hits.map((hits) => hits > 3) });
  expectClose(refitted.coefficients, await fitOf(Number), 1e-7);
  expect(await fitOf(Boolean)).toEqual(await fitOf(Number));
  expect(await fitOf((yes) => (yes ? "yes" : "no"))).toEqual(await fitOf(Number));
});

test.each([
  "log.kms",
  "body mass (g)",
  "a`b",
  "__proto__",
  "constructor",
  "length",
  "größe",
  "s",
  "pi",
  "a:b",
  "log(z)",
])("a column may be called %s", async (name) => {
  const whole = data.x.map((x) => Math.round(100 * x));
  const table = { y: data.y, z: data.z, [name]: whole };
  const expected = await gam("y ~ s(x, k=6) + log(z)", { ...data, x: whole });
  const fit = await gam(`y ~ s(\`${name.replace("`", "\\`")}\`, k=6) + log(z)`, asRows(table));
  expect(fit.terms[0].label).toBe(`s(${name})`);
  expect(fit.predict({ [name]: 30, z: 2 })).toEqual(expected.predict({ x: 30, z: 2 }));
  expect(fit.predict([{ [name]: 30, z: 2 }, { z: 2 }])[1]).toBeNaN();
});

test("every form of table gives the same fit, and none is changed", async () => {
  const table = changed("z", 4, null);
  const formula = "y ~ s(x, k=6) + z * g + re(id)";
  const frozen = Object.freeze(mapColumns(table, (column) => Object.freeze([...column])));
  const { coefficients } = await gam(formula, frozen, { weights: "w" });
  const vector = (cells) => ({
    length: cells.length,
    toArray: () => cells.map(Number),
    [Symbol.iterator]: () => cells.values(),
  });
  const arrow = {
    getChild: (name) => (name in table ? vector(table[name]) : null),
    schema: { fields: Object.keys(table).map((name) => ({ name })) },
  };
  const typed = {
    ...table,
    y: Float64Array.from(table.y),
    x: Float64Array.from(table.x),
    id: BigInt64Array.from(table.id, BigInt),
  };
  for (const form of [asRows(table).map(Object.freeze), arrow, typed]) {
    const fit = await gam(formula, form, { weights: "w" });
    expect(fit.coefficients).toEqual(coefficients);
    expectClose(fit.predict(form).with(4, 0), fit.fitted().with(4, 0), 1e-12);
    expect(fit.predict(form, { include: "(Intercept)" })).toHaveLength(90);
  }
  expect([Array.from(typed.y), Array.from(typed.x)]).toEqual([table.y, table.x]);
});

test("Dates count in days, and booleans are a factor", async () => {
  const days = data.x.map((x) => 19000 + Math.round(400 * x));
  const table = { y: data.y, day: days.map((day) => new Date(day * 864e5)), big: data.z.map((z) => z > 2) };
  const fit = await gam("y ~ s(day, k=6) + big", table);
  const plain = await gam("y ~ s(day, k=6) + big", { y: data.y, day: days, big: table.big.map(Number) });
  expect(fit.coefficientNames[1]).toBe("bigtrue");
  expectClose(fit.predict(table, { derivative: 1 }), plain.predict({ day: days, big: 0 }, { derivative: 1 }), 1e-7);
  expect([...fit.band(table)][3].at).toEqual(table.day[3]);
});

test("later calls name columns of the table as it was fitted", async () => {
  const rows = asRows(data);
  const fit = await gam("y ~ s(x, k=6) + z", rows, { folds: "id" });
  const answers = async (column) => [
    (await fit.refit({ y: column("count"), weights: column("w"), folds: column("g") })).coefficients,
    (await sweep(fit, { lambda: [0.1, 1], folds: column("g") })).cv,
    await (await bootstrap(fit, { replicates: 3, cluster: column("id") })).predict({ x: 0.5, z: 2 }),
  ];
  rows.sort((a, b) => a.x - b.x)[0].w = 100;
  expect(await answers((name) => name)).toEqual(await answers((name) => data[name]));
  expect(fit.lambda).toEqual((await gam("y ~ s(x, k=6) + z", data, { folds: data.id })).lambda);
});

test.each([
  ["y ~ s(x) + exposre", 12, 'no column "exposre"; did you mean "exposure"?'],
  ["y ~ s(x, by=mnth)", 10, 'did you mean "month"?'],
  ["y ~ s(x, knot=3)", 10, 'did you mean "knots"?'],
  ["y ~ s(x, k=2)", 5, "in s(x), k is 2"],
  ['y ~ s(x, bs="cr", k=9, knots=c(0, 0.5, 1))', 5, "which give 3 functions"],
  ['y ~ s(x, bs="cc", k=3, period=c(0, 1))', 5, "k is 3"],
  ["y ~ s(x, 10)", 10, "expected a column"],
  ["y ~ s(x, fx=3)", 5, "fx is 3"],
  ["y ~ s(x", 8, "the formula ends"],
  ["y ~ x z", 7, "expected an operator"],
  ["y ~ x^2", 6, "I(x^2)"],
  ["y ~ (x + 1)^2", 12, "wrap the term in I()"],
  ["y ~ .", 5, "name each term"],
  ["y ~ s(x):g", 9, "s(x, by=z)"],
  ["y ~ (1 | id + g)", 13, "a group must be"],
  ["y ~ lgo(x)", 5, 'did you mean "log"?'],
  ["y ~ `x", 5, "never closed"],
  ["y ~ process.exit(1)", 5, "there is no function"],
  ['y ~ s(month, bs="cc")', 5, "needs its period stated"],
  ["y + x", 6, 'expected a "~"'],
])("the mistake in %s is shown", async (formula, position, message) => {
  const error = await gam(formula, data).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
  expect(error.message).toContain(`at position ${position} of the formula\n  ${formula}\n  ${"^".padStart(position)}`);
});

test.each([
  ["y ~ s(x)", changed("x", 7, Infinity), {}, "x[7] is Infinity"],
  ["y ~ re(id)", changed("id", 7, Infinity), {}, "id[7] is Infinity"],
  ["y ~ g", changed("g", 2, {}), {}, "g[2] is an object"],
  ["y ~ log(z)", changed("z", 3, -1), {}, "where z[3] is -1"],
  ["y ~ x", changed("w", 5, -2), { weights: "w" }, "w[5] is -2"],
  ["y ~ s(x, k=200)", changed("w", 5, -2), { weights: "w" }, "w[5] is -2"],
  ["y ~ x", data, { weights: "ww" }, 'did you mean "w"?'],
  ["y ~ x", { ...data, x: data.x.slice(1) }, {}, "x has 89 rows but y has 90"],
  ["Surv(z, hits) ~ x", data, {}, 'the cox of "splinery/survival"'],
  ["y ~ x", { x: [], y: [] }, {}, "no rows"],
  ["y ~ x", { ...data, x: null }, {}, "x is missing in every row"],
  ["y ~ month", changed("month", 0, "NA"), {}, 'month[0] is "NA" but month[1] is 8'],
  ["y ~ month", changed("month", 3, "NA"), {}, 'month[3] is "NA"'],
  ["y ~ x", { ...data, x: data.x.map(String) }, {}, "the numbers are strings"],
  ["y ~ s(x)", { ...data, x: data.x.map(String) }, {}, "the numbers are strings"],
  ["y ~ I(pi * x)", { ...data, pi: data.z }, {}, "pi is also a column"],
  ["count ~ x", changed("count", 9, -1), { family: "poisson" }, "count[9] is -1"],
  ["g ~ x", data, { family: "binomial" }, 'g has the levels ["A", "B", "C"]'],
  ["cbind(hits, misses) ~ x", data, {}, "cbind() is for the binomial"],
  ["y ~ g", { ...data, g: "A" }, {}, "only one level"],
  [{ response: "y", terms: [{ kind: "smooth" }] }, data, {}, "terms[0] is an object"],
])("bad input is named: %#", async (model, table, options, message) => {
  const error = await gam(model, table, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
});

test("a mangled formula is fitted or refused, and never crashes", async () => {
  const { uniform } = generator(4);
  const pick = (list) => list[Math.floor(uniform() * list.length)];
  const pieces =
    "x z g id pi 0 1 2 1e999 NA T ~ + - * / : ^ | || ( ) [ ] , = ` ' \\ s( re( c( I( log( factor( offset( cbind( k= by= m= sp= bs= 're' knots= period= lambda= __proto__".split(
      " ",
    );
  const seeds = [
    "y ~ s( x , k= 5 , by= g ) + g",
    "log( z ) ~ ( x + g + id ) ^ 2 - 1",
    "y ~ ( 1 + x | g / id ) + offset( z )",
    "y ~ s( x , m= c( 2 , 1 ) , k= 5 , sp= 1 ) + s( id , z , bs= 're' )",
    "y ~ s( x , knots= [ 0.3 , 0.6 ] , period= c( 0 , 1 ) ) + re( id , lambda= 2 )",
  ];
  const small = mapColumns(data, (column) => column.slice(0, 24));
  let fitted = 0;
  for (let i = 0; i < 1500; i++) {
    const tokens = pick(seeds).split(" ");
    for (let edits = pick([1, 1, 2, 4]); edits > 0; edits--)
      tokens.splice(uniform() * tokens.length, pick([0, 1, 1]), ...pick([[], [pick(pieces)], [pick(pieces)]]));
    const formula = tokens.join(" ");
    if (seeds.includes(formula)) continue;
    const outcome = await gam(formula, small).catch((error) => error);
    if (outcome instanceof Error) expect(outcome, formula).toBeInstanceOf(InputError);
    else fitted += +outcome.fitted().every(Number.isFinite);
  }
  expect(fitted).toBeGreaterThan(20);
});

test("a formula past the limits is refused at once", () => {
  const names = Array.from({ length: 40 }, (_, i) => `x${i}`);
  for (const terms of [
    "(".repeat(1e5),
    "-".repeat(1e5),
    "x+".repeat(1e5),
    names.join("*"),
    `(${names.join("+")})^40`,
    " ".repeat(2e6),
  ])
    expect(() => describeFormula(`y ~ ${terms}`)).toThrow("past the limit");
});

test.each(["-x^2", "2^-x * z", "(x - 1)/(z + pi)", "`pi` + `a b` - `.5`", "x * 1e+21"])(
  "%s prints as it parses",
  (text) => {
    expect(print(parse(text), true)).toBe(text);
  },
);

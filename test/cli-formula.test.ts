import { bootstrap, gam, load } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, parseCsv } from "./support/command.ts";
import { column, downs, downsFile, penguinFile, penguins, rowsOf } from "./support/command-rows.ts";

const { run, read } = await buildCommand();

function succeed(args, options = {}) {
  const result = run(["fit", ...args, "--backend", "cpu"], options);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

function expectBand(rows, band) {
  for (const name of ["estimate", "se", "lower", "upper"]) expectClose(column(rows, name), band[name], 1e-6, name);
}

test("a formula gives the library's summary, each term's curve, and a fit that loads", async () => {
  const formula = "body_mass ~ s(flipper_len, k=6, by=sex) + s(log(bill_len), k=6) + sex + re(island)";
  const { stdout } = succeed([penguinFile, formula, "-o", "terms.csv", "--save", "fit.json", "--points", "9"]);
  const fit = await gam(formula, penguins);
  expect(stdout).toContain(String(fit.summary()));
  expectClose(load(JSON.parse(read("fit.json"))).predict(penguins.slice(0, 3)), fit.fitted().slice(0, 3), 1e-9);

  const rows = rowsOf(read("terms.csv"));
  const labels = ["s(flipper_len):sexfemale", "s(flipper_len):sexmale", "s(log(bill_len))"];
  expect([...new Set(column(rows, "term"))]).toEqual(labels);
  const [female, male, bill] = labels.map((label) => rows.filter(({ term }) => term === label));
  expect(male[0]).toMatchObject({ covariate: "flipper_len", level: "male", at: 178 });
  expect(female[8].at).toBe(222);
  expectBand(female, fit.band(column(female, "at"), { include: labels[0] }));
  expectBand(male, fit.band(column(male, "at"), { include: labels[1] }));
  expectBand(bill, fit.band(column(bill, "at").map(Math.exp), { include: labels[2] }));
});

test("one covariate gives the mean too, with the bootstrap's band", async () => {
  const flags = "--family binomial --link probit --trials m --bootstrap 40 --method parametric --json".split(" ");
  const { curve, termCurves } = JSON.parse(succeed([downsFile, "r ~ s(age, k=8)", ...flags]).stdout);
  const fit = await gam("r ~ s(age, k=8)", downs, { family: "binomial", link: "probit", trials: "m" });
  const draws = await bootstrap(fit, { replicates: 40, method: "parametric" });
  expectBand(curve, await draws.band());
  expectBand(termCurves, await draws.band(undefined, { include: "s(age)" }));
});

test.each([
  ["--family negative-binomial --theta 9 --select", { family: "negative-binomial", theta: 9, select: true }],
  ["--family poisson --optimizer aic-grid", { family: "poisson", optimizer: "aic-grid" }],
])("%s reaches the fit of --x and --y", async (flags, options) => {
  const { stdout } = succeed([downsFile, ...`-x age -y r -k 8 --offset log.m -o - ${flags}`.split(" ")]);
  const fit = await gam("r ~ s(age, k=8)", downs, { ...options, offset: "log.m" });
  expectClose(parseCsv(stdout).upper, fit.band().upper, 1e-9);
});

test("names and levels stay text, dates stay dates, and a response of labels says which is success", () => {
  const levels = ["=1+1", "<b>;\x1b[2J"];
  const lines = Array.from({ length: 56 }, (_, i) =>
    [`2021-02-${String(1 + (i >> 1)).padStart(2, "0")}`, levels[i % 2], i % 3 ? "yes" : "no", i % 7 || "7b"].join(),
  );
  const { stdout, stderr } = succeed(
    [
      "-",
      "y ~ s(`@day`, k=4, by=g) + g + re(id)",
      ..."--family binomial --points 4 -o named.csv -p named.svg".split(" "),
    ],
    { input: ["@day,g,y,id", ...lines].join("\n") },
  );
  expect(stderr).toContain('the response "yes" counts as success');
  expect(read("named.csv")).toContain(`\ns(@day):g=1+1,"'@day","'=1+1",2021-02-01,`);
  expect(read("named.svg")).toContain("&lt;b&gt;");
  expect(read("named.svg")).not.toContain("<b>");
  for (const text of [stdout, read("named.svg"), read("named.csv")]) expect(text).not.toMatch(/(?!\n)\p{Cc}/u);
});

test.each([
  ["r ~ s(agee)", "agee", 'did you mean "age"?'],
  ["r ~ s(age) + + )", ")$", "expected a term"],
  ["r ~ m + s(age, k=1)", "s(", "in s(age), k is 1"],
])("%s is refused with a caret", (formula, culprit, message) => {
  const { status, stderr } = run(["fit", downsFile, formula]);
  const [first, excerpt, caret] = stderr.split("\n");
  expect(status).toBe(2);
  expect(first).toContain(message);
  expect(caret.indexOf("^")).toBe(`${excerpt}$`.indexOf(culprit));
});

test.each([
  ["log(y) ~ x", "", 'line 4, column "y": log(y) is -Infinity where y is 0'],
  ["y - 1 ~ x", "--family poisson", 'line 4, column "y": y - 1 is -1; for --family poisson it must be'],
  ["y ~ x", "--family binomial", "for counts of successes give --trials"],
  ["y ~ x", "--family binomial --trials m", 'line 5, column "m": the value is -4'],
  ["y ~ s(g)", "", 'line 2, column "g": the value is "a"; it must be a number'],
  ["g ~ x", "", "or one of just two labels with --family binomial"],
  ["y ~ x", "--ar1-group g", 'line 5, column "g": the value is missing'],
  ["y ~ x", "--theta 2", "--theta is for --family negative-binomial, but --family is gaussian"],
  ["y ~ s(x)", "-k 5", "--k does not go with a formula"],
  ["y ~ g", "-o -", "there is no curve to give"],
  ["y ~ g", "--band prediction", "--band prediction needs"],
])("%s %s is refused in the user's terms", (formula, flags, message) => {
  const input = "x,y,m,g\n1,2,5,a\n\n2,0,5,b\n3,1,-4,\n4,3,5,a\n";
  const { status, stderr } = run(["fit", "-", formula, ...flags.split(" ").filter(Boolean)], { input });
  expect(status).toBe(2);
  expect(stderr).toMatch(/^splinery: .*\n$/);
  expect(stderr).toContain(message);
});

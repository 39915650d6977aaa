// Walks over everything that a case expects, so that a field which nothing observes fails the case.

/** These depend on details of R's own functions, and the reference's README exempts them. */
const EXEMPT = /^(test|dpill.*|smoothSpline)$/;

export const fieldOf = (path) => path.split(".").at(-1);

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

// A rule gives the error of an array as a share of what is allowed.
export const absolute = (tolerance) => (actual, expected) =>
  largest(expected.map((value, i) => actual[i] - value)) / tolerance;

/** To the largest expected entry. */
export const relative = (tolerance) => (actual, expected) =>
  absolute(tolerance * (largest(expected) || 1))(actual, expected);

export const eachRelative = (tolerance) => (actual, expected) =>
  largest(expected.map((value, i) => actual[i] / value - 1)) / tolerance;

/** Tallies comparisons, and keeps the complaints. */
export class Verdict {
  faults = [];
  fields = 0;
  /** The largest error, as a share of its tolerance. */
  worst = 0;

  demand(holds, complaint) {
    if (!holds) this.faults.push(complaint);
  }

  /** `ruleFor(path, owner)` gives a number's rule, or nothing to pass over a field; `owner` holds the expected one. */
  async compare(path, observed, expected, ruleFor, owner = {}) {
    const list = Array.isArray(expected) ? expected : [expected];
    if (typeof list[0] === "object" || list.length === 0) {
      const actual = await (typeof observed === "function" ? observed() : observed);
      if (list === expected) this.demand(actual?.length === list.length, `${path} should have ${list.length} entries`);
      for (const [key, value] of Object.entries(expected)) {
        if (!EXEMPT.test(key)) await this.compare(`${path}.${key}`, actual?.[key], value, ruleFor, expected);
      }
      return;
    }
    const rule = ruleFor(path, owner);
    if (!rule) return;
    const actual = await (typeof observed === "function" ? observed() : observed);
    const values = list === expected ? Array.from(actual ?? []) : [actual];
    this.fields++;
    if (actual === undefined) this.faults.push(`${path} is not observed`);
    else if (typeof list[0] !== "number" || values.length !== list.length) {
      this.demand(String(values) === String(list), `${path} is ${values}, not ${list}`);
    } else {
      const share = rule(values, list);
      this.worst = Math.max(this.worst, share);
      this.demand(share <= 1, `${path} is off by ${share.toPrecision(2)} times its tolerance`);
    }
  }
}

// Efron's (1977) rule counts d tied failures as d steps, each with their mean weight w. At step k the share a = k/d of
// their risk D has gone, which leaves S − aD of the risk set's. Breslow's rule is one step with all their weight.
import type { RiskDesign } from "./risk-design.ts";
import type { RiskWalk } from "./risk-walk.ts";

/** Sums over the steps of one failure time. */
export class TieShares {
  /** Of all that fail. */
  weight = 0;
  /** Σ w·log((S − aD)/(1 − a)), which is `weight` times log S at the least. */
  logMass = 0;
  /** Entry i of each is Σ w·aⁱ over the first, second or third power of S − aD. */
  readonly first = new Float64Array(2);
  readonly second = new Float64Array(3);
  readonly third = new Float64Array(4);

  read({ sets: { joins, failures }, fixed }: RiskDesign, { atRisk, tied }: RiskWalk, f: number): void {
    const { first, second, third } = this;
    const steps = tied.pools.length > 0 ? failures[f] : 1;
    this.weight = this.logMass = 0;
    for (let place = joins[f + 1] - failures[f]; place < joins[f + 1]; place++) this.weight += fixed.weights[place];
    first[0] = first[1] = second[0] = second[1] = second[2] = third[0] = third[1] = third[2] = third[3] = 0;
    for (let k = 0; k < steps; k++) {
      const a = k / steps;
      const inverse = 1 / (atRisk.mass - a * tied.mass);
      let term = this.weight / steps;
      this.logMass -= term * Math.log(inverse * (1 - a));
      for (let i = 0; i < 4; i++, term *= a) {
        if (i < 2) first[i] += term * inverse;
        if (i < 3) second[i] += term * inverse * inverse;
        third[i] += term * inverse * inverse * inverse;
      }
    }
  }
}

/** The bound on the log partial likelihood: at each time, those that fail have all the risk, in step with their weights. */
export function saturatedLogLik({ sets: { joins, failures, ties }, fixed }: RiskDesign): number {
  return failures.reduce((total, count, f) => {
    const weight = fixed.weights.subarray(joins[f + 1] - count, joins[f + 1]).reduce((a, b) => a + b);
    let own = Math.log(weight);
    for (let k = 1; k < count && ties === "efron"; k++) own += Math.log1p(-k / count) / count;
    return total - weight * own;
  }, 0);
}

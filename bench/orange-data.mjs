// The "skin of the orange" (Hastie, Tibshirani and Friedman 2001, §12.3.4). Predictors are standard normal, but in class 1
// the squares of the first four add up to between 9 and 16. Any others are noise. The best possible error rate is 0.029.
import { generator, tabulate } from "./data.mjs";

/** A table of `y`, which is 0 or 1, and of the predictors x1, x2, …. */
export function orangeRows(random, perClass, predictors = 4) {
  const y = tabulate(2 * perClass, (i) => i % 2);
  const rows = y.map((label) => {
    for (;;) {
      const x = tabulate(predictors, random.normal);
      const squares = x.slice(0, 4).reduce((total, value) => total + value * value, 0);
      if (label === 0 || (squares >= 9 && squares <= 16)) return x;
    }
  });
  return { y, ...Object.fromEntries(tabulate(predictors, (j) => [`x${j + 1}`, rows.map((row) => row[j])])) };
}

/** One run of the published design, which has 4 or 10 predictors. */
export function orange(seed, predictors = 4) {
  const random = generator(seed);
  return {
    names: tabulate(predictors, (j) => `x${j + 1}`),
    train: orangeRows(random, 50, predictors),
    test: orangeRows(random, 500, predictors),
  };
}

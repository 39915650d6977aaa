import downs from "../examples/downs.bc.csv";
import motor from "../examples/motor.csv";
import penguins from "../examples/penguins.csv";

export interface Example {
  title: string;
  file: File;
  /** Without one, the first two columns are smoothed. */
  formula?: string;
  family?: string;
}

const birds = new File([penguins], "penguins.csv");

export const EXAMPLES: Example[] = [
  { title: "A motorcycle crash", file: new File([motor], "motor.csv") },
  {
    title: "Down's syndrome: a rate",
    file: new File([downs], "downs.bc.csv"),
    formula: "r ~ s(age, k=10) + offset(log.m)",
    family: "poisson",
  },
  { title: "Penguins: two smooths", file: birds, formula: "body_mass ~ s(flipper_len, k=10) + s(bill_dep, k=10)" },
  {
    title: "Penguins: a curve a species",
    file: birds,
    formula: "body_mass ~ species + s(bill_len, k=8, by=species)",
  },
];

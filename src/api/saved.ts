// The saved form of a fit. docs/saved-models.md describes it. Every version that has been released must go on opening.
import { InputError, quote } from "../data/errors.ts";
import { CRITERION_NAMES } from "../fit/options.ts";
import type { FitRecord } from "../fit/record.ts";
import type { Fitted } from "../inference/problem.ts";

const FORMAT = "splinery";
const VERSION = 1;

/** Plain JSON. Its other fields are not part of the interface. */
export interface SavedFit {
  format: typeof FORMAT;
  version: number;
  kind: string;
}

export function save({ record, model }: Fitted): SavedFit {
  const { kind, ...parts } = model.save();
  const saved = { format: FORMAT, version: VERSION, kind, record, model: parts };
  // JSON has no NaN or Infinity, and a criterion can be either.
  const spellOut = (_: string, value: unknown): unknown =>
    typeof value === "number" && !Number.isFinite(value) ? { number: String(value) } : value;
  return JSON.parse(JSON.stringify(saved, spellOut));
}

/** One value in a saved fit. Each way of reading it checks its type, and names its path if that is wrong. */
export class Field {
  constructor(
    readonly value: unknown,
    private readonly path: string,
  ) {}

  fail(rule: string): never {
    throw new InputError(`the saved fit is damaged: ${this.path} is ${quote(this.value)}; it must be ${rule}`);
  }

  get(name: string): Field {
    if (typeof this.value !== "object" || this.value === null) this.fail("an object");
    const own = Object.hasOwn(this.value, name) ? (this.value as Record<string, unknown>)[name] : undefined;
    return new Field(own, this.path ? `${this.path}.${name}` : name);
  }

  optional<T>(read: (field: Field) => T): T | undefined {
    return this.value === undefined ? undefined : read(this);
  }

  list<T>(read: (field: Field) => T, length?: number): T[] {
    const { value } = this;
    if (!Array.isArray(value)) this.fail("an array");
    if (length !== undefined && value.length !== length) this.fail(`an array of length ${length}`);
    return Array.from(value, (item, i) => read(new Field(item, `${this.path}[${i}]`)));
  }

  number(holds: (value: number) => boolean = () => true, rule: string = "a finite number"): number {
    const { value } = this;
    return typeof value === "number" && Number.isFinite(value) && holds(value) ? value : this.fail(rule);
  }

  positive(): number {
    return this.number((value) => value > 0, "a number above 0");
  }

  integer(low: number, high: number): number {
    return this.number(
      (value) => Number.isInteger(value) && value >= low && value <= high,
      `a whole number from ${low} to ${high}`,
    );
  }

  /** A number that need not be finite. */
  figure(): number {
    if (typeof this.value === "number") return this.value;
    return Number(this.get("number").choice(["NaN", "Infinity", "-Infinity"]));
  }

  numbers(length?: number): number[] {
    return this.list((item) => item.number(), length);
  }

  vector(length?: number): Float64Array {
    return Float64Array.from(this.numbers(length));
  }

  text(): string {
    return typeof this.value === "string" ? this.value : this.fail("a string");
  }

  boolean(): boolean {
    return typeof this.value === "boolean" ? this.value : this.fail("true or false");
  }

  choice<T extends string>(choices: readonly T[]): T {
    return choices.includes(this.value as T) ? (this.value as T) : this.fail(`one of ${choices.join(", ")}`);
  }
}

/** Checks that this is a saved fit of a version that can be read. */
export function openSaved(json: unknown): Field {
  let parsed = json;
  try {
    if (typeof json === "string") parsed = JSON.parse(json);
  } catch (error) {
    throw new InputError(`the text is not JSON (${(error as Error).message})`);
  }
  if ((parsed as SavedFit | undefined)?.format !== FORMAT) {
    throw new InputError("this is not a saved fit; pass the result of fit.toJSON(), or its JSON text");
  }
  const saved = new Field(parsed, "");
  const version = saved.get("version").integer(1, Number.MAX_SAFE_INTEGER);
  if (version > VERSION) {
    throw new InputError(
      `the fit was saved in format version ${version}, and this release reads up to ${VERSION}; upgrade splinery`,
    );
  }
  return saved;
}

export function readRecord(record: Field): FitRecord {
  const figure = (name: string): number => record.get(name).figure();
  const diagnostics = record.get("diagnostics");
  return {
    response: record.get("response").text(),
    family: record.get("family").text(),
    link: record.get("link").text(),
    n: record.get("n").positive(),
    lambda: record.get("lambda").numbers(),
    edf: record.get("edf").number(),
    scale: figure("scale"),
    scaleIsKnown: record.get("scaleIsKnown").boolean(),
    deviance: figure("deviance"),
    nullDeviance: figure("nullDeviance"),
    logLik: figure("logLik"),
    aic: figure("aic"),
    criterion: {
      name: record.get("criterion").get("name").choice(CRITERION_NAMES),
      value: record.get("criterion").get("value").figure(),
    },
    ...record.get("theta").optional((theta) => ({ theta: theta.positive() })),
    ...record.get("rho").optional((rho) => ({ rho: rho.number() })),
    terms: record.get("terms").list((term) => ({
      label: term.get("label").text(),
      k: term.get("k").positive(),
      edf: term.get("edf").number(),
      lambda: term.get("lambda").numbers(),
      atBoundary: term.get("atBoundary").boolean(),
      knots: term.get("knots").numbers(),
      ...term.get("local").optional((local) => {
        const at = local.get("at").numbers();
        return { local: { at, lambda: local.get("lambda").numbers(at.length) } };
      }),
      ...term.get("components").optional((all) => ({
        components: all.list(
          (own) => ({
            name: own.get("name").text(),
            variance: own.get("variance").figure(),
            edf: own.get("edf").number(),
          }),
          term.get("lambda").numbers().length,
        ),
      })),
      ...term.get("sd").optional((sd) => ({
        sd: sd.figure(),
        covariance: term.get("covariance").list((row) => row.list((entry) => entry.figure())),
      })),
    })),
    diagnostics: {
      backend: diagnostics.get("backend").choice(["gpu", "cpu"]),
      reason: diagnostics.get("reason").text(),
      converged: diagnostics.get("converged").boolean(),
      droppedRows: diagnostics.get("droppedRows").number(),
      warnings: diagnostics.get("warnings").list((warning) => warning.text()),
    },
  };
}

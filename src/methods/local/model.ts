// A local fit as a Model. Its own curve comes straight from the sites; its coefficients are the polynomials at some
// nodes, which is what lets draws of it be stored and summed up like any others.
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { isTable } from "../../data/table.ts";
import { LOCAL_KERNELS, type LocalKernelName } from "../../math/local/kernels.ts";
import { addRows, multiplyRows, type SparseRows } from "../../math/sparse-rows.ts";
import { dot, evenlySpaced, extent } from "../../math/vector.ts";
import { predictionLimits } from "../../model/additive/prediction-limits.ts";
import { type Covariate, readPoints } from "../../model/curve-model.ts";
import type { Axis } from "../../model/grid/axis.ts";
import { readOrders } from "../../model/grid/grid-model.ts";
import {
  applyLink,
  type Design,
  evaluateLinear,
  type Model,
  type Outline,
  type PredictOptions,
} from "../../model/model.ts";
import { checkMinus, readSelection } from "../../model/selection.ts";
import type { Chosen } from "./choice/choose.ts";
import { LocalCovariance } from "./covariance.ts";
import { pilotWidths } from "./errors.ts";
import { Frame } from "./frame.ts";
import { Nodes } from "./nodes.ts";
import type { Sites } from "./sites.ts";
import { Smoother } from "./smoother.ts";
import { typicalWidths, widthFamily } from "./widths.ts";
import { type LocalForm, termPowers } from "./window.ts";

export interface LocalParts extends Chosen {
  covariates: Covariate[];
  sites: Sites;
  kernel: LocalKernelName;
  degree: number;
  family: LocalForm["family"];
  scale: number;
  residualDf: number;
}

/** What a prediction asks for. `minus` has as many points as `points`. */
export interface Request {
  points: Float64Array[];
  minus?: Float64Array[];
  orders: number[];
  link?: Design["link"];
  isMean: boolean;
}

/** Points along each axis of a surface, if none are given. */
const DEFAULT_LINES = 30;

const spreadTo = (count: number, columns: Float64Array[]): Float64Array[] =>
  columns.map((column) => (column.length === count ? column : new Float64Array(count).fill(column[0])));

export class LocalModel implements Model {
  readonly smoother: Smoother;
  readonly frame: Frame;
  readonly nodes: Nodes;
  readonly typical: number[];
  readonly coefficients: Float64Array;
  readonly covariance: LocalCovariance;
  readonly outline: Outline;
  readonly widenedNodes: number = 0;
  readonly predictionLimits = predictionLimits;
  /** Coefficients that stand for a whole smoother: the fit's own, and those of a sweep. */
  private readonly smoothers = new WeakMap<Float64Array, Smoother>();
  private knownPilot?: Smoother;

  constructor(readonly parts: LocalParts) {
    const { sites, rule, covariates, degree, family, scale } = parts;
    const form = { kernel: LOCAL_KERNELS[parts.kernel], degree, family };
    const smoother = new Smoother(sites, form, widthFamily(rule, sites)(rule.lambda));
    this.smoother = smoother;
    this.frame = new Frame(sites, form);
    this.typical = typicalWidths(rule, sites);
    if (rule.kind === "neighbours" || rule.kind === "span") {
      // Ties can leave most windows no width at all, and then the widened one is what is in use.
      const isTied = this.typical.some((width, axis) => width < 1e-9 * this.frame.lengths[axis]);
      const heaviest = sites.count.indexOf(extent(sites.count)[1]);
      if (isTied && smoother.moveTo(sites.axes, heaviest))
        this.typical = Array.from(smoother.widths, (width) => width * smoother.solver.widening);
    }
    this.nodes = new Nodes(smoother, this.typical);
    const { points } = this.nodes;
    const { termUnits, centre } = this.frame;
    this.coefficients = new Float64Array(points[0].length * termUnits.length);
    for (let node = 0, at = 0; node < points[0].length; node++) {
      smoother.moveTo(points, node);
      this.widenedNodes += +(smoother.solver.widening > 1);
      for (let j = 0; j < termUnits.length; j++)
        this.coefficients[at++] = (smoother.solver.taylor[j] - (j ? 0 : centre)) / termUnits[j];
    }
    this.smoothers.set(this.coefficients, smoother);
    this.covariance = new LocalCovariance(smoother, points, termUnits, scale);
    this.outline = {
      label: `s(${covariates.map(({ name }) => name)})`,
      covariates: covariates.map((covariate, axis) => ({ ...covariate, range: smoother.ranges[axis] })),
    };
  }

  /** The fit two degrees higher, from which bias is estimated. Undefined if the sites are too few for it. */
  get pilot(): Smoother | undefined {
    const { sites, pilot, degree } = this.parts;
    const { form, widthsAt } = this.smoother;
    const needed = termPowers(degree + 2, sites.axes.length).length;
    if (sites.mass.filter(Boolean).length < needed || sites.axes.some((x) => new Set(x).size < degree + 3))
      return undefined;
    const widths = pilot ? widthFamily(pilot, sites)(pilot.lambda) : pilotWidths(widthsAt);
    this.knownPilot ??= new Smoother(sites, { ...form, degree: degree + 2 }, widths);
    return this.knownPilot;
  }

  /** What a design of this model evaluates as that smoother's curve. */
  standIn(smoother: Smoother): Float64Array {
    const coefficients = new Float64Array(0);
    this.smoothers.set(coefficients, smoother);
    return coefficients;
  }

  readPoints(option: string, at: unknown): Float64Array[] {
    const { covariates } = this.outline;
    if (covariates.length === 1) return [readPoints(option, at, covariates[0], covariates[0].range)];
    if (at === undefined) {
      const [across, down] = covariates.map(({ range }) => evenlySpaced(...range, DEFAULT_LINES));
      const all = new Float64Array(DEFAULT_LINES ** 2);
      return [all.map((_, i) => across[i % DEFAULT_LINES]), all.map((_, i) => down[Math.floor(i / DEFAULT_LINES)])];
    }
    const names = covariates.map(({ name }) => name).join(" and ");
    if (!isTable(at)) throw new InputError(`${option} must be a table with ${names}`);
    const columns = covariates.map((covariate) => readPoints(option, at, covariate, covariate.range));
    const count = columns[0].length === 1 ? columns[1].length : columns[0].length;
    if (columns[1].length === count || columns[1].length === 1) return spreadTo(count, columns);
    throw new InputError(`${option} must have as many values of each of ${names}, or a single one`);
  }

  request(at: unknown, options: PredictOptions): Request {
    const { covariates, label } = this.outline;
    const { degree, family } = this.parts;
    const isPlane = covariates.length > 1;
    const { derivative, scale, takes } = readSelection(isPlane ? { ...options, derivative: 0 } : options, [label]);
    if (!takes(label)) throw new InputError(`a local fit is the one term ${label}, which holds its own level`);
    const orders = isPlane
      ? readOrders(
          options.derivative,
          covariates.map((lines) => ({ lines }) as unknown as Axis),
        )
      : [derivative];
    const order = orders[0] + (orders[1] ?? 0);
    if (order > degree)
      throw new InputError(`derivative ${order} needs a degree of at least ${order}, and this fit's is ${degree}`);
    const points = this.readPoints("at", at);
    const minus = options.minus === undefined ? undefined : this.readPoints("minus", options.minus);
    if (minus) checkMinus(minus[0].length, points[0].length);
    const isLevel = order === 0 && !minus;
    const link = scale === "response" && family.link.code !== 0 ? family.link : undefined;
    if (link && !isLevel)
      throw new InputError(
        'a local likelihood has derivatives and differences of its linear predictor; add scale: "link"',
      );
    const isMean = isLevel && (link !== undefined || family.link.code === 0);
    return { points, minus: minus && spreadTo(points[0].length, minus), orders, link, isMean };
  }

  /** Writes the loadings of one point of a request. */
  load({ points, minus, orders }: Request, index: number, out: Float64Array, add = this.addPlain): number {
    out.fill(0);
    const value = add.call(this, points, index, orders, 1, out);
    return minus ? value - add.call(this, minus, index, orders, -1, out) : value;
  }

  /** Adds a multiple of the loadings of an estimate, and returns the estimate. */
  addPlain(points: Float64Array[], index: number, orders: number[], factor: number, out: Float64Array): number {
    const { smoother } = this;
    if (!smoother.moveTo(points, index)) return Number.NaN;
    const functional = smoother.functional(orders);
    smoother.addLoadings(functional, factor, out);
    return dot(functional, smoother.solver.taylor);
  }

  private variances(request: Request): Float64Array {
    if (!request.minus) return this.smoother.variances(request.points, request.orders);
    const loadings = new Float64Array(this.parts.sites.mass.length);
    return request.points[0].map((_, i) => 0 * this.load(request, i, loadings) + dot(loadings, loadings));
  }

  private rowsOf({ points, minus, orders }: Request): SparseRows {
    const { termUnits, unit } = this.frame;
    checkLimit("numbers in one result", 6 * points[0].length);
    const rowsAt = (where: Float64Array[]): SparseRows =>
      this.nodes.rows(
        where,
        orders,
        termUnits.map((own) => own / unit),
      );
    return minus ? addRows(rowsAt(points), rowsAt(minus), -1) : rowsAt(points);
  }

  design(at: unknown, options: PredictOptions): Design {
    const request = this.request(at, options);
    const { points, minus, orders, link, isMean } = request;
    const valuesOf = (smoother: Smoother): Float64Array => {
      const [values, others] = [smoother.values(points, orders), minus && smoother.values(minus, orders)];
      return others ? values.map((value, i) => value - others[i]) : values;
    };
    const { unit } = this.frame;
    const [rows, own] = [this.rowsOf(request), valuesOf(this.smoother)];
    // The offset holds what the nodes miss of the fit, so that only departures from it are interpolated.
    const offset = multiplyRows(rows, this.coefficients).map((value, i) => own[i] - unit * value);
    const perUnit = this.parts.scale / unit ** 2;
    this.covariance.exact.set(rows, () => this.variances(request).map((variance) => perUnit * variance));
    const exact = (coefficients: Float64Array, out: Float64Array = new Float64Array(rows.count)): Float64Array => {
      const smoother = this.smoothers.get(coefficients);
      if (smoother) out.set(smoother === this.smoother ? own : valuesOf(smoother));
      else evaluateLinear({ rows, offset, unit }, coefficients, out);
      return link ? applyLink(link, out) : out;
    };
    return { rows, offset, unit, link, exact, at: points[0], dates: this.parts.covariates[0].dates, isMean };
  }

  probes(): SparseRows {
    return this.rowsOf({ points: this.nodes.points, orders: [0], isMean: true });
  }

  /** Node by node, the Taylor coefficients. */
  get published(): Model["published"] {
    const { termUnits, centre, unit } = this.frame;
    const terms = termUnits.length;
    const { label } = this.outline;
    return {
      names: Array.from(this.coefficients, (_, j) => `${label}.${Math.floor(j / terms) + 1}.${j % terms}`),
      shift: this.coefficients.map((_, j) => (j % terms ? 0 : centre)),
      publish: (coefficients) => coefficients.map((value, j) => value * termUnits[j % terms]),
      rows: (at, options) => {
        const rows = this.rowsOf(this.request(at, { scale: "link", ...options }));
        return { ...rows, values: rows.values.map((value, i) => (value * unit) / termUnits[rows.columns[i] % terms]) };
      },
      parametric: () => [],
    };
  }

  /** The curve holds its own level, so there is no sense in testing that it is 0. */
  smoothForms(): [] {
    return [];
  }

  shiftedEdf(): never {
    throw new InputError("a local fit has no penalty to shift");
  }

  concurvity(): ReturnType<Model["concurvity"]> {
    return [{ label: this.outline.label, observed: 0, worst: 0 }];
  }

  save(): { kind: string } {
    const { covariates, kernel, degree, scale, residualDf, rule, pilot, selector, sites } = this.parts;
    const [mass, mean, count, scatter, ...axes] = [
      sites.mass,
      sites.mean,
      sites.count,
      sites.scatter,
      ...sites.axes,
    ].map((values) => Array.from(values));
    const plain = { covariates, kernel, degree, scale, residualDf, rule, pilot, selector };
    const saved = { kind: "local", ...plain, sites: { axes, mass, mean, count, scatter, bins: sites.bins } };
    return saved;
  }
}

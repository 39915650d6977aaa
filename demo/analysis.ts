// One model of one file, and what the user has done to it since. Each step changes it only once it has succeeded.
import type { Band, Fit, Sweep } from "splinery";
import type { Connection, Remote } from "splinery/worker";
import type { Task } from "./page.ts";
import type { Panel, Served } from "./worker.ts";

export type Worker = Connection<Served>;
export type BandKind = "pointwise" | "simultaneous";

export interface Job {
  name: string;
  backend: "gpu" | "cpu";
  reason: string;
  warnings: string[];
  milliseconds: number;
}

/** For each curve of each panel. */
export type Shapes = { band: Band; replicates: Float64Array[] }[][];

const FIRST_REPLICATES = 12;
const SHOWN_REPLICATES = 40;

export class Analysis {
  fit: Remote<Fit>;
  panels: Panel[] = [];
  shapes: Shapes = [];
  /** At the criterion's own λ. The charts keep room for their bands. */
  firstShapes: Shapes = [];
  /** The criterion along each λ, with the others held. */
  profiles: Remote<Sweep>[] = [];
  /** The λ of each profile. They stay as they are, since the sliders run over them. */
  axes: Float64Array[] = [];
  /** Behind the bands, or 0 if those come from the covariance. */
  replicates = 0;
  job!: Job;

  constructor(
    readonly worker: Worker,
    readonly fileName: string,
    readonly title: string,
    readonly best: Remote<Fit>,
    readonly notes: string[],
  ) {
    this.fit = best;
  }

  async #timed<T extends { diagnostics: Omit<Job, "name" | "milliseconds"> }>(
    name: string,
    work: Promise<T>,
  ): Promise<T> {
    const start = performance.now();
    const result = await work;
    this.job = { name, ...result.diagnostics, milliseconds: performance.now() - start };
    return result;
  }

  async start(kind: BandKind, task: Task): Promise<void> {
    const { worker, best } = this;
    this.panels = await worker.panelsOf(best);
    this.job = { name: "The fit", ...best.diagnostics, milliseconds: Number.NaN };
    // Each value of λ is a new pass over the rows, unless the model is Gaussian.
    const count = best.n > 5000 && best.summary().family !== "gaussian" ? 30 : 200;
    const scouted =
      best.lambda.length > 0 ? await worker.sweepAround(best, { grid: false, count, signal: task.signal }) : [];
    this.profiles = scouted;
    this.axes = this.profiles.map(({ lambda, shape }, p) => lambda.filter((_, i) => i % shape.length === p));
    if (scouted.length > 0) this.job = { name: "The sweep of λ", ...scouted[0].diagnostics, milliseconds: Number.NaN };
    task.signal.throwIfAborted();
    this.useCovariance(kind);
    this.firstShapes = this.shapes;
  }

  /** It needs no rows, so it is done here and at once. */
  useCovariance(kind: BandKind): void {
    this.replicates = 0;
    this.shapes = this.panels.map(({ curves }) =>
      curves.map(({ at, options }) => ({ band: this.fit.band(at, { ...options, kind }), replicates: [] })),
    );
  }

  /** With no λ, goes back to the criterion's own choice. */
  async moveTo(lambda: number[] | undefined, kind: BandKind): Promise<void> {
    const last = this.fit;
    this.fit = lambda ? await this.best.refit({ lambda }) : this.best;
    if (last !== this.best) last.release();
    this.useCovariance(kind);
  }

  /** What is too slow to follow a drag: with several λ, the partial residuals and each profile depend on the others. */
  async settle({ signal }: Task): Promise<void> {
    const { worker, fit, axes } = this;
    if (axes.length < 2) return;
    const along = (axis: Float64Array, p: number) =>
      worker.sweep(fit, { lambda: fit.lambda.map((held, q) => (q === p ? axis : [held])), signal });
    const [panels, ...profiles] = await Promise.all([worker.panelsOf(fit), ...axes.map(along)]);
    signal.throwIfAborted();
    for (const profile of this.profiles) profile.release();
    [this.panels, this.profiles] = [panels, profiles];
  }

  /** A seed fixes each replicate, so every round repeats the last and adds as many again: the band that forms is the real one. */
  async bootstrap(total: number, kind: BandKind, task: Task, onRound: () => Promise<void>): Promise<void> {
    const { worker, fit } = this;
    const { signal } = task;
    const rounds = [total];
    while (rounds[0] >= 2 * FIRST_REPLICATES) rounds.unshift(Math.ceil(rounds[0] / 2));
    for (const replicates of rounds) {
      const onProgress = (fraction: number): void => task.onProgress((replicates * (1 + fraction)) / (2 * total));
      const name = `The bootstrap of ${replicates.toLocaleString("en-US")} replicates`;
      const draws = await this.#timed(name, worker.bootstrap(fit, { replicates, signal, onProgress }));
      const items = [0, Math.min(replicates, SHOWN_REPLICATES)] as const;
      const shapeOf = async ({ at, options }: Panel["curves"][number]) => ({
        band: await draws.band(at, { ...options, kind, signal }),
        replicates: await draws.predict(at, { ...options, items, signal }),
      });
      this.shapes = await Promise.all(this.panels.map(({ curves }) => Promise.all(curves.map(shapeOf)))).finally(
        draws.release,
      );
      this.replicates = replicates;
      await onRound();
    }
  }

  release(): void {
    for (const held of [this.fit, this.best, ...this.profiles]) held.release();
  }
}

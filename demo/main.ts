// Ties the page's controls to an Analysis.
import type { Engine } from "splinery";
import { connect, type Remote } from "splinery/worker";
import { Analysis, type BandKind } from "./analysis.ts";
import { EXAMPLES } from "./examples.ts";
import { asCsv, asSvg } from "./exports.ts";
import { download, element, field, runTask, showError, stopTask, type Task } from "./page.ts";
import { clear, draw, layOut, sliders } from "./result.ts";
import type { Model, Options, Reading, Served } from "./worker.ts";

/** Long enough for the eye to follow the band from one round of the bootstrap to the next. */
const ROUND_MILLISECONDS = 140;

const worker = await connect<Served>(new Worker(new URL("worker.js", import.meta.url), { type: "module" })).catch(
  (error) => {
    showError(error);
    throw error;
  },
);
const engines = new Map<string, Remote<Engine>>();
let file: File;
/** Whether the column lists are those of `file`. */
let isDescribed = false;
/** Whether the formula only repeats the chosen columns. */
let byColumns = true;
let analysis: Analysis | undefined;

const kind = (): BandKind => field("kind").value as BandKind;
const inFormula = (name: string): string => (/^[a-z][\w.]*$/i.test(name) ? name : `\`${name}\``);

function reading(): Reading {
  const [decimal, dates, na] = ["decimal", "dates", "na"].map((id) => field(id).value.trim() || undefined);
  return { decimal, dates, na: na && [na] } as Reading;
}

async function listColumns(signal: AbortSignal): Promise<void> {
  const { names, axes } = await worker.describe(file, reading());
  signal.throwIfAborted();
  ["x", "y"].forEach((id, i) => {
    element(id).replaceChildren(...names.map((name) => new Option(name, name, false, name === axes[i])));
  });
  isDescribed = true;
}

function chosenModel(): Model {
  const [x, y] = [field("x"), field("y")];
  if (!byColumns) {
    x.value = y.value = "";
    return { formula: field("formula").value };
  }
  // After a formula, one choice leaves the other list blank.
  const unused = (other: string): string =>
    Array.from(element<HTMLSelectElement>("x").options, ({ value }) => value).findLast((name) => name !== other) ?? "";
  x.value ||= unused(y.value);
  y.value ||= unused(x.value);
  field("formula").value = `${inFormula(y.value)} ~ s(${inFormula(x.value)})`;
  if (x.value === y.value) throw new Error("Choose two different columns for x and y.");
  return { x: x.value, y: y.value };
}

function fitChosen(): Promise<void> {
  return runTask("Fitting", async (task) => {
    try {
      if (!isDescribed) await listColumns(task.signal);
      const model = chosenModel();
      const title = field("formula").value;
      const backend = field("backend").value as Engine["backend"];
      if (!engines.has(backend)) engines.set(backend, await worker.createEngine({ backend }));
      const choices = { family: field("family").value, criterion: field("criterion").value };
      const options = { ...choices, engine: engines.get(backend), ...task } as Options;
      const { fit, notes } = await worker.fitFile(file, reading(), model, options);
      const next = new Analysis(worker, file.name, title, fit, notes);
      await next.start(kind(), task);
      analysis?.release();
      analysis = next;
      layOut(next);
    } catch (error) {
      // The last result would pass for that of the new file or model.
      if (!task.signal.aborted) clear();
      throw error;
    }
  });
}

function open(given: File, formula?: string, family = "gaussian"): void {
  [file, isDescribed, byColumns] = [given, false, formula === undefined];
  for (const id of ["decimal", "dates", "na"]) field(id).value = "";
  field("formula").value = formula ?? "";
  field("family").value = family;
  fitChosen();
}

function openOwn(given: File | undefined): void {
  if (!given) return;
  const list = element<HTMLSelectElement>("example");
  list.length = EXAMPLES.length;
  list.add(Object.assign(new Option(given.name, "own", true, true), { disabled: true }));
  open(given);
}

function openExample(): void {
  const { file, formula, family } = EXAMPLES[element<HTMLSelectElement>("example").selectedIndex];
  open(file, formula, family);
}

let moving = Promise.resolve();

/** Moves wait their turn, and one that a newer has overtaken is skipped, so the curve never lags behind the hand. */
function move(lambda: number[] | undefined, isFinal: boolean): void {
  const own = analysis as Analysis;
  const step = async (task: Task): Promise<void> => {
    task.signal.throwIfAborted();
    await own.moveTo(lambda, kind());
    if (own !== analysis) return;
    draw(own, !lambda);
    if (!isFinal) return;
    await own.settle(task);
    draw(own);
  };
  runTask("Refitting", (task) => {
    const turn = moving.then(() => step(task));
    moving = turn.catch(() => {});
    return turn;
  });
}

function resample(): void {
  const own = analysis as Analysis;
  const pause = matchMedia("(prefers-reduced-motion)").matches ? 0 : ROUND_MILLISECONDS;
  runTask("Resampling", async (task) => {
    await moving;
    await own.bootstrap(Number(field("replicates").value), kind(), task, () => {
      draw(own);
      return new Promise((resolve) => setTimeout(resolve, pause));
    });
  });
}

function on<Type extends keyof HTMLElementEventMap>(
  ids: string,
  type: Type,
  listener: (event: HTMLElementEventMap[Type]) => unknown,
): void {
  for (const id of ids.split(" ")) element(id).addEventListener(type, listener);
}

function useFormula(): void {
  byColumns = field("formula").value.trim() === "";
  fitChosen();
}

on("example", "change", openExample);
on("file", "change", () => {
  openOwn(field("file").files?.[0]);
  // So that choosing the same file again, after mending it, is a change.
  field("file").value = "";
});
on("decimal dates na family criterion backend", "change", fitChosen);
on("x y", "change", () => {
  byColumns = true;
  fitChosen();
});
on("formula", "change", () => (element("result").hidden || field("formula").value !== analysis?.title) && useFormula());
on("formula", "keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  event.preventDefault();
  useFormula();
});
on("model resample", "submit", (event) => event.preventDefault());
on("resample", "submit", resample);
on("kind", "change", () => {
  if (analysis?.replicates) return resample();
  runTask("Drawing", async () => {
    analysis?.useCovariance(kind());
    draw(analysis as Analysis);
  });
});
for (const type of ["input", "change"] as const) {
  on("penalties", type, ({ target }) => {
    const { lambda } = (analysis as Analysis).fit;
    const moved = sliders().map((slider, p) => (slider === target ? 10 ** slider.valueAsNumber : lambda[p]));
    move(moved, type === "change");
  });
}
on("best", "click", () => move(undefined, true));
on("stop", "click", stopTask);

const FORMATS: [id: string, ending: string, type: string, write: (analysis: Analysis) => string][] = [
  ["save-csv", "curve.csv", "text/csv", asCsv],
  ["save-svg", "curve.svg", "image/svg+xml", asSvg],
  ["save-model", "model.json", "application/json", ({ fit }) => JSON.stringify(fit)],
];
for (const [id, ending, type, write] of FORMATS)
  on(id, "click", () =>
    download(`${analysis?.fileName.replace(/\.[^.]*$/, "")}-${ending}`, type, write(analysis as Analysis)),
  );

for (const type of ["dragover", "dragleave", "drop"] as const) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") openOwn(event.dataTransfer.files[0]);
  });
}
addEventListener("resize", () => analysis && draw(analysis));

element("example").replaceChildren(...EXAMPLES.map(({ title }) => new Option(title)));
openExample();

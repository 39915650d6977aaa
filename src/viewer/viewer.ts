import { checkChoice, checkOptionNames, reject } from "../data/checks.ts";
import { readNumbers } from "../data/column.ts";
import { GpuError, InputError, named } from "../data/errors.ts";
import type { EngineOptions } from "../engine/engine.ts";
import { Gpu, openGpu } from "../engine/gpu/device.ts";
import type { Grid } from "../plot/grids.ts";
import { THEMES, type Theme } from "../plot/theme.ts";
import { type Camera, HOME, lensOf, movedCamera } from "./camera.ts";
import { attachControls } from "./controls.ts";
import { Renderer } from "./renderer.ts";
import { buildScene, type Place, type Scene } from "./scene.ts";
import { fitPixels, isDarkAt, watchScreen } from "./screen.ts";
import { readSource, type Source } from "./source.ts";

export interface ViewOptions {
  /** "auto" follows the page's `color-scheme`. @default "auto" */
  theme?: Theme;
  camera?: Partial<Camera>;
}

export interface ViewerOptions extends ViewOptions {
  /** A `GPUDevice` to borrow. It is never destroyed. @default one of the viewer's own */
  device?: EngineOptions["device"];
  /** Called once if the device is lost or a later frame fails, after which the viewer is destroyed. @default reportError */
  onError?: (error: GpuError) => void;
}

/** Canvases that have a viewer, or are getting one. */
const inUse = new WeakSet<HTMLCanvasElement>();

const readTheme = (theme: unknown): Theme => checkChoice("theme", theme, THEMES);

/** A 3-D view on a canvas. It draws only when something has changed. */
export class Viewer {
  readonly #canvas: HTMLCanvasElement;
  readonly #gpu: Gpu;
  readonly #renderer: Renderer;
  readonly #home: Camera;
  readonly #life = new AbortController();
  readonly #onError: (error: GpuError) => void;
  readonly #ownsLabel: boolean;
  #grid: Grid;
  #scene: Scene;
  #theme: Theme;
  #camera: Camera;
  #request?: number;
  #shown: unknown[] = [];

  /** @internal */
  constructor(canvas: HTMLCanvasElement, gpu: Gpu, renderer: Renderer, grid: Grid, options: ViewerOptions) {
    this.#canvas = canvas;
    this.#gpu = gpu;
    this.#renderer = renderer;
    this.#grid = grid;
    this.#scene = buildScene(grid);
    this.#theme = options.theme ?? "auto";
    this.#home = movedCamera(HOME, options.camera ?? {});
    this.#camera = this.#home;
    this.#onError = options.onError ?? ((error) => reportError(error));
    this.#ownsLabel = !canvas.hasAttribute("aria-label");

    const { signal } = this.#life;
    const added = Object.entries({ tabindex: "0", role: "img", "aria-label": "" }).filter(
      ([name]) => !canvas.hasAttribute(name),
    );
    for (const [name, value] of added) canvas.setAttribute(name, value);
    const { touchAction } = canvas.style;
    canvas.style.touchAction = "none";
    signal.addEventListener("abort", () => {
      for (const [name] of added) canvas.removeAttribute(name);
      canvas.style.touchAction = touchAction;
    });
    const move = (camera: Partial<Camera>): void => this.update(undefined, { camera });
    attachControls(canvas, { camera: () => this.#camera, move, reset: () => move(this.#home) }, signal);
    watchScreen(canvas, () => this.#schedule(), signal);
    gpu.device.lost.then(({ message }) => this.#fail(new GpuError(`the GPU device was lost (${message})`)));
  }

  get camera(): Camera {
    return { ...this.#camera };
  }

  /** Shows another source, or with `undefined` the same one. What is not given stays as it is. */
  update(source?: Source, options: ViewOptions = {}): void {
    named("update", () => {
      this.#checkAlive();
      checkOptionNames(options, ["theme", "camera"]);
      const theme = readTheme(options.theme ?? this.#theme);
      const camera = movedCamera(this.#camera, options.camera ?? {});
      if (source !== undefined) {
        this.#grid = readSource(source);
        this.#scene = buildScene(this.#grid);
      }
      this.#theme = theme;
      this.#camera = camera;
      this.#schedule();
    });
  }

  /** Where a point in the axes' own units lands, in CSS pixels from the canvas's top left. */
  project(x: number | Date, y: number | Date, z: number): [left: number, top: number] {
    return named("project", () => {
      const axes = [this.#grid.x, this.#grid.y, this.#grid.z];
      const place = [x, y, z].map((given, axis) => {
        const [value] = readNumbers("xyz"[axis], [given]).values;
        const { kind } = axes[axis];
        return this.#scene.sides[axis].toBox(
          kind === "power" ? Math.log10(value) : kind === "root" ? Math.sqrt(value) : value,
        );
      });
      const { clientWidth, clientHeight, width, height } = this.#canvas;
      return lensOf(this.#camera, clientWidth || width, clientHeight || height).toPixel(place as Place);
    });
  }

  /** The view as it is now, as a PNG. */
  snapshot(): Promise<Blob> {
    return named("snapshot", async () => {
      this.#checkAlive();
      this.#shown = [];
      // A canvas can be read only in the task that drew it.
      const drawn = this.draw();
      const blob = new Promise<Blob | null>((resolve) => this.#canvas.toBlob(resolve));
      await drawn;
      return (await blob) ?? reject("the canvas", this.#canvas, "larger than 0 pixels");
    });
  }

  /** Frees what it holds on the GPU, and lets go of the canvas. A borrowed device stays usable. */
  destroy(): void {
    if (this.#life.signal.aborted) return;
    this.#life.abort();
    if (this.#request !== undefined) cancelAnimationFrame(this.#request);
    this.#renderer.destroy();
    this.#gpu.destroy();
    inUse.delete(this.#canvas);
  }

  /** @internal Draws at once, unless the canvas shows this already. */
  async draw(): Promise<void> {
    const [canvas, scene, camera] = [this.#canvas, this.#scene, this.#camera];
    const ratio = fitPixels(canvas, this.#gpu.device.limits.maxTextureDimension2D);
    const isDark = this.#theme === "auto" ? isDarkAt(canvas) : this.#theme === "dark";
    const state = [scene, ratio, isDark, canvas.width, canvas.height, ...Object.values(camera)];
    if (canvas.width * canvas.height === 0 || state.every((value, i) => value === this.#shown[i])) return;
    if (this.#ownsLabel && scene !== this.#shown[0]) {
      const [x, y, z] = scene.sides.map(({ name }) => name);
      canvas.setAttribute("aria-label", `${z} over ${x} and ${y}. Arrow keys turn it; plus and minus zoom.`);
    }
    this.#shown = state;
    const lens = lensOf(camera, canvas.width / ratio, canvas.height / ratio);
    await this.#gpu.guard(() => this.#renderer.draw({ scene, lens, isDark, ratio }));
  }

  #schedule(): void {
    this.#request ??= requestAnimationFrame(() => {
      this.#request = undefined;
      this.draw().catch((error) => this.#fail(error));
    });
  }

  #checkAlive(): void {
    if (this.#life.signal.aborted) throw new InputError("the viewer has been destroyed");
  }

  #fail(error: GpuError): void {
    if (this.#life.signal.aborted) return;
    this.destroy();
    this.#onError(error);
  }
}

async function gpuFor(device: ViewerOptions["device"]): Promise<Gpu> {
  if (device !== undefined && typeof (device as GPUDevice)?.createRenderPipelineAsync !== "function")
    reject("device", device, "a GPUDevice");
  const gpu = device ? new Gpu(device as GPUDevice, false) : await openGpu(true);
  if (typeof gpu !== "string") return gpu;
  throw new GpuError(
    `the viewer needs WebGPU, on https or localhost: ${gpu}. plotSurface and plotCriterion of splinery/plot draw heat maps without it`,
  );
}

/**
 * Shows a surface on a canvas, and resolves once it is drawn. Without WebGPU it rejects with a `GpuError`, and leaves the canvas alone.
 * @example
 * const viewer = await createViewer(canvas, { fit, x: "age", y: "dose" });
 */
export function createViewer(canvas: HTMLCanvasElement, source: Source, options: ViewerOptions = {}): Promise<Viewer> {
  return named("createViewer", async () => {
    checkOptionNames(options, ["theme", "camera", "device", "onError"]);
    if (canvas?.localName !== "canvas") reject("canvas", canvas, "a canvas element");
    if (inUse.has(canvas))
      throw new InputError("the canvas has a viewer already; update that one, or destroy it first");
    if (typeof (options.onError ?? reportError) !== "function") reject("onError", options.onError, "a function");
    readTheme(options.theme ?? "auto");
    movedCamera(HOME, options.camera ?? {});
    const grid = readSource(source);
    let owner: Gpu | Viewer | undefined;
    inUse.add(canvas);
    try {
      const gpu = await gpuFor(options.device);
      owner = gpu;
      const context = canvas.getContext("webgpu") as GPUCanvasContext | null;
      if (!context)
        throw new InputError("the canvas has a context of another kind; give the viewer a canvas of its own");
      const viewer = new Viewer(
        canvas,
        gpu,
        await gpu.guard(() => Renderer.create(gpu.device, context)),
        grid,
        options,
      );
      owner = viewer;
      await viewer.draw();
      return viewer;
    } catch (error) {
      owner?.destroy();
      inUse.delete(canvas);
      throw error;
    }
  });
}

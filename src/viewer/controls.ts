// Orbit and zoom by mouse, touch and keys.
import type { Camera } from "./camera.ts";

export interface Steering {
  camera(): Camera;
  move(change: Partial<Camera>): void;
  reset(): void;
}

const DEGREES_A_PIXEL = 0.4;
const PIXELS_A_LINE = 30;

/** A key's turn, tilt and factor of zoom. Arrows turn the surface as a drag that way would. */
const KEYS = new Map<string, [number, number, number]>([
  ["ArrowLeft", [5, 0, 1]],
  ["ArrowRight", [-5, 0, 1]],
  ["ArrowUp", [0, -5, 1]],
  ["ArrowDown", [0, 5, 1]],
  ["+", [0, 0, 1.15]],
  ["=", [0, 0, 1.15]],
  ["-", [0, 0, 1 / 1.15]],
]);

export function attachControls(canvas: HTMLCanvasElement, steering: Steering, signal: AbortSignal): void {
  const pointers = new Map<number, [number, number]>();
  const on = <K extends keyof HTMLElementEventMap>(type: K, listener: (event: HTMLElementEventMap[K]) => void): void =>
    canvas.addEventListener(type, listener, { signal, passive: false });

  function nudge(turn: number, tilt: number, factor: number): void {
    const { azimuth, elevation, zoom } = steering.camera();
    steering.move({ azimuth: azimuth + turn, elevation: elevation + tilt, zoom: zoom * factor });
  }

  on("pointerdown", ({ pointerId, button, clientX, clientY }) => {
    if (button !== 0) return;
    pointers.set(pointerId, [clientX, clientY]);
    canvas.setPointerCapture(pointerId);
  });
  on("pointermove", ({ pointerId, clientX, clientY }) => {
    const before = pointers.get(pointerId);
    if (!before) return;
    pointers.set(pointerId, [clientX, clientY]);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    if (!other) return nudge(DEGREES_A_PIXEL * (before[0] - clientX), DEGREES_A_PIXEL * (clientY - before[1]), 1);
    const gap = (x: number, y: number): number => Math.max(1, Math.hypot(x - other[0], y - other[1]));
    nudge(0, 0, gap(clientX, clientY) / gap(...before));
  });
  for (const type of ["pointerup", "pointercancel"] as const) on(type, ({ pointerId }) => pointers.delete(pointerId));
  on("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : PIXELS_A_LINE);
    nudge(0, 0, Math.exp(-Math.max(-300, Math.min(300, pixels)) / 600));
  });
  on("dblclick", () => steering.reset());
  on("keydown", (event) => {
    const [step, isReset] = [KEYS.get(event.key), event.key === "0" || event.key === "Home"];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || isReset)) return;
    event.preventDefault();
    if (step) nudge(...step);
    else steering.reset();
  });
}

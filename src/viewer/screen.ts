// The canvas's place in its page: its size, its pixels and its colour scheme, and word of their changes.

const DARK = "(prefers-color-scheme: dark)";

const windowOf = (canvas: HTMLCanvasElement): Window & typeof globalThis => canvas.ownerDocument.defaultView ?? window;

/** As CSS's `light-dark()` would decide. */
export function isDarkAt(canvas: HTMLCanvasElement): boolean {
  const page = windowOf(canvas);
  const own = page.getComputedStyle(canvas).colorScheme;
  const stated = canvas.ownerDocument.querySelector<HTMLMetaElement>('meta[name="color-scheme"]')?.content ?? "";
  const schemes = own && own !== "normal" ? own : stated;
  return schemes.includes("dark") && (!schemes.includes("light") || page.matchMedia(DARK).matches);
}

/** Gives the canvas a pixel for each of the screen's, and returns how many those are to a CSS pixel. */
export function fitPixels(canvas: HTMLCanvasElement, most: number): number {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (width === 0 || height === 0) return 1;
  const ratio = Math.min(windowOf(canvas).devicePixelRatio, 4, most / width, most / height);
  const pixels = [width, height].map((size) => Math.max(1, Math.round(size * ratio)));
  if (canvas.width === pixels[0] && canvas.height === pixels[1]) return ratio;
  [canvas.width, canvas.height] = pixels;
  // With no size in CSS a canvas is as large as its pixels, and would grow without end.
  if (canvas.clientWidth !== width) canvas.style.width = `${width}px`;
  if (canvas.clientHeight !== height) canvas.style.aspectRatio = `${width} / ${height}`;
  if (canvas.clientHeight !== height) canvas.style.height = `${height}px`;
  return ratio;
}

/** Calls back whenever one of them may have changed. */
export function watchScreen(canvas: HTMLCanvasElement, changed: () => void, signal: AbortSignal): void {
  const page = windowOf(canvas);
  const resizes = new page.ResizeObserver(changed);
  resizes.observe(canvas);
  // Pages switch their theme with a class or an attribute on one of these.
  const switches = new page.MutationObserver(changed);
  for (const element of [page.document.documentElement, page.document.body])
    if (element) switches.observe(element, { attributes: true });
  page.matchMedia(DARK).addEventListener("change", changed, { signal });
  let resolution: MediaQueryList;
  function watchRatio(): void {
    resolution = page.matchMedia(`(resolution: ${page.devicePixelRatio}dppx)`);
    for (const listener of [changed, watchRatio])
      resolution.addEventListener("change", listener, { signal, once: true });
  }
  watchRatio();
  signal.addEventListener("abort", () => {
    resizes.disconnect();
    switches.disconnect();
  });
}

export type { Camera } from "./camera.ts";
export type { PlainGrid, Source } from "./source.ts";
export { createViewer, type Viewer, type ViewerOptions, type ViewOptions } from "./viewer.ts";

export { load } from "../../api/load.ts";
export { type ShapeOptions, shapeSmooth } from "./shape-smooth.ts";
export type { Shape } from "./shapes.ts";

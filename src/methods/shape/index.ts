export type { SizerMap, SizerRow, SizerSign } from "../../inference/sizer-map.ts";
export { type DensityOptions, density } from "./density.ts";
export { type ShapeOptions, shapeSmooth } from "./shape-smooth.ts";
export type { Shape } from "./shapes.ts";
export { type SizerOptions, sizer } from "./sizer.ts";

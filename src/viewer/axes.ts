// What surrounds the surface from one point of view: grid lines on the far walls, and axes on the near edges.
import { COLOURS, channelsOf, type Role, rampAt } from "../plot/theme.ts";
import type { Atlas, Sprite } from "./atlas.ts";
import type { Lens } from "./camera.ts";
import { BOX, type Place, type Scene } from "./scene.ts";

export type Palette = (role: Role) => number[];

export const paletteOf =
  (isDark: boolean): Palette =>
  (role) =>
    channelsOf(COLOURS[role][+isDark]).map((channel) => channel / 255);

/** As shaders/view-strokes.wgsl reads it. */
const stroke = (start: Place, end: Place, colour: number[], opacity: number, radius: number, lift = 0): number[] => [
  ...start,
  ...end,
  ...colour,
  ...[opacity, radius, lift],
];

const TICK_LENGTH = 0.04;
const KEY_PIECES = 32;
/** An axis shorter than this on the screen points at the eye, and gets no labels. */
const SHORTEST_AXIS = 40;

export function pointStrokes({ rows, best }: Scene, palette: Palette): number[] {
  const radius = rows.length > 1000 ? 1.2 : 2;
  const dots = rows.flatMap((place) => stroke(place, place, palette("ink"), 0.7, radius, 0.002));
  if (!best) return dots;
  // It lies in a valley, so it shows through the surface, with a pin that shows where it stands.
  const top = best.with(2, BOX[2]) as Place;
  return [
    ...dots,
    ...stroke(best, top, palette("accent"), 0.9, 0.75, 1),
    ...stroke(best, best, [1, 1, 1], 1, 6.5, 1),
    ...stroke(best, best, [1, 0.48, 0.16], 1, 5, 1),
  ];
}

const at = (base: Place, axis: number, value: number): Place => base.with(axis, value) as Place;

function wallStrokes({ sides }: Scene, far: Place, palette: Palette): number[] {
  return [0, 1, 2].flatMap((axis) =>
    [-BOX[axis], BOX[axis], ...sides[axis].ticks.map(({ value }) => value)].flatMap((value) => {
      const start = at(far, axis, value);
      const others = [0, 1, 2].filter((other) => other !== axis);
      return others.flatMap((other) => stroke(start, at(start, other, -far[other]), palette("ink"), 0.12, 0.5));
    }),
  );
}

/** The height axis wears the ramp, and so is its key. */
function keyStrokes({ heights: [low, high] }: Scene, edge: Place): number[] {
  const place = (piece: number): Place => at(edge, 2, low + ((high - low) * piece) / KEY_PIECES);
  return Array.from({ length: KEY_PIECES }, (_, piece) => {
    const colour = rampAt((piece + 0.5) / KEY_PIECES).map((channel) => channel / 255);
    return stroke(place(piece), place(piece + 1), colour, 1, 2);
  }).flat();
}

type Rectangle = [left: number, top: number, width: number, height: number];

const overlap = (a: Rectangle, b: Rectangle): boolean =>
  [0, 1].every((axis) => a[axis] < b[axis] + b[axis + 2] && b[axis] < a[axis] + a[axis + 2]);

export interface Dressing {
  strokes: number[];
  /** As shaders/view-labels.wgsl reads them. */
  labels: number[];
}

/** `size` is the canvas's, in device pixels. */
export function dress(
  scene: Scene,
  atlas: Atlas,
  lens: Lens,
  palette: Palette,
  ratio: number,
  size: number[],
): Dressing {
  const near = BOX.map((half, axis) => (lens.eye[axis] < 0 ? -half : half)) as Place;
  const far = near.map((value) => -value) as Place;
  const flanks: Place[] = [at(near, 0, far[0]), at(near, 1, far[1])];
  const [left] = flanks.sort((a, b) => lens.toPixel(a)[0] - lens.toPixel(b)[0]);
  const edges = [at(near, 2, far[2]), at(near, 2, far[2]), left];
  const strokes = wallStrokes(scene, far, palette);
  const labels: number[] = [];
  const taken: Rectangle[] = [];
  const pixelOf = (place: Place): number[] => lens.toPixel(place).map((value) => value * ratio);

  edges.forEach((edge, axis) => {
    const ends = [-1, 1].map((sign) => at(edge, axis, sign * BOX[axis]));
    const outward = axis === 2 ? +(left[1] === near[1]) : 1 - axis;
    const tipOf = (value: number): Place => at(at(edge, axis, value), outward, edge[outward] * (1 + TICK_LENGTH));
    strokes.push(...stroke(ends[0], ends[1], palette("muted"), 0.9, 0.5));
    const [from, to] = ends.map(pixelOf);
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (length < SHORTEST_AXIS * ratio) return;
    const [middle, centre] = [pixelOf(tipOf(0)), pixelOf([0, 0, 0])];
    const across = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    const side = Math.sign(across[0] * (middle[0] - centre[0]) + across[1] * (middle[1] - centre[1])) || 1;
    const away = across.map((value) => side * value);
    const depthOf = (box: number[]): number => Math.abs(away[0]) * box[0] + Math.abs(away[1]) * box[1];

    function write(sprite: Sprite, anchor: number[], gap: number, isName: boolean): void {
      const isUpright = isName && Math.abs(away[0]) > 0.9;
      const box = isUpright ? [sprite.height, sprite.width] : [sprite.width, sprite.height];
      const reach = isName
        ? gap + depthOf(box) / 2
        : gap + Math.min(...box.map((own, i) => own / 2 / Math.abs(away[i])));
      const corner = box.map((own, i) => Math.round(anchor[i] + reach * away[i] - own / 2));
      // A name that just misses the canvas slides onto it. One that zoom has carried off stays off.
      const [x, y] = corner.map((own, i) =>
        isName && anchor[i] > 0 && anchor[i] < size[i] ? Math.max(0, Math.min(own, size[i] - box[i])) : own,
      );
      const rectangle: Rectangle = [x, y, box[0], box[1]];
      if (!isName && taken.some((other) => overlap(rectangle, other))) return;
      taken.push(rectangle);
      labels.push(x, y, 0, sprite.top, sprite.width, sprite.height, +isUpright, ...palette(isName ? "ink" : "muted"));
    }

    const sprites = atlas.sides[axis];
    scene.sides[axis].ticks.forEach(({ value }, i) => {
      strokes.push(...stroke(at(edge, axis, value), tipOf(value), palette("muted"), 0.9, 0.5));
      write(sprites.ticks[i], pixelOf(tipOf(value)), 4 * ratio, false);
    });
    const deepest = Math.max(0, ...sprites.ticks.map(({ width, height }) => depthOf([width, height])));
    write(sprites.name, middle, deepest + 8 * ratio, true);
  });
  return { strokes: [...strokes, ...keyStrokes(scene, left)], labels };
}

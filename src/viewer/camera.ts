// A camera that orbits the box.
import { mat4d, vec3d } from "wgpu-matrix";
import { checkNumber, checkOptionNames } from "../data/checks.ts";
import { clamp } from "../math/minimize.ts";
import type { Place } from "./scene.ts";

export interface Camera {
  /** Degrees around z. At 0, x runs to the right and y away. */
  azimuth: number;
  /** Degrees above the floor, from −89 to 89. */
  elevation: number;
  /** At 1 the box fills the canvas. From 0.3 to 8. */
  zoom: number;
}

export const HOME: Camera = { azimuth: -35, elevation: 26, zoom: 1 };

const DISTANCE = 7;
/** What must be seen across and up at the box's middle, and the CSS pixels to leave for labels. */
const REACH = [1.5, 1.22];
const MARGINS = [72, 30];

export function movedCamera(camera: Camera, change: Partial<Camera>): Camera {
  checkOptionNames(change, Object.keys(HOME));
  const read = (name: keyof Camera): number =>
    checkNumber(name, change[name] ?? camera[name], "a finite number", Number.isFinite);
  return {
    azimuth: read("azimuth") % 360,
    elevation: clamp(read("elevation"), -89, 89),
    zoom: clamp(read("zoom"), 0.3, 8),
  };
}

export interface Lens {
  eye: Place;
  light: Place;
  toClip: ArrayLike<number>;
  /** In CSS pixels from the top left. */
  toPixel(place: Place): [number, number];
}

function direction(azimuth: number, elevation: number, length: number): Place {
  const [around, up] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
  return [length * Math.sin(around) * Math.cos(up), -length * Math.cos(around) * Math.cos(up), length * Math.sin(up)];
}

/** Zoom narrows the view and leaves the eye where it is, so nothing is ever cut by the near plane. */
export function lensOf({ azimuth, elevation, zoom }: Camera, width: number, height: number): Lens {
  const eye = direction(azimuth, elevation, DISTANCE);
  const steepness = Math.abs(eye[2]) / DISTANCE;
  const reach = [REACH[0], REACH[1] + 0.6 * Math.max(0, Math.min(steepness, 0.9) - 0.4)];
  const fits = [width, height].map((size, axis) => Math.max(size / 2 - MARGINS[axis], size / 4) / reach[axis]);
  const field = 2 * Math.atan(height / 2 / (zoom * Math.min(...fits)) / DISTANCE);
  const projection = mat4d.perspective(field, width / height, DISTANCE - 3, DISTANCE + 3);
  // Perspective and the labels make the near, low corner take the most room.
  const target = [0, 0, -0.2 * Math.sin((elevation * Math.PI) / 90)];
  const toClip = mat4d.multiply(projection, mat4d.lookAt(eye, target, [0, 0, 1]));
  return {
    eye,
    light: direction(azimuth - 40, elevation < 0 ? -55 : 55, 1),
    toClip,
    toPixel(place) {
      const [x, y] = vec3d.transformMat4(place, toClip);
      return [((1 + x) * width) / 2, ((1 - y) * height) / 2];
    },
  };
}

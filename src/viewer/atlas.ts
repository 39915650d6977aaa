// The scene's words, drawn once in white on a 2-D canvas. A user's text is only ever drawn, never parsed.
import { FONT } from "../plot/theme.ts";
import type { Scene } from "./scene.ts";

/** In device pixels. */
export interface Sprite {
  top: number;
  width: number;
  height: number;
}

export interface Atlas {
  image: ImageData;
  sides: { name: Sprite; ticks: Sprite[] }[];
}

export function drawAtlas(document: Document, { sides }: Scene, ratio: number): Atlas {
  const canvas = document.createElement("canvas");
  const pen = canvas.getContext("2d", { willReadFrequently: true }) as CanvasRenderingContext2D;
  const height = Math.ceil(18 * ratio);
  const words: (Sprite & { text: string; font: string })[] = [];
  function add(text: string, weight: number, size: number): Sprite {
    const font = `${weight} ${size * ratio}px ${FONT}`;
    pen.font = font;
    const width = Math.min(Math.ceil(pen.measureText(text).width) + 2, Math.round(400 * ratio));
    words.push({ text, font, top: words.length * height, width, height });
    return words[words.length - 1];
  }
  const sprites = sides.map(({ name, ticks }) => ({
    name: add(name, 600, 13),
    ticks: ticks.map(({ text }) => add(text, 400, 12)),
  }));
  canvas.width = Math.max(...words.map(({ width }) => width));
  canvas.height = words.length * height;
  pen.fillStyle = "#fff";
  pen.textBaseline = "middle";
  for (const { text, font, top } of words) {
    pen.font = font;
    pen.fillText(text, 1, top + height / 2);
  }
  return { image: pen.getImageData(0, 0, canvas.width, canvas.height), sides: sprites };
}

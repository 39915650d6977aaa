// Completes a kernel's shader: its constants, a reader and a writer for each block, and an entry point for each pass.
import frame from "../../../shaders/lib/frame.wgsl";
import type { Pass, Step } from "../job.ts";
import type { Slot } from "./layout.ts";

const isConstant = (name: string): boolean => name === name.toUpperCase();

function accessors(name: string, { kind, type }: Slot, atomic: boolean): string {
  const index = `shape.${name}_offset + i`;
  const word = kind === "shared" ? `shared_arena[${index}]` : `${kind}_arena[${kind}_start + (${index}) * frame.tile]`;
  if (kind === "tally" && atomic) {
    return `fn ${name}(i: u32) -> u32 { return atomicLoad(&${word}); }
fn add_${name}(i: u32) { atomicAdd(&${word}, 1u); }`;
  }
  const reader = `fn ${name}(i: u32) -> ${type} { return bitcast<${type}>(${word}); }`;
  if (kind === "shared" || kind === "input") return reader;
  return `${reader}\nfn set_${name}(i: u32, value: ${type}) { ${word} = bitcast<u32>(value); }`;
}

/** The fields of the uniform `shape`, in order. */
export function shapeFields({ shape }: Step, slots: Record<string, Slot>, pass?: Pass): [string, number][] {
  return [
    ["lanes", pass?.lanes ?? 0],
    ["round", pass?.round ?? 0],
    ...Object.entries(shape).filter(([name]) => !isConstant(name)),
    ...Object.entries(slots).map(([name, { offset }]): [string, number] => [`${name}_offset`, offset]),
  ];
}

/** The same for any sizes and offsets, so that one compilation serves them all. */
export function programText(step: Step, slots: Record<string, Slot>, entry: string): string {
  const { kernel, shape } = step;
  const atomic = kernel.atomic ?? false;
  return [
    `alias Tally = ${atomic ? "atomic<u32>" : "u32"};`,
    `struct Shape { ${shapeFields(step, slots).map(([name]) => `${name}: u32`)} }`,
    ...Object.entries(shape).flatMap(([name, value]) => (isConstant(name) ? [`const ${name} = ${value}u;`] : [])),
    ...Object.entries(slots).map(([name, slot]) => accessors(name, slot, atomic)),
    `fn run_lane(lane: u32) { ${entry}(lane); }`,
    frame,
    kernel.shader,
  ].join("\n");
}

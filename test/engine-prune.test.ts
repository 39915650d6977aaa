import { expect, test } from "vitest";
import { pruned } from "../src/engine/gpu/prune.ts";

const program = (link, pass) => `const LINK = ${link}u;
const SIZE = 4u;
struct Pair { values: array<f32, SIZE>, }
fn mean(x: f32) -> f32 { if LINK == 1u { return exp(x); } return x; } // not; a } declaration
fn weigh() { let y = mean(1.0); }
fn record() {}
@compute @workgroup_size(64) fn main() { ${pass}(); }`;

test("a pass keeps what it reaches through other functions, and what the structs need", () => {
  const kept = pruned(program(1, "weigh"));
  expect([...kept.matchAll(/(?:fn|const|struct) (\w+)/g)].map(([, name]) => name).join()).toBe(
    "LINK,SIZE,Pair,mean,weigh,main",
  );
});

test("programs that differ only in what a pass cannot reach are one program for that pass", () => {
  expect(pruned(program(1, "record"))).toBe(pruned(program(2, "record")));
  expect(pruned(program(1, "weigh"))).not.toBe(pruned(program(2, "weigh")));
});

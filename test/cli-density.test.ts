import { load } from "splinery";
import { density, sizer } from "splinery/shape";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand } from "./support/command.ts";
import { column, penguinFile, penguins, rowsOf } from "./support/command-rows.ts";

const { run, read } = await buildCommand();
const lengths = column(penguins, "flipper_len");

function succeed(...args) {
  const result = run([...args, "--backend", "cpu"]);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

test("--density gives the library's density, a plot, and a fit that loads", async () => {
  const files = ["-o", "density.csv", "--plot", "density.svg", "--save", "density.json"];
  succeed("fit", penguinFile, "--density", "flipper_len", "--support", "150,", ...files);
  const { estimate } = (await density(lengths, { range: [150, null] })).band();
  expectClose(column(rowsOf(read("density.csv")), "estimate"), estimate, 1e-6);
  expectClose(load(read("density.json")).predict(), estimate, 1e-9);
  expect(read("density.svg")).toContain("density against flipper_len");
});

test("sizer prints the library's map, and writes it as cells and as a plot", async () => {
  const files = ["-o", "map.csv", "--plot", "map.svg"];
  const { stdout } = succeed("sizer", penguinFile, "--density", "flipper_len", "--edfs", "4,7", ...files);
  const map = await sizer(await density(lengths), { edf: [4, 7] });
  expect(column(rowsOf(read("map.csv")), "sign")).toEqual(map.rows.flatMap(({ sign }) => sign));
  expect(stdout).toMatch(/7\.0 {2}[?.]*\++\.*-+\.*\++\.*-+/);
  expect(read("map.svg")).toContain("too few data");
});

export type { KernelFit, KernelSummary } from "./kernel-fit.ts";
export { kernelMachine } from "./kernel-machine.ts";
export { load } from "./load.ts";
export type { KernelMachineOptions } from "./options.ts";

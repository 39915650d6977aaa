import { pruned } from "./prune.ts";

/** GPUShaderStage.COMPUTE by value: in Node that global may not exist. */
const COMPUTE = 0x4;

/** The bindings of shaders/lib/frame.wgsl. */
const BINDINGS: GPUBufferBindingType[] = [
  "read-only-storage",
  "read-only-storage",
  "storage",
  "storage",
  "storage",
  "uniform",
  "uniform",
];

/** Compiles each program once for a device. */
export class Pipelines {
  private readonly compiled = new Map<string, Promise<GPUComputePipeline>>();
  private readonly codes = new Map<string, string>();
  private layouts?: { group: GPUBindGroupLayout; pipeline: GPUPipelineLayout };

  constructor(private readonly device: GPUDevice) {}

  layout(): { group: GPUBindGroupLayout; pipeline: GPUPipelineLayout } {
    if (this.layouts) return this.layouts;
    const label = "splinery";
    const entries = BINDINGS.map((type, binding) => ({ binding, visibility: COMPUTE, buffer: { type } }));
    const group = this.device.createBindGroupLayout({ label, entries });
    this.layouts = { group, pipeline: this.device.createPipelineLayout({ label, bindGroupLayouts: [group] }) };
    return this.layouts;
  }

  get(label: string, program: string): Promise<GPUComputePipeline> {
    // Most passes never read the constants that set two programs apart, and so can share a pipeline.
    const code = this.codes.get(program) ?? pruned(program);
    this.codes.set(program, code);
    let pipeline = this.compiled.get(code);
    if (!pipeline) {
      const module = this.device.createShaderModule({ label, code });
      const compute = { module, entryPoint: "main" };
      pipeline = this.device.createComputePipelineAsync({ label, layout: this.layout().pipeline, compute });
      this.compiled.set(code, pipeline);
      pipeline.catch(() => this.compiled.delete(code));
    }
    return pipeline;
  }
}

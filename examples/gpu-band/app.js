import { createSmoother } from "splinery/gpu";
import { drawing, simulation } from "./shaders.js";

const MAX_ROWS = 102_400;
const canvas = document.querySelector("canvas");
const form = document.querySelector("form");

// The device is the app's own.
const adapter = await navigator.gpu?.requestAdapter();
if (!adapter) {
  document.querySelector("#note").textContent = "This example needs a browser with WebGPU.";
  throw new Error("no WebGPU");
}
const device = await adapter.requestDevice();
const smoother = await createSmoother(device, { range: [0, 1], k: 40, points: 300, maxRows: MAX_ROWS });

const { STORAGE, VERTEX, UNIFORM, COPY_DST, COPY_SRC } = GPUBufferUsage;
const points = device.createBuffer({ label: "points", size: 8 * MAX_ROWS, usage: STORAGE | VERTEX | COPY_SRC });
const clock = device.createBuffer({ label: "clock", size: 4, usage: UNIFORM | COPY_DST });
const bind = (layout, ...buffers) =>
  device.createBindGroup({ layout, entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })) });

const simulate = device.createComputePipeline({
  layout: "auto",
  compute: { module: device.createShaderModule({ code: simulation }) },
});
const simulated = bind(simulate.getBindGroupLayout(0), clock, points);

// The app's vertex shaders read the smoother's buffers directly.
const visibility = GPUShaderStage.VERTEX;
const layout = device.createBindGroupLayout({
  entries: ["read-only-storage", "uniform"].map((type, binding) => ({ binding, visibility, buffer: { type } })),
});
const fitted = bind(layout, smoother.curve, smoother.summary);

const format = navigator.gpu.getPreferredCanvasFormat();
const size = [canvas.clientWidth, canvas.clientHeight].map((pixels) => Math.round(pixels * devicePixelRatio));
[canvas.width, canvas.height] = size;
const context = canvas.getContext("webgpu");
context.configure({ device, format });
const view = device
  .createTexture({ size, format, sampleCount: 4, usage: GPUTextureUsage.RENDER_ATTACHMENT })
  .createView();

const module = device.createShaderModule({ code: drawing });
const blend = { color: { srcFactor: "src-alpha", dstFactor: "one-minus-src-alpha" }, alpha: {} };
const strip = (entryPoint, buffers) =>
  device.createRenderPipeline({
    layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
    vertex: { module, entryPoint, buffers },
    fragment: { module, targets: [{ format, blend }] },
    primitive: { topology: "triangle-strip" },
    multisample: { count: 4 },
  });
const attributes = [{ shaderLocation: 0, offset: 0, format: "float32x2" }];
const dots = strip("dots", [{ arrayStride: 8, stepMode: "instance", attributes }]);
const curves = [strip("band"), strip("line")];

let time = 0;

function draw(hasNewRows) {
  const count = Math.round(10 ** form.rows.value);
  const edf = form.edf.value < 2 ? undefined : form.edf.valueAsNumber;
  form.rowsText.value = count.toLocaleString();
  form.edfText.value = edf ?? "chosen by REML";

  const encoder = device.createCommandEncoder();
  if (hasNewRows) {
    device.queue.writeBuffer(clock, 0, Float32Array.of(time));
    const compute = encoder.beginComputePass();
    compute.setPipeline(simulate);
    compute.setBindGroup(0, simulated);
    compute.dispatchWorkgroups(Math.ceil(count / 64));
    compute.end();
    const [x, y] = [0, 4].map((offset) => ({ buffer: points, offset, stride: 8 }));
    smoother.record(encoder, { x, y, count }, { edf });
  } else {
    smoother.refit(encoder, { edf });
  }

  const resolveTarget = context.getCurrentTexture().createView();
  const render = encoder.beginRenderPass({
    colorAttachments: [{ view, resolveTarget, clearValue: [0.07, 0.09, 0.13, 1], loadOp: "clear", storeOp: "discard" }],
  });
  render.setBindGroup(0, fitted);
  render.setPipeline(dots);
  render.setVertexBuffer(0, points);
  render.draw(4, count);
  for (const pipeline of curves) {
    render.setPipeline(pipeline);
    render.draw(2 * smoother.points);
  }
  render.end();
  device.queue.submit([encoder.finish()]);
}

function animate(before) {
  requestAnimationFrame((now) => {
    if (form.moving.checked) {
      time += Math.min(now - before, 100) / 1000;
      draw(true);
    }
    animate(now);
  });
}

form.moving.checked = !matchMedia("(prefers-reduced-motion)").matches;
form.oninput = ({ target }) => draw(target !== form.edf);
draw(true);
animate(performance.now());

// The viewer's pipelines, buffers and textures, and its one render pass.
import viewSource from "../../shaders/lib/view.wgsl";
import labelsSource from "../../shaders/view-labels.wgsl";
import strokesSource from "../../shaders/view-strokes.wgsl";
import surfaceSource from "../../shaders/view-surface.wgsl";
import { channelsOf, RAMP } from "../plot/theme.ts";
import { type Atlas, drawAtlas } from "./atlas.ts";
import { dress, paletteOf, pointStrokes } from "./axes.ts";
import type { Lens } from "./camera.ts";
import type { Scene } from "./scene.ts";

export interface Picture {
  scene: Scene;
  lens: Lens;
  isDark: boolean;
  /** Device pixels to a CSS pixel. */
  ratio: number;
}

const SAMPLES = 4;
const DEPTH = "depth24plus";
const PASSES = {
  surface: { source: surfaceSource, fields: [3, 3] },
  strokes: { source: strokesSource, fields: [3, 3, 4, 2] },
  labels: { source: labelsSource, fields: [4, 3, 3] },
};
type PassName = keyof typeof PASSES;

const floatsIn = (fields: number[]): number => fields.reduce((total, size) => total + size, 0);

function createPipeline(device: GPUDevice, format: GPUTextureFormat, name: PassName): Promise<GPURenderPipeline> {
  const { source, fields } = PASSES[name];
  const label = `splinery viewer ${name}`;
  const module = device.createShaderModule({ label, code: `${viewSource}\n${source}` });
  const isSurface = name === "surface";
  const attributes = fields.map((size, i) => ({
    shaderLocation: i,
    offset: 4 * floatsIn(fields.slice(0, i)),
    format: `float32x${size}` as GPUVertexFormat,
  }));
  const over = { srcFactor: "one", dstFactor: "one-minus-src-alpha" } as const;
  return device.createRenderPipelineAsync({
    label,
    layout: "auto",
    vertex: {
      module,
      buffers: [{ arrayStride: 4 * floatsIn(fields), stepMode: isSurface ? "vertex" : "instance", attributes }],
    },
    fragment: { module, targets: [{ format, blend: isSurface ? undefined : { color: over, alpha: over } }] },
    primitive: { topology: isSurface ? "triangle-list" : "triangle-strip" },
    depthStencil: { format: DEPTH, depthWriteEnabled: isSurface, depthCompare: "less-equal" },
    multisample: { count: SAMPLES },
  });
}

/** As `View` in shaders/lib/view.wgsl. Contours lie at the ticks of the height and half way between. */
function viewNumbers({ scene, lens, ratio }: Picture, size: number[]): Float32Array {
  const [first, second] = scene.sides[2].ticks.map(({ value }) => value);
  return Float32Array.from([
    ...Array.from(lens.toClip),
    ...[...lens.eye, ratio],
    ...[...lens.light, (second - first) / 2 || 1],
    ...[...size.map((pixels) => pixels / ratio), ...scene.heights],
    ...[first ?? 0, 0, 0, 0],
    ...RAMP.flatMap((hex) => [...channelsOf(hex).map((channel) => channel / 255), 1]),
  ]);
}

export class Renderer {
  private readonly buffers = new Map<string, GPUBuffer>();
  private readonly textures = new Map<string, GPUTexture>();
  private last?: Picture & { atlas: Atlas; points: number };

  private constructor(
    private readonly device: GPUDevice,
    private readonly context: GPUCanvasContext,
    private readonly format: GPUTextureFormat,
    private readonly pipelines: Record<PassName, GPURenderPipeline>,
  ) {
    context.configure({ device, format, alphaMode: "opaque" });
  }

  static async create(device: GPUDevice, context: GPUCanvasContext): Promise<Renderer> {
    const format = navigator.gpu.getPreferredCanvasFormat();
    const names = ["surface", "strokes", "labels"] as const;
    const [surface, strokes, labels] = await Promise.all(names.map((name) => createPipeline(device, format, name)));
    return new Renderer(device, context, format, { surface, strokes, labels });
  }

  /** A buffer is kept until it is too small. */
  private write(name: string, usage: number, numbers: Float32Array | Uint32Array): GPUBuffer {
    let buffer = this.buffers.get(name);
    if (!buffer || buffer.size < numbers.byteLength) {
      buffer?.destroy();
      const size = Math.max(numbers.byteLength, 16_384);
      buffer = this.device.createBuffer({
        label: `splinery viewer ${name}`,
        size,
        usage: usage | GPUBufferUsage.COPY_DST,
      });
      this.buffers.set(name, buffer);
    }
    this.device.queue.writeBuffer(buffer, 0, numbers as Float32Array<ArrayBuffer>);
    return buffer;
  }

  private texture(name: string, size: number[], format: GPUTextureFormat, usage: number, sampleCount = 1): GPUTexture {
    const old = this.textures.get(name);
    if (old?.width === size[0] && old.height === size[1]) return old;
    old?.destroy();
    const texture = this.device.createTexture({ label: `splinery viewer ${name}`, size, format, usage, sampleCount });
    this.textures.set(name, texture);
    return texture;
  }

  /** Uploads what the camera has no part in, if it has changed. */
  private prepare(picture: Picture): { atlas: Atlas; points: number } {
    const { scene, ratio, isDark } = picture;
    const { last } = this;
    if (last?.scene === scene && last.ratio === ratio && last.isDark === isDark) return last;
    this.write("surface", GPUBufferUsage.VERTEX, scene.vertices);
    this.write("triangles", GPUBufferUsage.INDEX, scene.triangles);
    const points = Float32Array.from(pointStrokes(scene, paletteOf(isDark)));
    this.write("points", GPUBufferUsage.VERTEX, points);
    const atlas = drawAtlas((this.context.canvas as HTMLCanvasElement).ownerDocument, scene, ratio);
    const { width, height, data } = atlas.image;
    const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
    const texture = this.texture("atlas", [width, height], "rgba8unorm", usage);
    this.device.queue.writeTexture({ texture }, data, { bytesPerRow: 4 * width }, [width, height]);
    this.last = { ...picture, atlas, points: points.length };
    return this.last;
  }

  draw(picture: Picture): void {
    const { device, context, buffers } = this;
    const { scene, lens, ratio } = picture;
    const size = [context.canvas.width, context.canvas.height];
    const { atlas, points } = this.prepare(picture);
    const palette = paletteOf(picture.isDark);
    const { strokes, labels } = dress(scene, atlas, lens, palette, ratio, size);
    this.write("axes", GPUBufferUsage.VERTEX, Float32Array.from(strokes));
    this.write("labels", GPUBufferUsage.VERTEX, Float32Array.from(labels));
    const view = { buffer: this.write("view", GPUBufferUsage.UNIFORM, viewNumbers(picture, size)) };
    const target = (name: string, format: GPUTextureFormat): GPUTextureView =>
      this.texture(name, size, format, GPUTextureUsage.RENDER_ATTACHMENT, SAMPLES).createView();

    const encoder = device.createCommandEncoder({ label: "splinery viewer" });
    const cleared = { loadOp: "clear", storeOp: "discard", clearValue: palette("paper").concat(1) } as const;
    const pass = encoder.beginRenderPass({
      colorAttachments: [
        { ...cleared, view: target("colour", this.format), resolveTarget: context.getCurrentTexture().createView() },
      ],
      depthStencilAttachment: {
        view: target("depth", DEPTH),
        depthClearValue: 1,
        depthLoadOp: "clear",
        depthStoreOp: "discard",
      },
    });
    const use = (name: PassName, buffer: string, ...others: GPUBindingResource[]): void => {
      const pipeline = this.pipelines[name];
      const entries = [view, ...others].map((resource, binding) => ({ binding, resource }));
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
      pass.setVertexBuffer(0, buffers.get(buffer) as GPUBuffer);
    };
    const quads = (name: PassName, buffer: string, floats: number, ...others: GPUBindingResource[]): void => {
      if (floats === 0) return;
      use(name, buffer, ...others);
      pass.draw(4, floats / floatsIn(PASSES[name].fields));
    };
    if (scene.triangles.length > 0) {
      use("surface", "surface");
      pass.setIndexBuffer(buffers.get("triangles") as GPUBuffer, "uint32");
      pass.drawIndexed(scene.triangles.length);
    }
    quads("strokes", "axes", strokes.length);
    quads("strokes", "points", points);
    quads("labels", "labels", labels.length, (this.textures.get("atlas") as GPUTexture).createView());
    pass.end();
    device.queue.submit([encoder.finish()]);
  }

  destroy(): void {
    for (const resource of [...this.buffers.values(), ...this.textures.values()]) resource.destroy();
    this.context.unconfigure();
  }
}

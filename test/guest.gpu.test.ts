import { readFileSync } from "node:fs";
import { createSmoother, POINT_LAYOUT, readSummary, SmoothStatus, WGSL_TYPES } from "splinery/gpu";
import { describe, expect, test } from "vitest";
import { generator, sample, truth } from "./support/data.ts";
import { realDevice, wrapDevice } from "./support/devices.ts";
import { fitOnDevice, sharesOfTolerance, snapshot, submitted, Usage, upload, uploadRows } from "./support/guest.ts";

const device = await realDevice();
const SMALL = { range: [0, 1], k: 8, points: 16 };
const PLAIN = { range: [0, 1], k: 30 };

/** `place` moves x before y is made, and `origin` and `width` after. */
function rows(n, { seed = 1, sd = 0.3, curve = truth, place = (x) => x, origin = 0, width = 1, weigh } = {}) {
  const { x, y: noise } = sample(n, { seed, sd, curve: () => 0 });
  const stored = Float32Array.from(x, (value) => origin + width * place(value));
  const weights = weigh && Float32Array.from(x, (_, i) => weigh(i));
  return { x: stored, y: stored.map((value, i) => curve((value - origin) / width) + noise[i]), weights };
}

const wave = (x) => Math.sin(6 * x);
const gapped = (x) => (x < 0.5 ? 0.6 * x : 0.4 + 0.6 * x);

async function expectRight(result, data, options, choice) {
  expect(result.status).toBe(SmoothStatus.fitted);
  const shares = await sharesOfTolerance(result, data, options, choice);
  expect(Object.entries(shares).filter(([, share]) => !(share <= 1))).toEqual([]);
}

describe("against smooth in float64", () => {
  test.each([
    ["plain rows", rows(500)],
    ["a large offset", rows(5000, { curve: (x) => 1e4 + wave(x) })],
    ["a steep trend", rows(5000, { curve: (x) => 1e4 * x + wave(x) })],
    ["very clean rows", rows(5000, { sd: 2e-5, curve: wave })],
    ["clean rows with a gap", rows(2000, { sd: 1e-4, curve: wave, place: gapped })],
    ["rows in one interval", rows(3000, { curve: (x) => wave(30 * x), place: (x) => x / 40 })],
    ["tied x", rows(400, { place: (x) => Math.round(8 * x) / 8 })],
    ["three rows", rows(3)],
    ["fewer rows than k", rows(12, { curve: wave })],
    ["a line", rows(20_000, { sd: 0.01, curve: (x) => x })],
    ["a million clean rows", rows(1_000_000, { sd: 1e-3, curve: wave })],
    ["a tiny y", rows(500, { sd: 3e-13, curve: (x) => 1e-12 * wave(x) })],
    ["weights, some of them 0", rows(3000, { weigh: (i) => 1e6 * (i % 4) ** 3 })],
    ["a far origin", rows(2000, { origin: 1e6, width: 50.3 }), { range: [1e6, 1e6 + 50.3125] }],
    ["k = 400", rows(20_000), { k: 400 }],
    ["a level and a known scale", rows(40, { weigh: (i) => 1 + (i % 3) }), { level: 0.8, scale: 0.1 }],
    ["a given λ, with weights", rows(500, { weigh: (i) => 50 + i }), {}, { lambda: 30 }],
    ["λ = 0", rows(1000), {}, { lambda: 0 }],
    ["a huge λ on clean rows", rows(50_000, { sd: 1e-3 }), {}, { lambda: 1e14 }],
    ["a given edf", rows(500), {}, { edf: 5.5 }],
    [
      "O'Sullivan on given knots",
      rows(800, { width: 60 }),
      { basis: "osullivan", k: undefined, knots: [5, 20, 25, 28, 31, 35, 50], range: [0, 60] },
    ],
    ["two λ by GCV, at the end of a long valley", rows(800), { degree: 1, order: [1, 2], criterion: "gcv" }],
    ["one λ of two", rows(800), { degree: 1, order: [1, 2], criterion: "gcv" }, { lambda: [2, null] }],
  ])("%s", async (_, data, extra = {}, choice = {}) => {
    const options = { ...PLAIN, ...extra };
    await expectRight(await fitOnDevice(device, data, options, choice), data, options, choice);
  });

  test("harsh random problems are right, or say that they are not", async () => {
    const random = generator(5);
    const pick = (...options) => options[Math.floor(random.uniform() * options.length)];
    const smoother = await createSmoother(device, PLAIN);
    let fitted = 0;
    for (let turn = 0; turn < 40; turn++) {
      const data = rows(pick(5, 15, 60, 400, 3000), {
        sd: pick(1, 0.1, 1e-3, 3e-5),
        curve: pick(wave, Math.exp, Math.round, () => 30),
        place: pick(
          Math.abs,
          gapped,
          (x) => x ** 4,
          (x) => 0.3 + x / 5,
        ),
        weigh: pick(undefined, () => Math.exp(3 * random.normal())),
      });
      const choice = pick({}, {}, { edf: 4 }, { lambda: 10 ** (18 * random.uniform() - 6) });
      const result = await submitted(device, smoother, (encoder) =>
        smoother.record(encoder, uploadRows(device, data), choice),
      );
      if ([SmoothStatus.needsFloat64, SmoothStatus.noiseless].includes(result.status)) continue;
      await expectRight(result, data, PLAIN, choice);
      fitted++;
    }
    expect(fitted).toBeGreaterThan(30);
    smoother.destroy();
  });

  test("a constant y is its own curve, with no band", async () => {
    const result = await fitOnDevice(device, rows(100, { sd: 0, curve: () => 3.3 }), PLAIN);
    expect(result).toMatchObject({ status: SmoothStatus.fitted, scale: 0 });
    expect(new Set([...result.estimate, ...result.lower, ...result.upper])).toEqual(new Set([Math.fround(3.3)]));
  });

  test("rows with no noise keep their curve, and the status says that the rest is rough", async () => {
    const result = await fitOnDevice(device, rows(500, { sd: 0, curve: (x) => 2 * x + 1 }), PLAIN);
    expect(result.status).toBe(SmoothStatus.noiseless);
    expect(Math.max(...result.at.map((x, i) => Math.abs(result.estimate[i] - 2 * x - 1)))).toBeLessThan(1e-6);
  });

  test("interleaved rows are read in place, less those that are NaN or outside the range", async () => {
    const data = rows(300);
    const spoilt = [
      [NaN, 1],
      [0.5, NaN],
      [-0.01, 9],
      [1.5, 9],
      [7, 9],
    ];
    const pairs = [...spoilt, ...Array.from(data.x, (x, i) => [x, data.y[i]])];
    const buffer = upload(device, [Infinity, ...pairs.flat()]);
    const [x, y] = [4, 8].map((offset) => ({ buffer, offset, stride: 8 }));
    const smoother = await createSmoother(device, PLAIN);
    const result = await submitted(device, smoother, (encoder) => smoother.record(encoder, { x, y, count: 305 }));
    expect(result).toMatchObject({ n: 300, missing: 2, outside: 3 });
    await expectRight(result, data, PLAIN);
    smoother.destroy();
  });
});

test.each([
  ["no rows", { x: [], y: [] }, "tooFewPoints"],
  ["two rows", rows(2), "tooFewPoints"],
  ["one x", rows(50, { place: () => 0.3 }), "tooFewPoints"],
  ["an infinite y", rows(50, { curve: (x) => (x > 0.9 ? Infinity : 0) }), "invalidInput"],
  ["a negative weight", rows(50, { weigh: (i) => (i === 7 ? -1 : 1) }), "invalidInput"],
  ["a speck of the range", rows(500, { place: (x) => 0.5 + 1e-5 * x }), "needsFloat64"],
  ["interpolation", rows(8), "needsFloat64", { lambda: 0 }],
  ["a scale that underflows", rows(500, { sd: 1e-25, curve: () => 0 }), "needsFloat64"],
])("%s: a status, and no curve", async (_, data, status, choice = {}) => {
  const result = await fitOnDevice(device, data, PLAIN, choice);
  expect(result.status).toBe(SmoothStatus[status]);
  expect([...result.estimate, ...result.lower, ...result.upper, ...result.se].every(Number.isNaN)).toBe(true);
});

describe("in an app's encoder", () => {
  const data = rows(3000);
  const given = uploadRows(device, data);

  test("recordings in one encoder give, bit for bit, what each gives alone", async () => {
    const smoother = await createSmoother(device, PLAIN);
    const steps = [
      [3000, {}],
      [40, { lambda: 2 }],
      [2, {}],
      [1000, { edf: 7 }],
    ];
    const encoder = device.createCommandEncoder();
    const reads = steps.map(([count, choice]) => {
      smoother.record(encoder, { ...given, count }, choice);
      return snapshot(device, encoder, smoother);
    });
    device.queue.submit([encoder.finish()]);
    for (const [i, [count, choice]] of steps.entries()) {
      const alone = await fitOnDevice(device, { x: data.x.slice(0, count), y: data.y.slice(0, count) }, PLAIN, choice);
      expect(await reads[i]()).toEqual(alone);
    }
    smoother.destroy();
  });

  test("a refit needs no rows, and a failed one does not spoil the next", async () => {
    const smoother = await createSmoother(device, PLAIN);
    const few = rows(8);
    const own = uploadRows(device, few);
    await submitted(device, smoother, (encoder) => smoother.record(encoder, own));
    own.x.destroy();
    own.y.destroy();
    for (const choice of [{ lambda: 100 }, { lambda: 0 }, { edf: 4 }, {}]) {
      const refitted = await submitted(device, smoother, (encoder) => smoother.refit(encoder, choice));
      expect(refitted).toEqual(await fitOnDevice(device, few, PLAIN, choice));
    }
    smoother.destroy();
  });

  test("1,000 refits hold no more memory than 10 and read nothing back, and destroy frees only what is ours", async () => {
    const { device: watched, seen } = wrapDevice(device);
    const smoother = await createSmoother(watched, { ...SMALL, label: "trend" });
    const held = () => [seen.liveBuffers.size, [...seen.liveBuffers].reduce((bytes, { size }) => bytes + size, 0)];
    const { reads, submissions } = seen;
    const frame = (i) => {
      const encoder = device.createCommandEncoder();
      if (i % 100 === 0) smoother.record(encoder, { ...given, count: 100 + i });
      else smoother.refit(encoder, { lambda: i });
      device.queue.submit([encoder.finish()]);
    };
    for (let i = 0; i < 10; i++) frame(i);
    const [afterTen, buffers] = [held(), new Set(seen.liveBuffers)];
    for (let i = 10; i < 1000; i++) frame(i);
    expect(held()).toEqual(afterTen);
    expect([...seen.liveBuffers].every((buffer) => buffers.has(buffer) && buffer.label.startsWith("trend "))).toBe(
      true,
    );
    expect(seen).toMatchObject({ reads, submissions });
    const last = { x: data.x.slice(0, 1000), y: data.y.slice(0, 1000) };
    await expectRight(await submitted(device, smoother, () => {}), last, SMALL, { lambda: 999 });

    smoother.destroy();
    smoother.destroy();
    expect([held(), seen.destroyed]).toEqual([[0, 0], false]);
    const next = await createSmoother(device, PLAIN);
    await expectRight(await submitted(device, next, (encoder) => next.record(encoder, given)), data, PLAIN);
    next.destroy();
  });

  test("an encoder that is held back too long says so", async () => {
    const smoother = await createSmoother(device, PLAIN);
    const late = await submitted(device, smoother, (encoder) => {
      smoother.record(encoder, given);
      for (let i = 0; i < 128; i++) smoother.refit(device.createCommandEncoder(), { lambda: 1 });
      expect(() => smoother.refit(encoder)).toThrow("refit: this encoder has been open for 128 recordings");
    });
    expect(late.status).toBe(SmoothStatus.stale);
    await expectRight(await submitted(device, smoother, (encoder) => smoother.record(encoder, given)), data, PLAIN);
    smoother.destroy();
  });

  test("the curve is a vertex buffer by POINT_LAYOUT", async () => {
    const smoother = await createSmoother(device, { ...PLAIN, points: 4 });
    const code = `struct Out { @builtin(position) place: vec4f, @location(0) @interpolate(flat) band: vec4f }
      @vertex fn vertex(@location(0) x: f32, @location(1) band: vec4f) -> Out { return Out(vec4f(1.5 * x - 0.75, 0, 0, 1), band); }
      @fragment fn fragment(out: Out) -> @location(0) vec4f { return out.band; }`;
    const module = device.createShaderModule({ code });
    const format = "rgba32float";
    const pipeline = device.createRenderPipeline({
      layout: "auto",
      vertex: { module, buffers: [POINT_LAYOUT] },
      fragment: { module, targets: [{ format }] },
      primitive: { topology: "point-list" },
    });
    const texture = device.createTexture({ size: [4, 1], format, usage: 0x10 | 0x01 });
    const pixels = device.createBuffer({ size: 64, usage: Usage.MAP_READ | Usage.COPY_DST });
    const result = await submitted(device, smoother, (encoder) => {
      smoother.record(encoder, given);
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: texture.createView(), loadOp: "clear", storeOp: "store" }],
      });
      pass.setPipeline(pipeline);
      pass.setVertexBuffer(0, smoother.curve);
      pass.draw(smoother.points);
      pass.end();
      encoder.copyTextureToBuffer({ texture }, { buffer: pixels }, [4, 1]);
    });
    await pixels.mapAsync(1);
    const expected = [0, 1, 2, 3].flatMap((i) => ["estimate", "lower", "upper", "se"].map((name) => result[name][i]));
    expect([...new Float32Array(pixels.getMappedRange())]).toEqual(expected);
    smoother.destroy();
  });

  test("bad arguments are refused before WebGPU sees them", async () => {
    const smoother = await createSmoother(device, { ...PLAIN, maxRows: 5000 });
    const mapped = device.createBuffer({ size: 12_000, usage: Usage.STORAGE, mappedAtCreation: true });
    const untouched = await submitted(device, smoother, (encoder) => {
      expect(() => smoother.refit(encoder)).toThrow("refit: there are no rows yet");
      expect(() => smoother.record(device, given)).toThrow("it must be a GPUCommandEncoder");
      for (const [change, message, choice] of [
        [{ x: upload(device, data.x, Usage.VERTEX) }, "record: the buffer of x needs GPUBufferUsage.STORAGE"],
        [{ count: 3001 }, "the buffer of x has 12000 bytes, but 3001 rows need 12004"],
        [{ count: 5001 }, "maxRows 5000"],
        [{ count: undefined }, "count is undefined"],
        [{ y: data.y }, "it must be a GPUBuffer"],
        [{ y: { buffer: given.y, offset: 2 } }, "y.offset is 2; it must be a multiple of 4"],
        [{ weights: mapped }, "weights is still mapped"],
        [{ weight: given.y }, 'did you mean "weights"?'],
        [{ y: smoother.curve, count: 10 }, "cannot read the buffers that it writes"],
        [{}, "lambda is -1", { lambda: -1 }],
        [{}, "lambda and edf were both given", { lambda: 1, edf: 4 }],
      ]) {
        expect(() => smoother.record(encoder, { ...given, ...change }, choice)).toThrow(message);
      }
    });
    expect(untouched.status).toBe(SmoothStatus.tooFewPoints);
    smoother.destroy();
    expect(() => smoother.record(device.createCommandEncoder(), given)).toThrow("has been destroyed");
    expect(() => readSummary(new ArrayBuffer(8))).toThrow("readSummary: bytes");
  });
});

describe("creation", () => {
  test.each([
    [{ k: 30 }, "createSmoother: range is undefined"],
    [{ range: [0, 1] }, "k is undefined"],
    [{ ...PLAIN, k: 401 }, "k is 401"],
    [{ ...PLAIN, knots: "quantile" }, "the host never sees x"],
    [{ ...PLAIN, criterion: "cv" }, 'criterion is "cv"'],
    [{ ...PLAIN, maxRows: 2 ** 24 + 1 }, "from 1 to 16777216"],
    [{ ...PLAIN, range: [1.7e9, 1.7e9 + 60] }, "float32 cannot tell the knots"],
  ])("refuses %j", (options, message) => expect(createSmoother(device, options)).rejects.toThrow(message));

  test.each([
    [
      "a wrong curve",
      { shader: (code) => code.replace("own.unit * shift", "own.unit * shift * 1.01") },
      "on the curve",
    ],
    ["a wrong band", { shader: (code) => code.replace("sqrt(variance)", "sqrt(1.1 * variance)") }, "on the band"],
    ["dropped work", { submit: () => false }, "disagrees with float64"],
    ["no memory", { memory: 2 ** 20 }, "out of memory"],
    ["a small device", { limits: { maxStorageBufferBindingSize: 2 ** 20 } }, "Lower maxRows"],
  ])("rejects %s, and keeps nothing", async (_, faults, message) => {
    const { device: faulty, seen } = wrapDevice(device, faults);
    await expect(createSmoother(faulty, PLAIN)).rejects.toThrow(message);
    expect(seen.liveBuffers.size).toBe(0);
  });
});

test("the manual shows the structs as they are", () => {
  const manual = readFileSync(new URL("../docs/gpu.md", import.meta.url), "utf8");
  expect(manual.replace(/ *\/\/.*/g, "")).toContain(WGSL_TYPES);
});

// Real WebGPU devices, and wrappers that make them misbehave. The kernels always run on the real one.
import { create } from "webgpu";

/** Dawn crashes if this is collected. */
globalThis.dawnForTests ??= create([]);

export async function realDevice() {
  const adapter = await globalThis.dawnForTests.requestAdapter();
  if (!adapter) throw new Error("WebGPU has no adapter here. `npm test` installs a software driver.");
  return adapter.requestDevice();
}

/** The object, with some members replaced. */
function override(target, members) {
  return new Proxy(target, {
    get(_, name) {
      if (Object.hasOwn(members, name)) return members[name];
      return typeof target[name] === "function" ? target[name].bind(target) : target[name];
    },
  });
}

/**
 * The device, presented as hardware so that "auto" takes it, and a record of what it was asked. The faults:
 * - `adapterInfo` and `limits` replace its own, and a call that goes past a limit throws;
 * - `memory` is the size past which a buffer is invalid and reported as out of memory, and may change later;
 * - `shader(code)` gives the code to compile;
 * - `submit(count)` runs before each submission, and drops it by returning false;
 * - `read(bytes, count)` may change each read-back, and `map()` may hold it up.
 */
export function wrapDevice(real, faults = {}) {
  const { limits = {}, shader, submit, read, map } = faults;
  const scopes = [];
  const seen = { submissions: 0, reads: 0, destroyed: false, liveBuffers: new Set(), tallestDispatch: 0 };
  const obey = (limit, size) => {
    if (size > limits[limit]) throw new Error(`${size} is past ${limit}`);
  };
  const watchPass = (pass) =>
    override(pass, {
      dispatchWorkgroups(x, y = 1) {
        obey("maxComputeWorkgroupsPerDimension", Math.max(x, y));
        seen.tallestDispatch = Math.max(seen.tallestDispatch, y);
        pass.dispatchWorkgroups(x, y);
      },
    });
  const device = override(real, {
    adapterInfo: faults.adapterInfo ?? { device: "wrapped", isFallbackAdapter: false },
    limits: override(real.limits, limits),
    queue: override(real.queue, {
      submit(commands) {
        seen.submissions++;
        if (submit?.(seen.submissions) !== false) real.queue.submit(commands);
      },
    }),
    destroy() {
      seen.destroyed = true;
    },
    pushErrorScope(kind) {
      scopes.push({ kind });
      real.pushErrorScope(kind);
    },
    async popErrorScope() {
      const { error } = scopes.pop();
      return (await real.popErrorScope()) ?? error ?? null;
    },
    createShaderModule: ({ code, label }) => real.createShaderModule({ label, code: shader?.(code) ?? code }),
    createBindGroup(descriptor) {
      for (const { resource } of descriptor.entries) obey("maxStorageBufferBindingSize", resource.size ?? 0);
      return real.createBindGroup(descriptor);
    },
    createCommandEncoder(descriptor) {
      const encoder = real.createCommandEncoder(descriptor);
      return override(encoder, { beginComputePass: (options) => watchPass(encoder.beginComputePass(options)) });
    },
    // Dawn takes no proxy as an argument, so a buffer's methods are replaced in place.
    createBuffer(descriptor) {
      obey("maxBufferSize", descriptor.size);
      const isRefused = descriptor.size > faults.memory;
      if (isRefused) scopes.findLast(({ kind }) => kind === "out-of-memory").error = { message: "allocation failed" };
      const made = real.createBuffer(isRefused ? { ...descriptor, usage: 0 } : descriptor);
      const { destroy, getMappedRange, mapAsync } = made;
      const methods = {
        destroy() {
          seen.liveBuffers.delete(made);
          destroy.call(made);
        },
        async mapAsync(...range) {
          await mapAsync.apply(made, range);
          await map?.();
        },
        getMappedRange(...range) {
          const bytes = getMappedRange.apply(made, range).slice(0);
          seen.reads++;
          read?.(bytes, seen.reads);
          return bytes;
        },
      };
      for (const [name, value] of Object.entries(methods)) Object.defineProperty(made, name, { value });
      seen.liveBuffers.add(made);
      return made;
    },
  });
  return { device, seen };
}

// With SPLINERY_SHADERS=shipped, each shader is minified as the build does it. That happens last, after any planted fault.
import { globals } from "webgpu";
import { minifyWgsl } from "../../scripts/minify-wgsl.mjs";

const { prototype } = globals.GPUDevice;
const { createShaderModule } = prototype;
prototype.createShaderModule = function (descriptor) {
  return createShaderModule.call(this, { ...descriptor, code: minifyWgsl(descriptor.code) });
};

import { expect, test } from "vitest";
import { createConsumer, fitOnce } from "./support/consumer.ts";

const consumer = createConsumer();

test("a script finds the optional peer by itself, idles with its device open, and exits by itself", async () => {
  consumer.install("webgpu");
  // Dawn crashes if what it handed out is collected, so the script collects all the while.
  consumer.write(
    "script.js",
    `const timer = setInterval(gc, 50); ${fitOnce({ backend: "gpu" }, 50, "clearInterval(timer);")}`,
  );
  const report = JSON.parse((await consumer.node("--expose-gc", "script.js")).stdout);
  expect(report).toMatchObject({ backend: "gpu", failed: 0 });
  expect(report.idle).toBeLessThanOrEqual(0.02);
});

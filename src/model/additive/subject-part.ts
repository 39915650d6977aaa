// A smooth curve for each subject: a random term whose effects are the turned functions of a small basis.
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import type { Part, RandomSpec, SubjectCurve } from "./parts.ts";
import { UNSEEN } from "./variables.ts";

/** `plain` is the same curve as an ordinary smooth. An unseen subject has no curve. */
export function subjectPart(spec: RandomSpec, { directions }: SubjectCurve, plain: Part, subjects: number): Part {
  const { group } = spec;
  const span = directions.length;
  const reach = plain.span;
  const turn = Float64Array.from(directions.flat());
  const own = {
    starts: new Uint32Array(BLOCK_ROWS),
    values: new Float64Array(BLOCK_ROWS * reach),
    ...{ segment: 0, segments: 1, slot: 0, width: reach, first: 0 },
  };
  return {
    spec,
    size: subjects * span,
    span,
    variables: [group, ...plain.variables],
    write(frame, rows, { starts, segment, segments, values, slot, width, first }, derivative) {
      plain.write(frame, rows, own, derivative);
      for (let i = 0; i < rows.length; i++) {
        const subject = frame[group][rows[i]];
        starts[segment + i * segments] = first + Math.max(subject, 0) * span;
        for (let a = 0, from = own.starts[i]; a < span; a++, from += plain.size) {
          let value = 0;
          for (let l = 0; l < reach; l++) value += turn[from + l] * own.values[i * reach + l];
          values[slot + i * width + a] = subject === UNSEEN ? 0 : value;
        }
      }
    },
  };
}

// mgcv's names for the options of a smooth, in ours.
import { checkBoolean, checkChoice, checkInteger } from "../../data/checks.ts";
import { InputError } from "../../data/errors.ts";

type Options = Record<string, unknown>;

export const MGCV_OPTIONS = ["bs", "m", "sp", "fx"] as const;

const BASIS_OF = {
  ps: "pspline",
  cp: "pspline",
  cr: "natural",
  cc: "natural",
  bs: "osullivan",
  ad: "pspline",
  tp: "thin-plate",
} as const;

function readOrders(bs: keyof typeof BASIS_OF, m: unknown): Options {
  if (bs === "ad") return { adaptive: checkInteger("m", m ?? 5, 1) };
  if (m === undefined) return {};
  if (bs === "tp") return { order: checkInteger("m", m, 0, 4) || undefined };
  const [first, second] = (Array.isArray(m) ? m : [m]).map((value) => checkInteger("m", value, 0, 5));
  if (bs === "bs") return { degree: first, order: second ?? Math.max(1, first - 1) };
  if (bs === "ps" || bs === "cp") return { degree: first + 1, order: second ?? first };
  throw new InputError(`m has no meaning for bs="${bs}"`);
}

/** mgcv's default there is a thin plate basis. Ours is a P-spline, whose order of penalty a lone m then gives. */
export function fromFactorSmooth({ bs: _, xt, m, ...own }: Options): Options {
  const bs = [xt].flat()[0];
  if (bs !== undefined) return fromMgcv({ ...own, m, bs: checkChoice("xt", bs, ["ps", "cr", "bs", "cp", "cc"]) });
  return fromMgcv({ ...(m !== undefined && { order: checkInteger("m", m, 1, 4) }), ...own });
}

export function fromMgcv({ bs: given, m, sp, fx, ...own }: Options): Options {
  const bs = checkChoice("bs", given ?? "ps", Object.keys(BASIS_OF) as (keyof typeof BASIS_OF)[]);
  const options: Options = { ...(given !== undefined && { basis: BASIS_OF[bs] }), ...readOrders(bs, m), ...own };
  if (bs === "bs") options.knots ??= "uniform";
  // In mgcv a negative k or sp asks for the default.
  const orEstimated = (value: unknown): unknown => (typeof value === "number" && value < 0 ? null : value);
  if (options.k === -1) options.k = undefined;
  if (sp !== undefined) options.lambda = Array.isArray(sp) ? sp.map(orEstimated) : (orEstimated(sp) ?? undefined);
  if (checkBoolean("fx", fx ?? false)) options.lambda = 0;
  if (bs !== "cc" && bs !== "cp") return options;
  const { knots, k } = options;
  // In mgcv the ends of the knots are the period, and the k of "cc" counts the knot at each end of it.
  options.period ??= Array.isArray(knots) ? [knots[0], knots[knots.length - 1]] : undefined;
  if (Array.isArray(knots) && knots.length === 2) options.knots = undefined;
  if (bs === "cc" && k !== undefined) options.k = checkInteger("k", k, 4) - 1;
  if (options.period !== undefined) return options;
  throw new InputError(
    `bs="${bs}" needs its period stated, as in period=c(0, 12); the range of the data would join the last value to the first`,
  );
}

// The spot check of the general sampler. A verdict may turn on rounding, so the twin's own path is not followed.
// It works out afresh the state at which the device stopped.
import type { ChainViews } from "../../kernels/chain-plan.ts";
import type { ChainTwin } from "../../kernels/chain-twin.ts";

export type ChainOutputs = Pick<ChainViews, "positions" | "departures" | "edfs" | "last_white" | "last_density">;

/** Of the log density, of the edf, and of a whitened coefficient. The first two are sums, and grow with their terms. */
const TOLERANCE = { density: 0.02, edf: 0.02, white: 0.05, share: 5e-6 };

export function lastStateGap(twin: ChainTwin, origin: Float64Array, found: ChainOutputs): number {
  if (!twin.startAt(found.positions.subarray(-twin.now.position.length), found.last_white)) return Infinity;
  const { frame, departure } = twin.now;
  const errors = found.departures.subarray(-origin.length).map((value, a) => value - departure[a]);
  // A crushed coefficient is lost in the rounding of its departure, where it does no harm.
  const felt = errors.map((error, a) => (Math.abs(error) < 2 ** -22 * Math.abs(origin[a]) ? 0 : error));
  const white = frame.factor.multiply(felt).reduce((most, error) => Math.max(most, Math.abs(error)), 0);
  const density = twin.logDensity(twin.now);
  const slack = TOLERANCE.share * (origin.length + Math.abs(density));
  return Math.max(
    Math.abs(found.last_density[0] - density) / (TOLERANCE.density + slack),
    Math.abs(found.edfs[found.edfs.length - 1] - frame.edf) / (TOLERANCE.edf + slack),
    white / (TOLERANCE.white * twin.deviation),
  );
}

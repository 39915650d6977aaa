// The workloads, for Node and for the page alike. To add one, write name.mjs and its peer name.R, and list it here.
//
//   name, describe(size), size   the full size
//   scaled                       the entry of `size` that --scale multiplies
//   growth                       the entries of `size` that growth.mjs multiplies by ten, each `from` the full size or a changed one
//   peer, targets                what the peer is, and the speed-up wanted on the `default` engine and the forced `gpu`
//   peerRuns                     at most this many timed runs of a slow peer
//   skipsGpu                     if the forced GPU is to run only when it alone is asked for
//   data(size)                   the inputs
//   run(splinery, data, engine)  the timed calls. It names each result, and each has its own diagnostics
//   answer(results, data)        arrays of numbers for the checks. A sampler and its peer each give their `effective` draws
//   peerInput(data)              numbers and arrays of numbers that name.R reads
//   againstPeer(ours, peer, data), againstFloat64(gpu, cpu)   lists of checks
import adaptive from "./adaptive.mjs";
import bootstrap from "./bootstrap.mjs";
import cox from "./cox.mjs";
import fit from "./fit.mjs";
import gam from "./gam.mjs";
import grid from "./grid.mjs";
import local from "./local.mjs";
import localSearch from "./local-search.mjs";
import many from "./many.mjs";
import mcmc from "./mcmc.mjs";
import mcmcLogistic from "./mcmc-logistic.mjs";
import partial from "./partial.mjs";
import sparse from "./sparse.mjs";
import spline from "./spline.mjs";
import subjectBootstrap from "./subject-bootstrap.mjs";
import subjects from "./subjects.mjs";
import surface from "./surface.mjs";
import svm from "./svm.mjs";
import sweep from "./sweep.mjs";
import varying from "./varying.mjs";

export const workloads = { fit, sweep, bootstrap, many, gam, mcmc, cox };

/** The page cannot verify a GPU by these: some run on the host, and the last agrees only within Monte Carlo error. */
export const commandWorkloads = {
  ...workloads,
  surface,
  adaptive,
  spline,
  grid,
  subjects,
  local,
  "local-search": localSearch,
  sparse,
  partial,
  svm,
  "mcmc-logistic": mcmcLogistic,
  varying,
  "subject-bootstrap": subjectBootstrap,
};

export function sizeOf({ size, scaled }, scale = 1) {
  return { ...size, [scaled]: Math.ceil(scale * size[scaled]) };
}

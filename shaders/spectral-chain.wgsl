// Chains for a Gaussian model with one penalty, on a basis where the coefficients are independent. An item is a chain.
// `walk` has one invocation an item. It moves log λ by Metropolis-Hastings, with the coefficients and the scale φ
// integrated out, and proposes from a histogram of that same density. `complete` has one for each draw that is kept,
// which draws φ and then the coefficients. log λ is measured from its mode, and φ is in units of the fit's.
//
//   modes       for each, the data's and the penalty's shares of its precision, how it raises the penalized
//               deviance, and the pulls of the data and of the penalty on its coefficient
//   settings    the histogram's low end and cell width; the shape of 1/φ (0 if φ is held) and its rate at the low end;
//               the shape, rate, Cauchy power and centre of λ's prior
//   starts      for each cell, the first of the 32-bit integers that pick it
//   start, end  a chain's cell and its position there, both exact in float32; `end` also counts the moves accepted
//   parameters  each draw's log λ and log φ
//   weights     each draw's log of density over proposal
//
// The deviance enters only as its rise above the low end. That is a sum of positive terms, of the order of the count
// of modes whatever the count of rows, so float32 holds. Twin: src/kernels/spectral-chain.ts.

const FIRST_STREAM = 16u;
const CELL = 0u;
const POSITION = 1u;
const VERDICT = 2u;
const SCALE = 3u;
const COEFFICIENTS = SCALE + GAMMA_COUNTERS;

struct Place {
  cell: u32,
  position: f32,
  log_lambda: f32,
  edf: f32,
  rise: f32,
  weight: f32,
}

fn weigh(cell: u32, position: f32) -> Place {
  let above = (f32(cell) + position) * settings(1u);
  let u = settings(0u) + above;
  let t = exp(u);
  var freedom = 0.0;
  var growth = settings(5u);
  var log_ratio = 0.0;
  for (var at = 0u; at < 5u * shape.count; at += 5u) {
    let stiffness = modes(at + 1u);
    let total = modes(at) + t * stiffness;
    freedom += modes(at) / total;
    growth += modes(at + 2u) / total;
    log_ratio += select(0.0, log(total / t), stiffness > 0.0);
  }
  let rise = -t * exp_minus_one(-above) * growth;
  var misfit = rise;
  if settings(2u) > 0.0 { misfit = settings(2u) * log_one_plus(rise / settings(3u)); }
  let prior = log_lambda_prior(settings(4u), 0.0, settings(6u), settings(7u), u, 0.0);
  let proposal = log(f32(starts(cell + 1u) - starts(cell)));
  return Place(cell, position, u, freedom, rise, prior - misfit - 0.5 * log_ratio - proposal);
}

fn cell_of(bits: u32) -> u32 {
  var cell = 0u;
  for (var half = shape.cells / 2u; half > 0u; half /= 2u) {
    cell += select(0u, half, bits >= starts(cell + half));
  }
  return cell;
}

fn walk(lane: u32) {
  var here = weigh(u32(start(0u)), start(1u));
  var accepted = 0u;
  for (var draw = 0u; draw < shape.draws; draw++) {
    for (var i = 0u; i < shape.thin; i++) {
      let key = stream_key(FIRST_STREAM + shape.taken + draw * shape.thin + i);
      let there = weigh(cell_of(random_bits(key, CELL)), random_uniform(key, POSITION));
      if log(random_uniform(key, VERDICT)) < there.weight - here.weight {
        here = there;
        accepted++;
      }
    }
    set_parameters(2u * draw, here.log_lambda);
    // `complete` turns this into log φ.
    set_parameters(2u * draw + 1u, here.rise);
    set_weights(draw, here.weight);
    set_edf(draw, here.edf);
  }
  set_end(0u, f32(here.cell));
  set_end(1u, here.position);
  set_end(2u, f32(accepted));
}

fn complete(draw: u32) {
  let key = stream_key(FIRST_STREAM + shape.taken + (draw + 1u) * shape.thin - 1u);
  let power = settings(2u);
  var log_scale = 0.0;
  if power > 0.0 {
    log_scale = log((settings(3u) + parameters(2u * draw + 1u)) / power) - log_gamma_ratio(key, SCALE, power);
  }
  set_parameters(2u * draw + 1u, log_scale);
  let t = exp(parameters(2u * draw));
  let spread = exp(0.5 * log_scale);
  for (var i = 0u; i < shape.count; i++) {
    let total = modes(5u * i) + t * modes(5u * i + 1u);
    let noise = spread * inverseSqrt(total) * random_normal(key, COEFFICIENTS + i);
    set_departures(draw * shape.count + i, (modes(5u * i + 3u) - t * modes(5u * i + 4u)) / total + noise);
  }
}

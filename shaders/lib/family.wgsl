// What a family does to a row. The codes and the formulas are those of src/kernels/links.ts and row-family.ts.

const GAUSSIAN = 0u;
const BINOMIAL = 1u;
const POISSON = 2u;
const GAMMA = 3u;

struct Mean {
  value: f32,
  // 1 − value, computed so that it keeps its digits near 1.
  rest: f32,
  slope: f32,
  curvature: f32,
}

fn normal_tail(x: f32, density: f32) -> f32 {
  var sum = 0.0;
  var term = x;
  var fraction = x;
  for (var i = 1u; i <= 40u; i++) {
    sum += term;
    term *= min(x * x, 4.0) / f32(2u * i + 1u);
    fraction = x + f32(41u - i) / max(fraction, 1.0);
  }
  return select(density / fraction, 0.5 - density * sum, x < 2.0);
}

fn mean_at(eta: f32) -> Mean {
  switch LINK {
    case 1u: {
      let mean = exp(eta);
      return Mean(mean, 1.0 - mean, mean, mean);
    }
    case 2u: {
      let both = 1.0 / (1.0 + exp(vec2f(-eta, eta)));
      return Mean(both.x, both.y, both.x * both.y, both.x * both.y * (both.y - both.x));
    }
    case 3u: {
      let density = 0.39894228 * exp(-0.5 * eta * eta);
      let tail = normal_tail(abs(eta), density);
      return Mean(select(1.0 - tail, tail, eta < 0.0), select(tail, 1.0 - tail, eta < 0.0), density, -eta * density);
    }
    case 4u: {
      let rate = exp(eta);
      let rest = exp(-rate);
      let small = rate * (1.0 - rate * (0.5 - rate * (1.0 / 6.0 - rate / 24.0)));
      return Mean(select(1.0 - rest, small, rate < 0.05), rest, rate * rest, rate * rest * (1.0 - rate));
    }
    case 5u: { return Mean(1.0 / eta, 0.0, -1.0 / (eta * eta), 2.0 / (eta * eta * eta)); }
    case 6u: { return Mean(eta * abs(eta), 0.0, 2.0 * eta, 2.0); }
    default: { return Mean(eta, 1.0 - eta, 1.0, 0.0); }
  }
}

// y·log(y/μ) − y + μ. Near y = μ that is a cancellation, so a series takes over.
fn divergence(y: f32, mean: f32, residual: f32) -> f32 {
  let s = residual / (y + mean);
  let q = s * s;
  let series = residual * s + 2.0 * y * s * q * (1.0 / 3.0 + q * (0.2 + q * (1.0 / 7.0 + q / 9.0)));
  return select(y * log(max(y, 1e-30) / mean) - residual, series, abs(s) < 0.2);
}

struct Weighed {
  weight: f32,
  score: f32,
  deviance: f32,
  possible: bool,
}

fn weigh_row(y: f32, eta: f32, theta: f32, observed: bool) -> Weighed {
  let mean = mean_at(eta);
  let mu = mean.value;
  var residual = y - mu;
  var variance = vec2f(1.0, 0.0);
  var half_deviance = 0.5 * residual * residual;
  if FAMILY == BINOMIAL {
    residual = y * mean.rest - (1.0 - y) * mu;
    variance = vec2f(mu * mean.rest, mean.rest - mu);
    half_deviance = divergence(y, mu, residual) + divergence(1.0 - y, mean.rest, -residual);
  } else if FAMILY == POISSON {
    variance = vec2f(mu, 1.0);
    half_deviance = divergence(y, mu, residual);
  } else if FAMILY == GAMMA {
    variance = vec2f(mu * mu, 2.0 * mu);
    half_deviance = divergence(mu, y, -residual) / mu;
  } else if FAMILY != GAUSSIAN {
    variance = vec2f(mu + mu * mu / theta, 1.0 + 2.0 * mu / theta);
    // As for a binomial with y + θ trials.
    let ratio = (y + theta) / (mu + theta);
    let gap = residual * theta / (mu + theta);
    half_deviance = divergence(y, mu * ratio, gap) + divergence(theta, theta * ratio, -gap);
  }
  let u = mean.slope / variance.x;
  let correction = select(0.0, residual * (mean.curvature / variance.x - u * u * variance.y), observed);
  // Past these the float64 twin holds η back, or float32 has run out of range.
  let in_range = LINK == 0u || LINK > 4u || abs(eta) < select(select(30.0, 7.0, LINK == 3u), 3.4, LINK == 4u && eta > 0.0);
  let possible = in_range && variance.x > 1e-30 && (FAMILY == GAUSSIAN || mu > 0.0);
  return Weighed(mean.slope * u - correction, residual * u, 2.0 * half_deviance, possible);
}

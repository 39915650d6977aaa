// The criteria, as negative log-likelihoods less a constant. Twin: src/kernels/criteria.ts.

const REML = 0u;
const ML = 1u;
const GCV = 2u;
const AIC = 3u;
const AICC = 4u;

const UNUSABLE = 1e30;

fn misfit(excess: f32, least: f32, count: f32, known_scale: f32) -> f32 {
  if known_scale > 0.0 { return excess / (2.0 * known_scale); }
  return 0.5 * count * log_one_plus(excess / least);
}

fn criterion(s: Scores, least: f32, n: f32, known_scale: f32) -> f32 {
  if CRITERION == REML { return misfit(s.prss, least, n - f32(M), known_scale) + 0.5 * s.log_ratio; }
  if CRITERION == ML { return misfit(s.prss, least, n, known_scale) + 0.5 * (s.log_ratio + s.log_restriction); }
  if CRITERION == GCV { return misfit(s.rss, least, n, 0.0) - n * log_one_plus(-s.edf / n); }
  let aic = misfit(s.rss, least, n, known_scale) + s.edf;
  if CRITERION == AIC { return aic; }
  let d = s.edf + select(1.0, 0.0, known_scale > 0.0);
  return select(UNUSABLE, aic + d * (d + 1.0) / (n - d - 1.0), n - d - 1.0 > 1e-3);
}

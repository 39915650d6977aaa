// For kernels with a `log_lambda` block to read and a `scores` block to write.

fn merge_and_report() -> Scores {
  let merged = merge(vec2f(log_lambda(0u), log_lambda(1u)));
  set_scores(0u, merged.edf);
  set_scores(1u, merged.rss);
  set_scores(2u, merged.prss);
  set_scores(3u, merged.log_ratio);
  set_scores(4u, merged.log_restriction);
  return merged;
}

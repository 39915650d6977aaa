// Scores one λ in the basis of Demmler and Reinsch, where the data and the penalty are both diagonal.
// One invocation an item. Every term is positive, so float32 loses nothing at any λ.
//
//   modes      for each penalized mode: the data's share g, the penalty's share h, and the squared response
//   reference  the log λ at which g + h = 1, the log ratio of determinants there, and the count of free modes
//
// Twin: src/kernels/spectral.ts.

fn score(lane: u32) {
  let relief = exp(reference(0u) - log_lambda(0u));
  var sums = vec3f();
  var ratio = ONE;
  for (var i = 0u; i < shape.count; i++) {
    let g = modes(3u * i) * relief;
    let h = modes(3u * i + 1u);
    let shrunk = h / (g + h);
    let lost = shrunk * modes(3u * i + 2u);
    sums += vec3f(g / (g + h), shrunk * lost, lost);
    ratio = times(ratio, g + h);
  }
  set_scores(0u, reference(2u) + sums.x);
  set_scores(1u, sums.y);
  set_scores(2u, sums.z);
  set_scores(3u, reference(1u) + log_of(ratio));
}

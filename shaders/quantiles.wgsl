// Four order statistics and the standard deviation of an item's values, by radix selection: no sort, and no barrier.
// In each of four rounds, `count` shares out the values and tallies their next byte, for those that still match a
// rank's prefix; then `narrow`, one invocation a rank, walks the 256 tallies and extends the prefix.
//
//   progress  for each rank, the prefix so far and the rank among the values that match it, each as two halves
//   summary   the four order statistics, then the standard deviation
//
// Twin: src/kernels/quantiles.ts.

// Integers that sort as the floats do.
fn key_of(value: f32) -> u32 {
  let bits = bitcast<u32>(value);
  return bits ^ select(0x80000000u, 0xffffffffu, bits >= 0x80000000u);
}

fn value_of(key: u32) -> f32 {
  return bitcast<f32>(key ^ select(0xffffffffu, 0x80000000u, key >= 0x80000000u));
}

// Scratch holds floats, which are exact for 16 bits.
fn recall(at: u32) -> u32 { return (u32(progress(2u * at)) << 16u) | u32(progress(2u * at + 1u)); }

fn note(at: u32, word: u32) {
  set_progress(2u * at, f32(word >> 16u));
  set_progress(2u * at + 1u, f32(word & 0xffffu));
}

fn prefix_of(rank: u32) -> u32 { return select(recall(2u * rank), 0u, shape.round == 0u); }

// Until the first byte is known, all ranks share one histogram.
fn histogram_of(rank: u32) -> u32 { return select(4u * shape.round + rank, 0u, shape.round == 0u) * 256u; }

fn count(lane: u32) {
  let prefixes = vec4u(prefix_of(0u), prefix_of(1u), prefix_of(2u), prefix_of(3u));
  let part = share_of(lane, shape.lanes, shape.count);
  for (var i = part.x; i < part.y; i++) {
    let leading = key_of(curve(i)) >> (24u - 8u * shape.round);
    for (var rank = 0u; rank < select(4u, 1u, shape.round == 0u); rank++) {
      if (leading >> 8u) == prefixes[rank] { add_histograms(histogram_of(rank) + (leading & 255u)); }
    }
  }
}

fn narrow(rank: u32) {
  var remaining = select(recall(2u * rank + 1u), ranks(rank), shape.round == 0u);
  var byte = 0u;
  for (; byte < 255u; byte++) {
    let here = histograms(histogram_of(rank) + byte);
    if remaining < here { break; }
    remaining -= here;
  }
  let prefix = (prefix_of(rank) << 8u) | byte;
  note(2u * rank, prefix);
  note(2u * rank + 1u, remaining);
  if shape.round == 3u { set_summary(rank, value_of(prefix)); }
}

// Sums are taken about a central value, so that the variance does not come from a cancellation.
fn add_values(lane: u32) {
  let centre = 0.5 * (summary(1u) + summary(2u));
  let part = share_of(lane, shape.lanes, shape.count);
  var total = vec2f();
  for (var i = part.x; i < part.y; i++) { total += (curve(i) - centre) * vec2f(1.0, curve(i) - centre); }
  set_sums(2u * lane, total.x);
  set_sums(2u * lane + 1u, total.y);
}

fn finish(lane: u32) {
  var total = vec2f();
  for (var i = 0u; i < shape.parts; i++) { total += vec2f(sums(2u * i), sums(2u * i + 1u)); }
  let n = f32(shape.count);
  set_summary(4u, sqrt(max(total.y - total.x * total.x / n, 0.0) / (n - 1.0)));
}

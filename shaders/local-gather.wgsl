// A replicate's sites: the weight and the weighted mean of the rows, or the shares of rows, that each one holds.
// A row's response is `level` plus `response`. Twin: src/methods/local/batch/kernels.ts.

fn gather(site: u32) {
  var sums = vec2f();
  for (var entry = starts(site); entry < starts(site + 1u); entry++) {
    let row = rows(entry);
    sums += shares(entry) * weights(row) * vec2f(1.0, level(row) + response(row));
  }
  set_mass(site, sums.x);
  set_mean(site, select(0.0, sums.y / sums.x, sums.x > 0.0));
}

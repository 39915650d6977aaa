// The gram of a resample of subjects: the fit's own, plus each subject's share times how far its weight is from 1.
// Summing only that departure keeps the rounding far below the resampling noise. A subject's share is the outer products
// of its sparse pieces, of which the last `block` count negatively. In `gather` an invocation owns a run of subjects
// and an upper triangle of `partial`; in `total` it owns a row of `gram`. Twin: src/methods/sparse/batches/subject-shares.ts.

fn gather(lane: u32) {
  let width = shape.width;
  let own = lane * width * width;
  for (var i = 0u; i < width * width; i++) { set_partial(own + i, 0.0); }
  let part = share_of(lane, shape.lanes, shape.subjects);
  for (var subject = part.x; subject < part.y; subject++) {
    let change = weights(subject) - 1.0;
    if change == 0.0 { continue; }
    let last = firsts(subject + 1u);
    for (var piece = firsts(subject); piece < last; piece++) {
      let amount = select(change, -change, piece + shape.block >= last);
      let end = starts(piece + 1u);
      for (var a = starts(piece); a < end; a++) {
        let row = own + columns(a) * width;
        let left = amount * values(a);
        for (var b = a; b < end; b++) {
          let at = row + columns(b);
          set_partial(at, partial(at) + left * values(b));
        }
      }
    }
  }
}

fn total(row: u32) {
  let width = shape.width;
  for (var column = 0u; column < width; column++) {
    let at = min(row, column) * width + max(row, column);
    var change = 0.0;
    for (var part = 0u; part < shape.parts; part++) { change += partial(part * width * width + at); }
    set_gram(row * width + column, whole(at) + change);
  }
}

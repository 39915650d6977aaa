// The largest absolute value on an item's curve. One invocation an item. Twin: src/kernels/largest.ts.

fn find(lane: u32) {
  var most = 0.0;
  for (var i = 0u; i < shape.count; i++) { most = max(most, abs(curve(i))); }
  set_maximum(0u, most);
}

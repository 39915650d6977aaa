// Reads a table of a log density. Twin: src/kernels/graded-table.ts, which gives the layout.

const IMPOSSIBLE = 1e25;
const NODES_A_UNIT = 16.0;

// `table` is the block's offset, such as shape.scale_table_offset.
fn table_entry(table: u32, i: u32) -> f32 { return bitcast<f32>(shared_arena[table + i]); }

fn read_table(table: u32, x: f32) -> f32 {
  let distance = (x - table_entry(table, 0u)) / table_entry(table, 1u);
  let place = NODES_A_UNIT * sign(distance) * log(abs(distance) + sqrt(distance * distance + 1.0));
  let side = table_entry(table, 2u);
  if !(abs(place) < side - 2.0) { return -IMPOSSIBLE; }
  let t = place - floor(place);
  let at = u32(3.0 + side + floor(place));
  let outer = t * (t - 1.0) * ((t + 1.0) * table_entry(table, at + 2u) - (t - 2.0) * table_entry(table, at - 1u)) / 6.0;
  return outer + (t + 1.0) * (t - 2.0) * ((t - 1.0) * table_entry(table, at) - t * table_entry(table, at + 1u)) / 2.0;
}

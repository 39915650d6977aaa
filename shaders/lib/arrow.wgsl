// Places in an arrow matrix, as src/math/arrow.ts lays it out, for a border of the given width.

fn row_start(border: u32, row: u32) -> u32 {
  return row * (border + 1u) + (max(row, border) - border) * shape.block;
}

fn diagonal_at(border: u32, row: u32) -> u32 {
  if row < border { return row * (border + 2u); }
  return row_start(border, row) + border + 1u + (row - border) % shape.block;
}

fn size_of(border: u32) -> u32 { return border + shape.levels * shape.block; }

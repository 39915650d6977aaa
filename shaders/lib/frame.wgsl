// The frame round every kernel: it finds the invocation's item and lane, and the item's records in the arenas.
// src/engine/gpu/layout.ts describes the arenas, and program.ts adds Shape, Tally, run_lane and the blocks' accessors.

struct Frame {
  first_item: u32,
  items: u32,
  seed: u32,
  tile: u32,
  input_words: u32,
  scratch_words: u32,
  tally_words: u32,
  output_words: u32,
}

@group(0) @binding(0) var<storage, read> shared_arena: array<u32>;
@group(0) @binding(1) var<storage, read> input_arena: array<u32>;
@group(0) @binding(2) var<storage, read_write> scratch_arena: array<u32>;
@group(0) @binding(3) var<storage, read_write> tally_arena: array<Tally>;
@group(0) @binding(4) var<storage, read_write> output_arena: array<u32>;
@group(0) @binding(5) var<uniform> frame: Frame;
@group(0) @binding(6) var<uniform> shape: Shape;

var<private> item: u32;
var<private> input_start: u32;
var<private> scratch_start: u32;
var<private> tally_start: u32;
var<private> output_start: u32;

// Hands the item to the CPU. Later passes skip it.
fn needs_float64() {
  output_arena[output_start] = 255u;
}

// The lane's part of `count` things, from x up to y, when the lanes share them evenly.
fn share_of(lane: u32, lanes: u32, count: u32) -> vec2u {
  let each = (count + lanes - 1u) / lanes;
  return min(vec2u(lane, lane + 1u) * each, vec2u(count));
}

@compute @workgroup_size(64)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) local: u32,
) {
  let thread = (group.y * groups.x + group.x) * 64u + local;
  let place = thread % frame.tile;
  let tile_start = thread / (frame.tile * shape.lanes) * frame.tile;
  if tile_start + place >= frame.items { return; }

  item = frame.first_item + tile_start + place;
  input_start = tile_start * frame.input_words + place;
  scratch_start = tile_start * frame.scratch_words + place;
  tally_start = tile_start * frame.tally_words + place;
  output_start = tile_start * frame.output_words + place;
  if input_arena[input_start] == 0u && output_arena[output_start] == 0u {
    let lane = thread / frame.tile % shape.lanes;
    // The receipt. Without it, an item that the device never reached would read as a fit of zeros.
    if lane == 0u { output_arena[output_start + frame.tile] += item + 1u; }
    run_lane(lane);
  }
}

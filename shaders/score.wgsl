// Scores one λ by the banded square-root form. One invocation an item, with no scratch memory.
// The host admits only the λ at which float32 will do. Twin: src/kernels/score.ts.

fn keep_row(j: u32, row: Row) {}

fn score(lane: u32) {
  merge_and_report();
}

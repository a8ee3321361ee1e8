//! How the stages of a graph or team spin.

use crate::wait::Spin;

/// A process of a graph, before which up to `depth` tokens can gather.
///
/// A thread outlasts the time that its neighbour takes to wake up, or both would park on every
/// turn. A task with many buffers does not spin, since one park is spread over many items.
/// Row, for that and for the gap: "Pipeline of 3 stages, 256 buffers".
pub(super) fn process(depth: usize, is_task: bool) -> Spin {
    let hints = match is_task {
        true if depth > 8 => 0,
        true => 64,
        false => 2_000,
    };
    Spin::new(hints, (depth / 10).clamp(1, 24) as u32)
}

/// One gap's delay for a process whose last look `found` only a few tokens: it is on the heels of
/// a busy neighbour. Row: "Pipeline of 2 stages, 256 buffers".
pub(super) fn hang_back(depth: usize, found: usize) -> Spin {
    let due = (2..(depth / 4).min(64)).contains(&found);
    Spin::new(due.into(), (depth / 10).clamp(1, 24) as u32)
}

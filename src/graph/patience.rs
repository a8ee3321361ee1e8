//! How long a process spins, and how often it looks.
//!
//! A look takes the counter's cache line from the publisher, whose next firing has
//! to fetch it back. So the more tokens can gather on an edge, its *depth*, the
//! further apart the looks are.

use crate::wait::{Site, Spin};

/// Spin hints before a task parks.
const TASK_HINTS: u16 = 200;
/// A thread outlasts the time that its neighbour takes to wake up. Otherwise two
/// threads that had parked once would park on every turn.
const THREAD_HINTS: u16 = 2_000;
/// Past this depth a task does not spin for a token. One park is then spread over
/// many items, and light stages are quicker in turns on one core than side by side.
const DEEPEST_TASK_SPIN: usize = 8;

/// Who is waiting.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    pub(crate) site: Site,
    pub(crate) is_task: bool,
}

impl Patience {
    /// Spins for a token. Returns whether it `arrived`.
    #[inline]
    pub(crate) fn spin(self, depth: usize, arrived: impl FnMut() -> bool) -> bool {
        let hints = if self.is_task { TASK_HINTS } else { THREAD_HINTS };
        let pauses = pauses(depth);
        (!self.is_task || depth <= DEEPEST_TASK_SPIN)
            && Spin::new(self.site, hints / u16::from(pauses), pauses).until(arrived)
    }

    /// Holds back the next look of a node whose last found only a few tokens: it is on
    /// the heels of a busy neighbour. It counts as a spin, so it becomes rare unless
    /// `look` then finds more.
    #[inline]
    pub(super) fn hang_back(self, depth: usize, found: usize, mut look: impl FnMut() -> usize) {
        if (2..(depth / 4).min(64)).contains(&found) {
            Spin::new(self.site, 1, pauses(depth)).until(|| look() > found);
        }
    }
}

fn pauses(depth: usize) -> u8 {
    (depth / 10).clamp(1, 24) as u8
}

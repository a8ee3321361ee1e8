//! Leaving the winner of a race for one end of the ring a run, since moving a cache line costs more
//! than ten operations on one that stays.

use crate::backend;

/// Stands back after a lost race. Row: "Channel of 128, 4 to 4".
#[cold]
pub(super) fn stand_back(capacity: usize, losses: &mut u32) {
    backend::pause((capacity as u32).clamp(2, 96));
    backend::back_off(*losses);
    *losses = losses.saturating_add(1);
}

/// The same after a claim of copies that came second, though it succeeded.
/// Row: "Channel, 1024 copies of each job to 4".
#[cold]
pub(super) fn give_way() {
    backend::pause(192);
}

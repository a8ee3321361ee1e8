//! Passing time while another processor is in the way.

use super::{sleep, spin_hint, yield_now};
use std::time::Duration;

pub(crate) fn pause(hints: u32) {
    (0..hints).for_each(|_| spin_hint());
}

/// Stays away from a word that others fight over, twice as long after each of its `failures`.
pub(crate) fn back_off(failures: u32) {
    match failures {
        0..8 => pause(1 << failures),
        8..14 => (0..1 << (failures - 8)).for_each(|_| yield_now()),
        _ => sleep(Duration::from_micros(25 << (failures - 14).min(5))),
    }
}

/// Waits a moment for another processor to finish a few instructions that it has begun. Looking
/// again costs nothing until it has. `failures` counts the earlier calls of this wait.
#[cold]
pub(crate) fn relax(failures: &mut u32) {
    match *failures {
        0..64 => super::relax_briefly(),
        64..256 => yield_now(),
        // Yielding does not reach a thread of lower priority.
        _ => sleep(Duration::from_micros(50)),
    }
    *failures = failures.saturating_add(1);
}

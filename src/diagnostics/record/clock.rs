//! Real time, and a way to date a hold or a receive without reading it.
//!
//! Waits and scans read the clock anyway, and now and then publish a reading as a *tick*. A *stamp*
//! is the latest tick. So what has a stamp happened no sooner than that, and before the next tick.

use super::context::lock;
use crossbeam_utils::CachePadded;
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};
use std::time::Instant;

pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// The least time between two ticks, in nanoseconds. Each takes a cache line from every thread.
const MIN_GAP: u64 = 5_000_000;
const KEPT: usize = 128;

static LATEST: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(0));
static TICKS: Mutex<Ticks> = Mutex::new(Ticks([0; KEPT]));

thread_local!(static LAST_READING: Cell<u64> = const { Cell::new(0) });

/// Nanoseconds since the first reading. On one thread no two are the same.
pub(crate) fn now() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let nanos = if HAS_CLOCK { START.elapsed().as_nanos() as u64 } else { 0 };
    let now = nanos.max(LAST_READING.get() + 1);
    LAST_READING.set(now);
    if now >= LATEST.load(Relaxed) + MIN_GAP {
        tick(now);
    }
    now
}

#[cold]
fn tick(now: u64) {
    if let Ok(mut ticks) = TICKS.try_lock()
        && now > LATEST.load(Relaxed)
    {
        LATEST.store(now, Relaxed);
        ticks.push(now);
    }
}

/// A time that is not after now, at the cost of one load.
#[inline]
pub(super) fn stamp() -> u64 {
    LAST_READING.get().max(LATEST.load(Relaxed))
}

/// Keeps this thread's stamps from being before `time`, which has passed.
#[inline]
pub(super) fn catch_up(time: u64) {
    LAST_READING.set(LAST_READING.get().max(time));
}

/// Past ticks, oldest first. The older they are, the further apart.
#[derive(Clone)]
pub(crate) struct Ticks([u64; KEPT]);

impl Ticks {
    pub(crate) fn so_far() -> Self {
        lock(&TICKS).clone()
    }

    /// A time by which whatever has `stamp` had happened.
    pub(crate) fn after(&self, stamp: u64) -> Option<u64> {
        self.0.get(self.0.partition_point(|&tick| tick <= stamp)).copied()
    }

    /// Makes room by forgetting the tick that leaves the smallest gap for its age.
    fn push(&mut self, now: u64) {
        let error =
            |at: usize| (self.0[at + 1] - self.0[at - 1]) as f64 / (now - self.0[at]) as f64;
        let spare = (1..KEPT - 1).min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
        self.0.copy_within(spare + 1.., spare);
        self.0[KEPT - 1] = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_of_any_age_is_dated_to_within_a_quarter() {
        let (mut ticks, end) = (Ticks([0; KEPT]), 50_000);
        (1..=end).for_each(|tick| ticks.push(tick));
        for stamp in 0..end {
            let bound = ticks.after(stamp).unwrap();
            assert!(bound > stamp && bound - stamp <= 1 + (end - stamp) / 4, "{stamp}: {bound}");
        }
        assert_eq!(ticks.after(end), None);
    }
}

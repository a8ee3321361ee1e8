//! How long a stage has been busy. It reads no clock until a monitor asks for that.

use super::run::lock;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;
#[cfg(not(feature = "time"))]
use std::time::Instant;
#[cfg(feature = "time")]
use tokio::time::Instant;

pub(super) struct Meter {
    pub(super) name: &'static str,
    pub(super) location: &'static Location<'static>,
    pub(super) workers: usize,
    is_on: AtomicBool,
    totals: Mutex<Totals>,
}

#[derive(Default)]
struct Totals {
    items: u64,
    /// The sum over all workers, up to `updated`.
    busy: Duration,
    /// What idle workers lost to a full window.
    throttled: Duration,
    updated: Option<Instant>,
    at_work: u32,
}

impl Meter {
    #[track_caller]
    pub(super) fn new(name: &'static str, workers: usize) -> Arc<Self> {
        let (location, is_on) = (Location::caller(), AtomicBool::new(false));
        Arc::new(Self { name, location, workers, is_on, totals: Mutex::default() })
    }

    pub(super) fn turn_on(&self) {
        self.is_on.store(true, Relaxed);
    }

    /// Counts one worker as busy until the result is dropped.
    #[inline]
    pub(super) fn begin(self: &Arc<Self>) -> Busy {
        Busy(self.is_on.load(Relaxed).then(|| {
            self.update(|totals, _| totals.at_work += 1);
            Arc::clone(self)
        }))
    }

    /// The items finished, the time spent on them and on those still in hand, and the time throttled.
    pub(super) fn read(&self) -> (u64, Duration, Duration) {
        // Reading leaves `updated` alone, since a throttled span is measured from it.
        let totals = lock(&self.totals);
        (totals.items, totals.busy_at(Instant::now()).0, totals.throttled)
    }

    /// Gives `change` the time since the last change.
    #[cold]
    fn update(&self, change: impl FnOnce(&mut Totals, Duration)) {
        let (mut totals, now) = (lock(&self.totals), Instant::now());
        let (busy, elapsed) = totals.busy_at(now);
        (totals.busy, totals.updated) = (busy, Some(now));
        change(&mut totals, elapsed);
    }
}

impl Totals {
    fn busy_at(&self, now: Instant) -> (Duration, Duration) {
        let elapsed = now.saturating_duration_since(self.updated.unwrap_or(now));
        (self.busy.saturating_add(elapsed.saturating_mul(self.at_work)), elapsed)
    }
}

/// The work on one item.
pub(super) struct Busy(Option<Arc<Meter>>);

impl Busy {
    #[inline]
    pub(super) fn finish(self) {
        self.finish_item(|| false);
    }

    /// If the stage `is_throttled` now, it is taken to have been since a worker last began or finished.
    #[inline]
    pub(super) fn finish_item(self, is_throttled: impl FnOnce() -> bool) {
        if let Some(meter) = &self.0 {
            let workers = if is_throttled() { meter.workers as u32 } else { 0 };
            meter.update(|totals, elapsed| {
                let lost = elapsed.saturating_mul(workers.saturating_sub(totals.at_work));
                totals.throttled = totals.throttled.saturating_add(lost);
                totals.items += 1;
            });
        }
    }
}

impl Drop for Busy {
    #[inline]
    fn drop(&mut self) {
        if let Some(meter) = &self.0 {
            meter.update(|totals, _| totals.at_work -= 1);
        }
    }
}

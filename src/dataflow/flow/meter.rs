//! How long a stage has been busy. It reads no clock until a monitor asks for that.

use super::control::lock;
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
            self.update(|totals| totals.at_work += 1);
            Arc::clone(self)
        }))
    }

    /// The items finished, and the time spent on them and on those still in hand.
    pub(super) fn read(&self) -> (u64, Duration) {
        self.update(|totals| (totals.items, totals.busy))
    }

    #[cold]
    fn update<R>(&self, change: impl FnOnce(&mut Totals) -> R) -> R {
        let (mut totals, now) = (lock(&self.totals), Instant::now());
        let since = totals.updated.replace(now).unwrap_or(now);
        let spent = now.saturating_duration_since(since).saturating_mul(totals.at_work);
        totals.busy = totals.busy.saturating_add(spent);
        change(&mut totals)
    }
}

/// The work on one item.
pub(super) struct Busy(Option<Arc<Meter>>);

impl Busy {
    #[inline]
    pub(super) fn finish(self) {
        if let Some(meter) = &self.0 {
            lock(&meter.totals).items += 1;
        }
    }
}

impl Drop for Busy {
    #[inline]
    fn drop(&mut self) {
        if let Some(meter) = &self.0 {
            meter.update(|totals| totals.at_work -= 1);
        }
    }
}

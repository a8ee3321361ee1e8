//! The profile's counters: a hash table by call site that takes no lock, and never shrinks.

use super::clock;
use super::entry::{Entry, Site};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const SITES: usize = 4096;

static ROWS: OnceLock<Box<[Row]>> = OnceLock::new();

#[derive(Default)]
struct Row {
    /// The site, and whether it takes a lock.
    site: OnceLock<(Site, bool)>,
    waits: AtomicU64,
    total_wait: AtomicU64,
    longest_wait: AtomicU64,
    longest_hold: AtomicU64,
}

/// One site's counts, with times in nanoseconds.
pub(crate) struct Totals {
    pub(crate) site: Site,
    pub(crate) is_lock: bool,
    pub(crate) waits: u64,
    pub(crate) total_wait: u64,
    pub(crate) longest_wait: u64,
    pub(crate) longest_hold: u64,
}

/// The row of `entry`'s site, and its age.
fn row(entry: &Entry) -> Option<(&'static Row, u64)> {
    let (rows, site) = (ROWS.get()?, entry.site);
    let home = std::ptr::from_ref(site.location).addr().wrapping_mul(0x9e37_79b9) >> 16;
    let row = (0..SITES).map(|step| &rows[(home + step) % SITES]).find(|row| {
        let (found, _) = row.site.get_or_init(|| (site, entry.access().is_lock()));
        std::ptr::eq(found.location, site.location) && found.name == site.name
    })?;
    Some((row, clock::now().saturating_sub(entry.since).max(1)))
}

/// Looking first keeps the cache line shared.
fn raise(longest: &AtomicU64, nanos: u64) {
    if nanos > longest.load(Relaxed) {
        longest.fetch_max(nanos, Relaxed);
    }
}

pub(super) fn count_wait(entry: &Entry) {
    if let Some((row, nanos)) = row(entry) {
        row.waits.fetch_add(1, Relaxed);
        row.total_wait.fetch_add(nanos, Relaxed);
        raise(&row.longest_wait, nanos);
    }
}

pub(super) fn count_hold(entry: &Entry) {
    row(entry).inspect(|(row, nanos)| raise(&row.longest_hold, *nanos));
}

pub(crate) fn clear_totals() {
    for row in ROWS.get_or_init(|| (0..SITES).map(|_| Row::default()).collect()) {
        for counter in [&row.waits, &row.total_wait, &row.longest_wait, &row.longest_hold] {
            counter.store(0, Relaxed);
        }
    }
}

/// The sites at which something has been counted.
pub(crate) fn totals() -> impl Iterator<Item = Totals> {
    let read = |row: &Row| {
        row.site.get().map(|&(site, is_lock)| Totals {
            site,
            is_lock,
            waits: row.waits.load(Relaxed),
            total_wait: row.total_wait.load(Relaxed),
            longest_wait: row.longest_wait.load(Relaxed),
            longest_hold: row.longest_hold.load(Relaxed),
        })
    };
    let rows = ROWS.get().into_iter().flatten();
    rows.filter_map(read).filter(|totals| totals.waits > 0 || totals.longest_hold > 0)
}

//! Contention by call site.

use super::record::{self, Switch};
use super::report::Line;
use std::collections::HashMap;
use std::fmt;
use std::panic::Location;
use std::time::Duration;

/// Clears the profile, and starts to count waits and to time holds.
///
/// While it is on, each guard reads the clock twice.
///
/// # Examples
///
/// ```
/// use syncbit::diagnostics::{profile, start_profile};
///
/// start_profile();
/// let lock = syncbit::Mutex::new(());
/// drop(lock.blocking_lock());
/// assert_eq!(profile().sites()[0].operation, "Mutex::lock");
/// println!("{}", profile());
/// ```
pub fn start_profile() {
    record::clear_totals();
    Switch::Profile.set(true);
}

/// Stops counting. What has been counted stays until the next [`start_profile`].
pub fn stop_profile() {
    Switch::Profile.set(false);
}

/// The waits and holds that have ended since [`start_profile`], for up to 4,096 call sites.
///
/// For those that have not ended, see [`stalls`](super::stalls).
pub fn profile() -> Profile {
    // Generic or inlined code may have several copies of one location.
    let mut sites = HashMap::new();
    for totals in record::totals() {
        let (operation, location) = (*totals.site.name, totals.site.location);
        let site = sites.entry((operation, location)).or_insert(SiteProfile {
            operation,
            location,
            is_lock: totals.is_lock,
            waits: 0,
            total_wait: Duration::ZERO,
            longest_wait: Duration::ZERO,
            longest_hold: Duration::ZERO,
        });
        site.waits += totals.waits;
        site.total_wait += Duration::from_nanos(totals.total_wait);
        site.longest_wait = site.longest_wait.max(Duration::from_nanos(totals.longest_wait));
        site.longest_hold = site.longest_hold.max(Duration::from_nanos(totals.longest_hold));
    }
    let mut sites: Vec<_> = sites.into_values().collect();
    sites.sort_by_key(|site| {
        (std::cmp::Reverse((site.is_lock, site.total_wait, site.longest_hold)), site.location)
    });
    Profile { sites }
}

/// Contention by call site, from [`profile`]. It displays as a table.
#[derive(Clone, Debug)]
pub struct Profile {
    sites: Vec<SiteProfile>,
}

impl Profile {
    /// The sites of locks and semaphores, and then all others, each from the longest total wait.
    pub fn sites(&self) -> &[SiteProfile] {
        &self.sites
    }
}

/// One row of a [`Profile`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SiteProfile {
    /// The operation, such as `Mutex::lock`.
    pub operation: &'static str,
    /// Where it is called.
    pub location: &'static Location<'static>,
    /// Whether it takes a lock or permits.
    pub is_lock: bool,
    /// How many calls had to queue, those that were cancelled included.
    pub waits: u64,
    /// The time that they waited.
    pub total_wait: Duration,
    /// The longest of those waits.
    pub longest_wait: Duration,
    /// The longest that a guard from here was held.
    pub longest_hold: Duration,
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("    waits  total wait  longest wait  longest hold  call")?;
        self.sites.iter().try_for_each(|site| {
            let SiteProfile { waits, total_wait, longest_wait, longest_hold, .. } = site;
            write!(f, "\n{waits:>9}{total_wait:>12.1?}{longest_wait:>14.1?}{longest_hold:>14.1?}")?;
            write!(f, "  {} at {}", site.operation, Line(site.location))
        })
    }
}

//! Reports of locks that are taken in both orders.

use super::record::{self, Entry, Nesting, Switch};
use super::report::{Hold, Line, Resource};
use std::collections::BTreeMap;
use std::fmt;
use std::io::Write;
use std::panic::Location;
use std::sync::Mutex;

const MAX_INVERSIONS: usize = 1024;

type Lines = Vec<[&'static Location<'static>; 2]>;

/// One for each set of source lines, with its place in the order of discovery.
static FOUND: Mutex<BTreeMap<Lines, (usize, Inversion)>> = Mutex::new(BTreeMap::new());

/// From now on, notes which locks are taken under which others, and reports an [`Inversion`] as
/// soon as both orders have been seen. Nothing has to hang for that.
///
/// Each set of source lines is reported once, to standard error and in [`inversions`]. The check
/// covers mutexes, readers/writers locks and semaphores of one permit. It puts a global lock in
/// every acquisition, so it is meant for tests and staging.
///
/// # Examples
///
/// ```
/// use syncbit::{Mutex, diagnostics};
///
/// diagnostics::check_lock_order();
/// let (a, b) = (Mutex::new(()), Mutex::new(()));
/// drop((a.blocking_lock(), b.blocking_lock()));
/// assert!(diagnostics::inversions().is_empty());
/// drop((b.blocking_lock(), a.blocking_lock()));
/// assert_eq!(diagnostics::inversions().len(), 1);
/// ```
pub fn check_lock_order() {
    record::on_inversion(report);
    Switch::Order.set(true);
}

/// What [`check_lock_order`] has found, oldest first, up to 1,024.
pub fn inversions() -> Vec<Inversion> {
    let mut found: Vec<_> = record::lock(&FOUND).values().cloned().collect();
    found.sort_by_key(|(place, _)| *place);
    found.into_iter().map(|(_, inversion)| inversion).collect()
}

fn report(cycle: Vec<Nesting>) {
    let mut lines: Lines = cycle.iter().map(|pair| pair.map(|entry| entry.site.location)).collect();
    lines.sort_unstable();
    let mut found = record::lock(&FOUND);
    let place = found.len();
    if place < MAX_INVERSIONS && !found.contains_key(&lines) {
        let hold = |entry: Entry| Hold::new(&entry, Resource::new(&entry, None), None);
        let inversion =
            Inversion { pairs: cycle.into_iter().map(|pair| pair.map(hold).into()).collect() };
        found.insert(lines, (place, inversion.clone()));
        drop(found);
        drop(writeln!(std::io::stderr(), "syncbit: {inversion}"));
    }
}

/// Locks that have been taken in orders which would deadlock if they ran at once.
#[derive(Clone, Debug)]
pub struct Inversion {
    pairs: Vec<(Hold, Hold)>,
}

impl Inversion {
    /// Each lock that was held, with the one taken under it. That is the lock held in the next
    /// pair, and the last pair closes the cycle. There are two pairs for two locks.
    pub fn pairs(&self) -> &[(Hold, Hold)] {
        &self.pairs
    }
}

impl fmt::Display for Inversion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("lock order inversion: these would deadlock if they ran at once")?;
        self.pairs.iter().try_for_each(|(outer, inner)| {
            write!(
                f,
                "\n  {} took {} at {}",
                outer.task(),
                outer.resource(),
                Line(outer.location())
            )?;
            write!(f, "\n    and then {} at {}", inner.resource(), Line(inner.location()))
        })
    }
}

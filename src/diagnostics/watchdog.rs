//! A thread that reports each new stall.

use super::analysis::{Analysis, Scope};
use super::report::Stall;
use std::collections::HashSet;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const MIN_PERIOD: Duration = Duration::from_millis(5);
const MAX_PERIOD: Duration = Duration::from_secs(5);
const REST_PER_WORK: u32 = 20;

/// A thread that reports each new [`Stall`] once.
///
/// It looks twice in each `age`, and at least every 5 seconds, unless that would take more than 5%
/// of a core. A wait is reported again only if its [kind](super::StallKind) changes. Dropping the
/// handle leaves the thread running.
///
/// # Examples
///
/// ```
/// use std::time::Duration;
/// use syncbit::diagnostics::Watchdog;
///
/// Watchdog::start(Duration::from_secs(10));
///
/// // This one leaves out idle receivers and the like.
/// let watchdog = Watchdog::start_with(Duration::from_secs(1), |stall| {
///     if stall.waits()[0].resource().is_lock() {
///         println!("{stall}");
///     }
/// });
/// watchdog.stop();
/// ```
#[derive(Debug)]
pub struct Watchdog {
    stopped: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Watchdog {
    /// Writes each stall that reaches `age` to standard error.
    ///
    /// # Panics
    ///
    /// If the system cannot start a thread.
    pub fn start(age: Duration) -> Self {
        Self::start_with(age, |stall| drop(writeln!(std::io::stderr(), "syncbit: {stall}")))
    }

    /// Calls `report`, on the watchdog's thread, with each stall that reaches `age`. A panic in it
    /// goes to the panic hook, and the watchdog carries on.
    ///
    /// # Panics
    ///
    /// If the system cannot start a thread.
    pub fn start_with(age: Duration, mut report: impl FnMut(Stall) + Send + 'static) -> Self {
        let stopped = Arc::new(AtomicBool::new(false));
        let is_stopped = Arc::clone(&stopped);
        let watch = move || {
            let mut reported = HashSet::new();
            while !is_stopped.load(Relaxed) {
                let start = Instant::now();
                let analysis = Analysis::new(Scope::OlderThan(age));
                let live: HashSet<_> = analysis.waits().collect();
                reported.retain(|(_, wait)| live.contains(wait));
                let stalls = analysis.stalls(|stall| reported.insert(stall));
                drop((analysis, live));
                let rest = start.elapsed() * REST_PER_WORK;
                for stall in stalls {
                    drop(catch_unwind(AssertUnwindSafe(|| report(stall))));
                }
                thread::park_timeout((age / 2).clamp(MIN_PERIOD, MAX_PERIOD).max(rest));
            }
        };
        let thread = thread::Builder::new().name("syncbit-watchdog".into()).spawn(watch);
        Self { stopped, thread: thread.expect("the watchdog's thread could not be started") }
    }

    /// Ends the thread, and waits for any reports that it is making.
    pub fn stop(self) {
        self.stopped.store(true, Relaxed);
        self.thread.thread().unpark();
        if self.thread.thread().id() != thread::current().id() {
            drop(self.thread.join());
        }
    }
}

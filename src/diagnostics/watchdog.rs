//! A thread that reports each new stall.

use super::analysis::{Analysis, Scope};
use super::report::{Stall, Summary};
use std::collections::{HashMap, HashSet};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const MIN_PERIOD: Duration = Duration::from_millis(5);
const MAX_PERIOD: Duration = Duration::from_secs(5);
const REST_PER_WORK: u32 = 20;
/// Trouble that has been gone for this long is news when it comes back.
const MEMORY: Duration = Duration::from_secs(60);

/// A thread that reports each new [`Stall`] once.
///
/// It looks twice in each `age`, and at least every 5 seconds, unless that would take more than 5%
/// of a core. Dropping the handle leaves the thread running. To start one with no code, set the
/// environment variable `SYNCBIT_WATCHDOG` to the age in seconds.
///
/// # Examples
///
/// ```
/// use std::time::Duration;
/// use syncbit::diagnostics::Watchdog;
///
/// Watchdog::start(Duration::from_secs(10));
///
/// // This one goes to your own log.
/// let watchdog = Watchdog::start_with(Duration::from_secs(1), |stall| {
///     if !stall.is_idle() {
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
    /// Writes to standard error what is new in the [`report`](super::report()) for `age`. It says
    /// nothing of idle tasks, and tells of trouble at the same lines only once while that lasts.
    ///
    /// # Panics
    ///
    /// If the system cannot start a thread.
    pub fn start(age: Duration) -> Self {
        let mut last_seen = HashMap::new();
        let look = move |analysis: Analysis| {
            let (stalls, now) = (analysis.troubles(), Instant::now());
            let mut news = Summary::new(&stalls);
            news.retain(|shape| last_seen.insert(shape, now).is_none());
            last_seen.retain(|_, seen| now - *seen < MEMORY);
            Some(news.to_string()).filter(|text| !text.is_empty())
        };
        Self::spawn(age, look, |text| drop(write!(std::io::stderr(), "syncbit: {text}")))
    }

    /// Calls `report`, on the watchdog's thread, with each stall that reaches `age`, idle ones
    /// too. A wait comes again only if its [kind](super::StallKind) changes, or others join its stall.
    /// A panic in `report` goes to the panic hook, and the watchdog carries on.
    ///
    /// # Panics
    ///
    /// If the system cannot start a thread.
    pub fn start_with(age: Duration, report: impl FnMut(Stall) + Send + 'static) -> Self {
        let mut reported = HashSet::new();
        let look = move |analysis: Analysis| {
            let live: HashSet<_> = analysis.keys().collect();
            reported.retain(|(_, key)| live.contains(key));
            analysis.stalls(|stall| reported.insert(stall))
        };
        Self::spawn(age, look, report)
    }

    fn spawn<News: IntoIterator>(
        age: Duration,
        mut look: impl FnMut(Analysis) -> News + Send + 'static,
        mut tell: impl FnMut(News::Item) + Send + 'static,
    ) -> Self {
        let stopped = Arc::new(AtomicBool::new(false));
        let is_stopped = Arc::clone(&stopped);
        let watch = move || {
            while !is_stopped.load(Relaxed) {
                let (start, analysis) = (Instant::now(), Analysis::new(Scope::older_than(age)));
                let slept = analysis.slept;
                let news = look(analysis);
                let rest = start.elapsed().saturating_sub(slept) * REST_PER_WORK;
                for item in news {
                    drop(catch_unwind(AssertUnwindSafe(|| tell(item))));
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

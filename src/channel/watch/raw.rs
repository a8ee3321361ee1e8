//! The state machine: a readers/writers lock for threads, with a version in its word.
//!
//! A reader increments a counter and then reads `state`. A writer sets `WRITING` and then reads the
//! counters. There is one counter at first. Once readers have often met in it, there is also one
//! for each processor, so a channel that is not fought over stays small and quick to write.
//!
//! | Bits of `state` | Meaning                                            |
//! |-----------------|----------------------------------------------------|
//! | `VERSION`..     | changes so far; 61 bits outlast any process        |
//! | `CLOSED`        | the senders are gone                               |
//! | `STRIPED`       | `stripes` is set, for good                         |
//! | `WRITING`       | a writer has the lock, or waits for readers to go  |
//!
//! Orderings: each side's `SeqCst` change and its `SeqCst` load after that pair with the other
//! side's, so at least one sees the other. The changes that unlock or close are `SeqCst` for
//! [`Event`], and as `Release`s pair with those loads and with the `Acquire` in `state`. That also
//! pairs with the `Release` that sets `STRIPED`.

use crate::backend::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::backend::{self, AtomicU64, AtomicUsize, UnsafeCell};
use crate::channel::event::Event;
use crate::wait::Spin;
use crate::wait::observer::{Act, Call, Claim, Origin, Plate, Want};
use crossbeam_utils::CachePadded;

const WRITING: u64 = 1;
const STRIPED: u64 = 2;
const CLOSED: u64 = 4;
const VERSION: u64 = 8;

const BORROW: &&str = &"watch::Receiver::borrow";
pub(super) const SEND: &&str = &"watch::Sender::send";

/// Processors beyond this many share stripes.
const STRIPES: usize = if cfg!(loom) { 2 } else { 16 };
/// How often a reader finds another in the first counter before there are stripes.
const MEETINGS: u64 = if cfg!(loom) { 1 } else { 16 };

type Stripes = [CachePadded<AtomicU64>; STRIPES];

/// A reading of the state word.
#[derive(Clone, Copy)]
pub(super) struct State(u64);

impl State {
    /// What a receiver has seen if any value is new to it.
    pub(super) const NO_VERSION: u64 = u64::MAX;

    #[inline]
    pub(super) fn version(self) -> u64 {
        self.0 / VERSION
    }

    #[inline]
    pub(super) fn is_closed(self) -> bool {
        self.0 & CLOSED != 0
    }

    /// Whether there is no more to wait for, having `seen` that version.
    #[inline]
    pub(super) fn is_news(self, seen: u64) -> bool {
        self.version() != seen || self.is_closed()
    }

    #[inline]
    fn is_writing(self) -> bool {
        self.0 & WRITING != 0
    }
}

pub(super) struct RawWatch {
    state: AtomicU64,
    readers: AtomicU64,
    meetings: AtomicU64,
    /// Threads that have had to wait long for a writer. New writers let them go first.
    sleepers: AtomicU64,
    stripes: UnsafeCell<Option<Box<Stripes>>>,
    /// Threads that wait for the lock.
    unlocked: Event,
    /// Receivers that wait for a change or the close.
    pub(super) news: Event,
    /// Senders that wait for the receivers to go.
    pub(super) unheard: Event,
    pub(super) senders: AtomicUsize,
    pub(super) receivers: AtomicUsize,
    pub(super) plate: Plate,
}

// SAFETY: one thread writes `stripes`, and others read it only after they have seen `STRIPED`.
unsafe impl Sync for RawWatch {}

impl RawWatch {
    /// With one sender and no receiver.
    pub(super) fn new(plate: Plate) -> Self {
        Self {
            state: AtomicU64::new(0),
            readers: AtomicU64::new(0),
            meetings: AtomicU64::new(0),
            sleepers: AtomicU64::new(0),
            stripes: UnsafeCell::new(None),
            unlocked: Event::new(),
            news: Event::new(),
            unheard: Event::new(),
            senders: AtomicUsize::new(1),
            receivers: AtomicUsize::new(0),
            plate,
        }
    }

    #[inline]
    pub(super) fn state(&self) -> State {
        State(self.state.load(Acquire))
    }

    pub(super) fn close(&self) {
        self.state.fetch_or(CLOSED, SeqCst);
        self.news.wake_all();
    }

    /// The stripes, if there were any as of `state`, which was acquired.
    #[inline]
    fn stripes(&self, state: State) -> Option<&Stripes> {
        // SAFETY: `STRIPED` is set after the only write.
        let read = || self.stripes.with(|stripes| unsafe { (*stripes).as_deref() });
        (state.0 & STRIPED != 0).then(read)?
    }

    #[cold]
    fn note_meeting(&self) {
        if self.meetings.fetch_add(1, Relaxed) + 1 == MEETINGS {
            let new = Box::new(std::array::from_fn(|_| CachePadded::new(AtomicU64::new(0))));
            // SAFETY: only one caller gets here, and nobody reads before the next line.
            self.stripes.with_mut(|stripes| unsafe { *stripes = Some(new) });
            self.state.fetch_or(STRIPED, Release);
        }
    }

    /// Takes a read lock unless there is a writer. Returns it with the version that it keeps.
    #[inline]
    pub(super) fn try_read(&self) -> Option<(ReadLock<'_>, u64)> {
        let stripes = self.stripes(self.state());
        let counter = stripes.map_or(&self.readers, |s| &s[backend::processor_index() % STRIPES]);
        // Unchecked: on hardware this `SeqCst` does the work of the next line, which loom needs.
        let others = counter.fetch_add(1, SeqCst);
        backend::seq_cst_order();
        let (lock, state) = (
            ReadLock {
                claim: Claim::NONE,
                counted: Counted { raw: self, counter },
                act: Act::dropping(|| None),
            },
            State(self.state.load(SeqCst)),
        );
        if others > 0 && stripes.is_none() {
            self.note_meeting();
        }
        (!state.is_writing()).then(|| (lock, state.version()))
    }

    #[inline]
    #[track_caller]
    pub(super) fn read(&self) -> (ReadLock<'_>, u64) {
        let _act = Act::here(BORROW);
        let (mut lock, version) = match self.try_read() {
            Some(read) => read,
            None => self.after_writer((Call::here(BORROW), self.reading()), Self::try_read),
        };
        lock.claim = Claim::new(self.reading(), Origin::here(BORROW), false);
        (lock, version)
    }

    #[inline(always)]
    fn reading(&self) -> Want<'_> {
        self.plate.label().shared(u64::MAX, false)
    }

    /// Sets `WRITING` unless it is set. Returns the state before.
    #[inline]
    fn try_exclude(&self) -> Option<State> {
        // Unchecked: on hardware this `SeqCst` does the work of the fence in `write`, which loom needs.
        Some(State(self.state.fetch_or(WRITING, SeqCst))).filter(|state| !state.is_writing())
    }

    #[inline]
    #[track_caller]
    pub(super) fn write(&self) -> WriteLock<'_> {
        let (call, label) = (Call::here(SEND), self.plate.label());
        if self.sleepers.load(Relaxed) != 0 {
            self.wait_until_idle((call, label.exclusive()), &self.sleepers);
        }
        let state = match self.try_exclude() {
            Some(state) => state,
            None => self.after_writer((call, label.exclusive()), Self::try_exclude),
        };
        let mut lock = WriteLock { raw: self, claim: Claim::NONE, changed: false };
        backend::seq_cst_order();
        // A reader that has seen stripes newer than `state` also sees `WRITING`.
        let stripes = self.stripes(state).into_iter().flatten().map(|stripe| &**stripe);
        for counter in stripes.chain([&self.readers]) {
            if !is_idle(counter) {
                self.wait_until_idle((call, label.upgrade()), counter);
            }
        }
        lock.claim = Claim::new(label.exclusive(), Origin::here(SEND), false);
        lock
    }

    /// Repeats `attempt`, which a writer has made fail, until it succeeds.
    #[cold]
    fn after_writer<'a, R>(
        &'a self,
        wait: (Call, Want<'_>),
        attempt: fn(&'a Self) -> Option<R>,
    ) -> R {
        let is_open = || !self.state().is_writing();
        if self.unlocked.queue.spin(Spin::BEHIND_WINNER, is_open)
            && let Some(done) = attempt(self)
        {
            return done;
        }
        self.sleepers.fetch_add(1, Relaxed);
        let _sleeper = Counted { raw: self, counter: &self.sleepers };
        loop {
            self.unlocked.block_until(wait, is_open);
            if let Some(done) = attempt(self) {
                return done;
            }
        }
    }

    #[cold]
    fn wait_until_idle(&self, wait: (Call, Want<'_>), counter: &AtomicU64) {
        self.unlocked.block_until(wait, || is_idle(counter));
    }
}

#[inline]
fn is_idle(counter: &AtomicU64) -> bool {
    counter.load(SeqCst) == 0
}

pub(super) struct ReadLock<'a> {
    claim: Claim,
    counted: Counted<'a>,
    /// It is last, and so ends after the read.
    act: Act,
}

impl Drop for ReadLock<'_> {
    #[inline]
    fn drop(&mut self) {
        self.act = Act::dropping(|| self.claim.site());
        self.claim.end(self.counted.raw.reading());
    }
}

/// One in a counter that writers wait to find idle.
struct Counted<'a> {
    raw: &'a RawWatch,
    counter: &'a AtomicU64,
}

impl Drop for Counted<'_> {
    #[inline]
    fn drop(&mut self) {
        self.counter.fetch_sub(1, SeqCst);
        self.raw.unlocked.wake_all();
    }
}

pub(super) struct WriteLock<'a> {
    raw: &'a RawWatch,
    claim: Claim,
    /// Whether unlocking starts a new version.
    pub(super) changed: bool,
}

impl Drop for WriteLock<'_> {
    #[inline]
    fn drop(&mut self) {
        self.claim.end(self.raw.plate.label().exclusive());
        let step = if self.changed { VERSION } else { 0 };
        self.raw.state.fetch_add(step.wrapping_sub(WRITING), SeqCst);
        self.raw.unlocked.wake_all();
        if self.changed {
            self.raw.news.wake_all();
        }
    }
}

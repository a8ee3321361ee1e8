//! The waiters at one end of the channel, and who is woken.
//!
//! Invariant: while anyone is queued, `WAITING` is set in the word that the *other* end moves.
//! A waiter sets it and then tries once more, and the other end reads it in the very operation
//! that moves its word. Both write one word, so one of them sees the other with no fence, and the
//! flags need no ordering beyond the spin lock's.
//!
//! A wake-up promises nothing: the waiter tries again, and may have been overtaken. One that has
//! been too often sets `KEPT` in its *own* end's word, which makes everyone else at that end
//! leave the last item or slot alone.
//!
//! A stream or sink is not told when its caller stops waiting, so waking one may achieve nothing.
//! Among a few waiters, the next is simply woken too. Among many, a *relay* task wakes more only if
//! those woken do not come back. The `Release` that counts such a wake-up pairs with the `Acquire`
//! that confirms it, so whoever confirms sees what it was about.

use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{AtomicU32, AtomicU64, AtomicUsize, processor_index};
use crate::wait::scheduler::Background;
use crate::wait::{Left, Locked, Place, Queue, Signal};
use std::sync::Arc;

pub(super) const WAITING: u64 = 1;
pub(super) const KEPT: u64 = 2;

/// The lanes, in the order they are served.
const LANES: [u8; 3] = [KEEPER, OVERTAKEN, NEWCOMERS];
const KEEPER: u8 = 0;
const OVERTAKEN: u8 = 1;
const NEWCOMERS: u8 = 2;

const TRY_AGAIN: Signal = Signal(0);

/// How many wake-ups a waiter may lose before the next item or slot is kept for it.
const MAX_LOSSES: u8 = 4;
/// Up to this many waiters, waking all the streams costs less than a relay.
const FEW: usize = 8;

/// What the queue knows about one waiter.
#[derive(Clone, Copy)]
pub(super) struct Waiter {
    /// When it first joined. It is odd once it has.
    ticket: u32,
    /// How many wake-ups it has lost.
    pub(super) losses: u8,
    /// Whether it has set `KEPT`.
    pub(super) keeper: bool,
    /// Whether it is a `Stream` or a `Sink`, for which nothing is kept.
    pub(super) is_handle: bool,
}

impl Waiter {
    #[inline]
    pub(super) fn new(is_handle: bool) -> Self {
        Self { ticket: 0, losses: 0, keeper: false, is_handle }
    }

    fn came_before(self, other: Self) -> bool {
        (self.ticket.wrapping_sub(other.ticket) as i32) < 0
    }
}

pub(super) struct Shared {
    last_ticket: u32,
    has_relay: bool,
    /// The thread on which every stream or sink in the queue has joined it, if there is one.
    home: Option<usize>,
}

pub(super) type Lanes = Queue<Waiter, Shared, { LANES.len() }>;
type Held<'a> = Locked<'a, Waiter, Shared, { LANES.len() }>;

/// Those who wait at one end.
#[repr(align(128))]
pub(super) struct Waiters {
    pub(super) lanes: Lanes,
    /// A copy of `WAITING`, which this end can read without taking the other end's cache line.
    flagged: AtomicU32,
    /// Futures that have been woken, and have yet to run.
    woken: AtomicU32,
    /// The ticket of the first stream or sink of which that is true, or 0.
    woken_handle: AtomicU32,
    /// Wake-ups that the relay has to make good, unless a stream or sink comes back.
    unconfirmed: AtomicUsize,
}

impl Waiters {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self {
            lanes: Lanes::new(Shared { last_ticket: 1, has_relay: false, home: None }),
            flagged: AtomicU32::new(0),
            woken: AtomicU32::new(0),
            woken_handle: AtomicU32::new(0),
            unconfirmed: AtomicUsize::new(0),
        })
    }

    /// Whether a newcomer would be next to go. It is exact under the spin lock, and otherwise a hint.
    #[inline]
    pub(super) fn looks_empty(&self) -> bool {
        self.flagged.load(Relaxed) == 0
    }

    /// How many futures are on their way to what they were woken for.
    #[inline]
    pub(super) fn woken(&self) -> u32 {
        self.woken.load(Relaxed)
    }

    /// Whether a stream or sink other than `waiter` may be on its way.
    #[inline]
    pub(super) fn has_woken_handle(&self, waiter: Waiter) -> bool {
        ![0, waiter.ticket].contains(&self.woken_handle.load(Relaxed))
    }

    /// The woken stream or sink has had its chance.
    pub(super) fn forget_woken_handle(&self) {
        self.woken_handle.store(0, Relaxed);
    }

    /// Notes that a woken waiter runs, or has left.
    #[inline]
    pub(super) fn end_wake_up(&self, waiter: Waiter) {
        if !waiter.is_handle {
            self.woken.fetch_sub(1, Relaxed);
        } else if !self.has_woken_handle(waiter) {
            self.forget_woken_handle();
        }
    }

    /// Tells the relay that one wake-up has led to an attempt.
    pub(super) fn confirm(&self) {
        // Unchecked: loom has no runtime, and so no relay.
        let _ = self.unconfirmed.fetch_update(Acquire, Relaxed, |count| count.checked_sub(1));
    }

    #[inline(always)]
    fn signal_next(&self, queue: &mut Held<'_>) -> Option<Waiter> {
        queue.unlock_and_wake_if_full();
        let (lane, first) = LANES.into_iter().find_map(|lane| Some((lane, queue.front(lane)?)))?;
        if !first.is_handle {
            self.woken.fetch_add(1, Relaxed);
        } else if self.woken_handle.load(Relaxed) == 0 {
            self.woken_handle.store(first.ticket, Relaxed);
        }
        queue.signal_front(lane, TRY_AGAIN);
        Some(first)
    }

    /// Wakes up to `count` more while wake-ups are unconfirmed. Returns whether to look again.
    fn relay(&self, count: usize) -> bool {
        self.lanes.lock(|queue| {
            let mut woke = false;
            for _ in (0..count).take_while(|_| self.unconfirmed.load(Relaxed) > 0) {
                match self.signal_next(queue) {
                    Some(woken) if woken.is_handle => woke = true,
                    Some(_) => self.confirm(),
                    None => self.unconfirmed.store(0, Relaxed),
                }
            }
            queue.shared().has_relay = woke || self.unconfirmed.load(Relaxed) > 0;
            queue.shared().has_relay
        })
    }
}

/// Wakes twice as many at each step, and all that may be needed if it is dropped before its end.
struct Relay {
    waiters: Option<Arc<Waiters>>,
    count: usize,
}

impl Relay {
    fn step(&mut self) -> bool {
        self.count = self.count.saturating_mul(2);
        self.waiters.take_if(|waiters| !waiters.relay(self.count));
        self.waiters.is_some()
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        while self.step() {}
    }
}

/// One end's waiters, with the words that carry their flags.
#[derive(Clone, Copy)]
pub(super) struct End<'a> {
    pub(super) waiters: &'a Arc<Waiters>,
    pub(super) own: &'a AtomicU64,
    pub(super) other: &'a AtomicU64,
}

impl End<'_> {
    /// Joins the queue. The caller must try once more before it parks.
    #[inline]
    pub(super) fn join(self, place: &Place<'_, Lanes>, waiter: &mut Waiter) {
        // A copy stays in registers. Loading the whole after storing a part would stall.
        let Waiter { mut ticket, losses, mut keeper, is_handle } = *waiter;
        if losses >= MAX_LOSSES && !keeper && !is_handle {
            keeper = self.own.fetch_or(KEPT, Relaxed) & KEPT == 0;
        }
        self.waiters.lanes.lock(|queue| {
            if is_handle {
                let (here, first) = (Some(processor_index()), queue.len() == 0);
                queue.shared().home = here.filter(|_| first || queue.shared().home == here);
            }
            if self.waiters.looks_empty() {
                self.waiters.flagged.store(1, Relaxed);
                self.other.fetch_or(WAITING, Relaxed);
            }
            if losses == 0 {
                ticket = queue.shared().last_ticket.wrapping_add(2);
                queue.shared().last_ticket = ticket;
            }
            let request = Waiter { ticket, losses, keeper, is_handle };
            *waiter = request;
            if keeper || losses == 0 {
                place.join(queue, if keeper { KEEPER } else { NEWCOMERS }, request);
            } else if queue.front(OVERTAKEN).is_some_and(|first| request.came_before(first)) {
                place.join_front(queue, OVERTAKEN, request);
            } else {
                place.join(queue, OVERTAKEN, request);
            }
        });
    }

    /// Leaves the queue. Returns whether the waiter had been woken.
    pub(super) fn leave(self, place: &Place<'_, Lanes>, waiter: Waiter) -> bool {
        self.waiters.lanes.lock(|queue| {
            let woken = matches!(place.leave(queue), Left::Signalled(_));
            if woken {
                self.waiters.end_wake_up(waiter);
            }
            self.lower_flag_if_empty(queue);
            woken
        })
    }

    /// Ends a wait. Returns how many wake-ups others may have missed because of it: one that it
    /// left `unused`, and one for whoever found something kept for it.
    #[inline]
    pub(super) fn finish(self, waiter: &mut Waiter, unused: bool) -> usize {
        let kept = std::mem::replace(waiter, Waiter::new(waiter.is_handle)).keeper;
        if kept {
            self.own.fetch_and(!KEPT, Relaxed);
        }
        usize::from(kept) + usize::from(unused)
    }

    /// Wakes a waiter for each of `count` items or slots.
    #[inline]
    pub(super) fn wake(self, count: usize) {
        if count > 0 {
            self.wake_some(count);
        }
    }

    #[cold]
    fn wake_some(self, mut count: usize) {
        let new_relay = self.waiters.lanes.lock(|queue| {
            let mut new_relay = None;
            // Those who join during a long run of wakes have seen what it is about.
            for _ in 0..queue.len() {
                // Unchecked: `signal_next` would do this too, but after `first` was read, which
                // another thread could then outdate.
                queue.unlock_and_wake_if_full();
                let first = LANES.into_iter().find_map(|lane| queue.front(lane));
                let relayed = first.is_some_and(|first| first.is_handle)
                    && queue.len() > FEW
                    && self.count_on_relay(queue, &mut new_relay);
                let Some(woken) = self.waiters.signal_next(queue) else { break };
                count -= usize::from(relayed || !woken.is_handle);
                if count == 0 {
                    break;
                }
            }
            self.lower_flag_if_empty(queue);
            new_relay
        });
        if let Some(runtime) = new_relay {
            let mut relay = Relay { waiters: Some(Arc::clone(self.waiters)), count: 1 };
            runtime.repeat(move || relay.step());
        }
    }

    /// Leaves one wake-up to the relay, unless there is none and no runtime to start one on.
    fn count_on_relay(self, queue: &mut Held<'_>, new_relay: &mut Option<Background>) -> bool {
        if !queue.shared().has_relay {
            // A runtime on one thread may stop running while streams on other threads still wait.
            let at_home = queue.shared().home == Some(processor_index());
            *new_relay = Background::current().filter(|runtime| at_home || runtime.has_workers());
            queue.shared().has_relay = new_relay.is_some();
        }
        // Unchecked: loom has no runtime, and so no relay.
        self.waiters.unconfirmed.fetch_add(queue.shared().has_relay.into(), Release);
        queue.shared().has_relay
    }

    /// Wakes everyone, once nothing is left to wait for.
    #[cold]
    pub(super) fn wake_all(self) {
        self.waiters.lanes.lock(|queue| while self.waiters.signal_next(queue).is_some() {});
    }

    #[inline]
    fn lower_flag_if_empty(self, queue: &Held<'_>) {
        if queue.len() == 0 && !self.waiters.looks_empty() {
            self.waiters.flagged.store(0, Relaxed);
            self.other.fetch_and(!WAITING, Relaxed);
        }
    }
}

//! The waiters at one end of the channel, and who is woken.
//!
//! Invariant: while anyone is in line, `WAITING` is set in the word that the *other* end moves.
//! A waiter sets it and then tries once more, and the other end reads it in the very operation
//! that moves its word. Both write one word, so one of them sees the other with no fence, and the
//! flags need no ordering beyond the syncbit's.
//!
//! A wake-up promises nothing: the waiter tries again, and may have been overtaken. One that has
//! been too often sets `KEPT` in its *own* end's word, which makes everyone else at that end
//! leave the last item or slot alone.

use super::pace::Pace;
use crate::backend::Ordering::Relaxed;
use crate::backend::{AtomicU32, AtomicU64};
use crate::wait::{Left, Locked, Place, Queue, Signal};

pub(super) const WAITING: u64 = 1;
pub(super) const KEPT: u64 = 2;

/// The lanes, in the order they are served.
const LANES: [u8; 3] = [KEEPER, OVERTAKEN, NEWCOMERS];
const KEEPER: u8 = 0;
const OVERTAKEN: u8 = 1;
const NEWCOMERS: u8 = 2;

const TRY_AGAIN: Signal = Signal(0);

/// How many wake-ups a waiter may lose before the next item or slot is kept for it.
const PATIENCE: u8 = 4;

/// What the line knows about one waiter.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    /// When it first joined.
    ticket: u32,
    /// How many wake-ups it has lost.
    losses: u8,
    /// Whether it has set `KEPT`.
    pub(super) keeper: bool,
    /// Whether it is a `Stream` or a `Sink`. Those are not told when their caller stops waiting,
    /// so they use up no wake-up and have nothing kept for them.
    pub(super) unreliable: bool,
}

impl Standing {
    pub(super) const FUTURE: Self = Self { ticket: 0, losses: 0, keeper: false, unreliable: false };
    pub(super) const HANDLE: Self = Self { unreliable: true, ..Self::FUTURE };

    pub(super) fn count_loss(&mut self) {
        self.losses = self.losses.saturating_add(1);
    }
}

/// The shared state is the next ticket.
pub(super) type Lanes = Queue<Standing, u32, { LANES.len() }>;
type Held<'a> = Locked<'a, Standing, u32, { LANES.len() }>;

/// Those who wait at one end.
pub(super) struct Waiters {
    pub(super) lanes: Lanes,
    /// A copy of `WAITING`, which this end can read without taking the other end's cache line.
    flagged: AtomicU32,
    pub(super) pace: Pace,
}

impl Waiters {
    pub(super) fn new() -> Self {
        Self { lanes: Lanes::new(0), flagged: AtomicU32::new(0), pace: Pace::new() }
    }
}

/// One end's waiters, with the words that carry their flags.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) waiters: &'a Waiters,
    pub(super) own: &'a AtomicU64,
    pub(super) other: &'a AtomicU64,
}

impl Line<'_> {
    /// Whether a newcomer would be next to go. It is exact under the syncbit, and otherwise a hint.
    pub(super) fn looks_empty(self) -> bool {
        self.waiters.flagged.load(Relaxed) == 0
    }

    /// Joins the line. The caller must try once more before it parks.
    pub(super) fn join(self, place: &Place<'_, Lanes>, standing: &mut Standing) {
        if standing.losses >= PATIENCE && !standing.keeper && !standing.unreliable {
            standing.keeper = self.own.fetch_or(KEPT, Relaxed) & KEPT == 0;
        }
        self.waiters.lanes.lock(|line| {
            if self.looks_empty() {
                self.waiters.flagged.store(1, Relaxed);
                self.other.fetch_or(WAITING, Relaxed);
            }
            let earlier = |first: Standing| (standing.ticket.wrapping_sub(first.ticket) as i32) < 0;
            if standing.keeper {
                place.join(line, KEEPER, *standing);
            } else if standing.losses == 0 {
                standing.ticket = *line.shared();
                *line.shared() = standing.ticket.wrapping_add(1);
                place.join(line, NEWCOMERS, *standing);
            } else if line.front(OVERTAKEN).is_some_and(earlier) {
                place.join_front(line, OVERTAKEN, *standing);
            } else {
                place.join(line, OVERTAKEN, *standing);
            }
        });
    }

    /// Leaves the line. Returns whether the waiter had been woken.
    pub(super) fn leave(self, place: &Place<'_, Lanes>) -> bool {
        self.waiters.lanes.lock(|line| {
            let left = place.leave(line);
            self.lower_flag_if_empty(line);
            matches!(left, Left::Signalled(_))
        })
    }

    /// Ends a keeper's privilege. Returns whether there was one, and so a wake-up to pass on:
    /// someone may have parked because of it.
    pub(super) fn stop_keeping(self, standing: &mut Standing) -> bool {
        let keeper = std::mem::take(&mut standing.keeper);
        if keeper {
            self.own.fetch_and(!KEPT, Relaxed);
        }
        keeper
    }

    /// Wakes the first `count` futures, and the streams or sinks before them.
    #[cold]
    pub(super) fn wake(self, mut count: usize) {
        self.waiters.lanes.lock(|line| {
            // Those who join during a long run of wakes have seen what it is about.
            for _ in 0..line.len() {
                let Some(woken) = signal_next(line) else { break };
                count -= usize::from(!woken.unreliable);
                if count == 0 {
                    break;
                }
            }
            self.lower_flag_if_empty(line);
        });
    }

    /// Wakes everyone, once nothing is left to wait for.
    #[cold]
    pub(super) fn wake_all(self) {
        self.waiters.lanes.lock(|line| while signal_next(line).is_some() {});
    }

    fn lower_flag_if_empty(self, line: &Held<'_>) {
        if line.len() == 0 && !self.looks_empty() {
            self.waiters.flagged.store(0, Relaxed);
            self.other.fetch_and(!WAITING, Relaxed);
        }
    }
}

#[inline]
fn signal_next(line: &mut Held<'_>) -> Option<Standing> {
    line.make_room();
    let (lane, first) = LANES.into_iter().find_map(|lane| Some((lane, line.front(lane)?)))?;
    line.signal_front(lane, TRY_AGAIN);
    Some(first)
}

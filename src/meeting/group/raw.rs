//! Forming and leaving groups: Figure 1 of Freudenthal and Gottlieb.
//!
//! The paper numbers callers with tickets, and the lowest ticket leads. A cancelled
//! ticket would be a hole that nobody exits, so here callers wait in a queue, and the
//! last member out forms the next group from it. Ranks are still drawn by
//! fetch-and-increment, but only as each member *sees* that it is in, so that they
//! have no gaps either.
//!
//! | Bits of `state` | Meaning                                           |
//! |-----------------|---------------------------------------------------|
//! | `MEMBER`..      | the size of the group: the paper's `L - E`        |
//! | `ARRIVAL`..     | members at the barrier                            |
//! | `PHASE`..       | barrier rounds so far, wrapping                   |
//! | `PARKED`        | someone is in the lane `AT_BARRIER`               |
//! | `QUEUED`        | someone waits for the next group                  |
//!
//! Both flags change only under the spin lock.
//!
//! Orderings: the `Release` of each epilog and arrival pairs with the `Acquire` that
//! starts the next group, and with each `Acquire` that ends a round or sees it ended.

use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{AtomicU32, AtomicU64, const_fn};
use crate::wait::observer::Want;
use crate::wait::{self, Left, Operation, Signal, Spin, Step};

const QUEUED: u64 = 1;
pub(super) const PARKED: u64 = 1 << 1;
pub(super) const PHASE: u64 = 1 << 2;
pub(super) const ARRIVAL: u64 = 1 << 8;
pub(super) const MEMBER: u64 = 1 << 36;
const MAX_SIZE: u32 = (1 << 28) - 1;

/// The lane of prologs, whose request is the number of the group before theirs.
const OUTSIDE: u8 = 0;
/// The lane of barrier waits, whose request is their phase.
pub(super) const AT_BARRIER: u8 = 1;

pub(super) const GO: Signal = Signal(0);

/// What the spin lock guards beside the lanes.
pub(crate) struct Next {
    /// How many groups have been formed from the queue, wrapping.
    formed: u32,
    /// Waiters that belong to no group yet.
    waiting: u32,
}

pub(super) type Queue = wait::Queue<u32, Next, 2>;
pub(super) type Locked<'a> = wait::Locked<'a, u32, Next, 2>;
pub(super) type Place<'a> = wait::Place<'a, Queue>;

pub(crate) struct RawGroup {
    pub(super) state: AtomicU64,
    next_rank: AtomicU32,
    pub(super) queue: Queue,
}

impl RawGroup {
    const_fn! {
        pub(super) const fn new() -> Self {
            let queue = Queue::new(Next { formed: 0, waiting: 0 });
            Self { state: AtomicU64::new(0), next_rank: AtomicU32::new(0), queue }
        }
    }

    pub(super) fn size(&self) -> usize {
        (self.state.load(Relaxed) / MEMBER) as usize
    }

    pub(super) fn waiters(&self) -> usize {
        match self.state.load(Relaxed) & QUEUED {
            0 => 0,
            _ => self.queue.lock(|queue| queue.shared().waiting as usize),
        }
    }

    /// Forms a group of one, if there is no group and nobody waits.
    #[inline]
    pub(super) fn enter_alone(&self) -> bool {
        let enter = |state| (state < MEMBER && state & QUEUED == 0).then(|| state + MEMBER);
        self.state.fetch_update(Acquire, Relaxed, enter).is_ok()
    }

    /// Takes out a member that is not at the barrier.
    #[inline]
    pub(super) fn epilog(&self) {
        let state = self.state.fetch_sub(MEMBER, Release) - MEMBER;
        if state >= MEMBER {
            self.end_round_if_full(state);
        } else if state & QUEUED != 0 {
            self.queue.lock(|queue| self.form(queue));
        }
    }

    /// Makes a group of all who wait, if the last one has ended.
    fn form(&self, queue: &mut Locked<'_>) {
        let size = u64::from(queue.shared().waiting);
        let enter = |state| (state < MEMBER && size > 0).then(|| state - QUEUED + size * MEMBER);
        if self.state.fetch_update(Acquire, Relaxed, enter).is_ok() {
            self.next_rank.store(0, Relaxed);
            let next = queue.shared();
            *next = Next { formed: next.formed.wrapping_add(1), waiting: 0 };
            queue.signal_while(OUTSIDE, GO, |queue, before| before != queue.shared().formed);
        }
    }
}

/// A prolog. It resolves to the member's rank.
pub(super) struct Enter;

impl Operation for Enter {
    type Raw = RawGroup;
    type Queue = Queue;
    type Output = u32;

    const NAME: &'static str = "Group::prolog";

    fn queue(raw: &RawGroup) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, _: &'a Self::Raw) -> Want<'a> {
        Want::EVENT.kept()
    }

    #[inline]
    fn try_now(&mut self, raw: &RawGroup) -> Option<u32> {
        raw.enter_alone().then_some(0)
    }

    fn is_busy(&self, raw: &RawGroup) -> bool {
        raw.size() > 0
    }

    fn advance(&mut self, raw: &RawGroup, place: &Place<'_>, signal: Option<Signal>) -> Step<u32> {
        if signal.is_some() {
            return Step::Ready(raw.next_rank.fetch_add(1, Relaxed));
        }
        raw.queue.lock(|queue| {
            let Next { formed, waiting } = *queue.shared();
            assert!(waiting < MAX_SIZE, "at most {MAX_SIZE} prologs may wait for one Group");
            place.join(queue, OUTSIDE, formed);
            queue.shared().waiting += 1;
            if waiting == 0 {
                raw.state.fetch_or(QUEUED, Relaxed);
                raw.form(queue);
            }
            Step::Queued(if waiting == 0 { Spin::BRIEF } else { Spin::NONE })
        })
    }

    fn cancel(&mut self, raw: &RawGroup, place: &Place<'_>) {
        let counted = raw.queue.lock(|queue| match place.leave(queue) {
            Left::Waiting(before) if before == queue.shared().formed => {
                queue.shared().waiting -= 1;
                if queue.shared().waiting == 0 {
                    raw.state.fetch_and(!QUEUED, Relaxed);
                }
                false
            }
            left => left != Left::Absent,
        });
        if counted {
            raw.epilog();
        }
    }
}

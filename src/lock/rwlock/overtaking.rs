//! The waiters under `WriterFirst` and `ReaderFirst`, and whose turn it is.
//!
//! The paper's processes spin and retry. So do tasks here where they can, since a lock that is
//! handed to a parked task is idle until that task runs. That lets others overtake. When they have
//! done so too often, or with long holds, everyone who waits is served [in order](Order::Arrival).
//!
//! Invariant: whoever changes what a waiter depends on, and sees that waiter's flag, calls
//! [`Waiters::grant_waiters`]. A waiter publishes its flag and then does so too, so one of the two
//! sees the other.

use super::policy::Policy;
use super::queue::{AT_GATE, DRAIN, GRANTED, Locked, Place, READERS, RETRY, Request};
use super::state::{Access, CLOSED, DRAINING, GATE, HELD_BACK, IN_ORDER, MAX_READERS, QUEUED};
use super::state::{READERS_WAIT, State, WOKEN, overtakes, readers};
use crate::lock::hold_timer::HoldTimer;
use crate::wait::{Left, Signal};

/// Writes that may pass parked readers, leaving room for the overtakes of one more turn.
const MAX_WRITES: u32 = Policy::MAX_WRITES_AHEAD - Policy::MAX_OVERTAKES - 1;
/// Long holds that may pass a waiter.
const MAX_LONG_HOLDS: u8 = 2;

/// A waiter's number in the order of arrival, which wraps.
#[derive(Clone, Copy)]
pub(super) struct Ticket(u32);

impl Ticket {
    pub(super) const FIRST: Self = Self(0);

    fn is_before(self, other: Self) -> bool {
        (self.0.wrapping_sub(other.0) as i32) < 0
    }
}

/// Who is next, and how far the waiters have been passed. The spin lock guards it.
pub(crate) struct Turns {
    next_ticket: Ticket,
    /// Writers that are at the gate or woken.
    writers: u32,
    /// The waiter that was told to take the gate.
    woken: Option<Ticket>,
    /// Those who came before this are served in order.
    in_order_until: Option<Ticket>,
    /// Writes that have passed the readers now parked, and how many of them were long.
    writes_ahead: u32,
    long_holds: u8,
    /// The holder that has passed a waiter, and how many long holds it counts as if it is one.
    passing: Option<(HoldTimer, u8)>,
}

impl Turns {
    pub(super) const NEW: Self = Self {
        next_ticket: Ticket::FIRST,
        writers: 0,
        woken: None,
        in_order_until: None,
        writes_ahead: 0,
        long_holds: 0,
        passing: None,
    };
}

/// Who goes first among those who wait.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Writers,
    Arrival,
    Readers,
}

/// The lock's waiters, with the spin lock held.
pub(super) struct Waiters<'a, 'q> {
    pub(super) state: &'a State,
    pub(super) queue: &'a mut Locked<'q>,
}

impl Waiters<'_, '_> {
    pub(super) fn len(&mut self) -> usize {
        self.queue.len() + usize::from(self.queue.shared().woken.is_some())
    }

    /// Joins as a newcomer.
    pub(super) fn join(&mut self, place: &Place<'_>, access: Access) -> Ticket {
        let turns = self.queue.shared();
        let request = Request { access, ticket: turns.next_ticket };
        turns.next_ticket.0 = request.ticket.0.wrapping_add(1);
        turns.writers += u32::from(access == Access::Write);
        place.join(self.queue, if access == Access::Read { READERS } else { AT_GATE }, request);
        self.grant_waiters();
        request.ticket
    }

    /// Joins again as a reader that was woken in vain. Every waiting writer came after it.
    pub(super) fn rejoin_readers(&mut self, place: &Place<'_>, ticket: Ticket, starved: bool) {
        place.join_front(self.queue, READERS, Request { access: Access::Read, ticket });
        self.note_lost_race();
        if starved {
            self.serve_in_order();
        }
        self.grant_waiters();
    }

    /// Joins as the gate's owner.
    pub(super) fn join_drain(&mut self, place: &Place<'_>, access: Access) {
        let ticket = self.queue.shared().next_ticket;
        place.join(self.queue, DRAIN, Request { access, ticket });
        self.grant_waiters();
    }

    /// For the woken waiter: takes the gate and joins as its owner, or goes back to the front.
    pub(super) fn take_turn(&mut self, place: &Place<'_>, access: Access, ticket: Ticket) -> bool {
        self.queue.shared().woken = None;
        let Some(overtakes) = self.state.take_gate_in_turn(access) else {
            place.join_front(self.queue, AT_GATE, Request { access, ticket });
            self.note_lost_race();
            self.grant_waiters();
            return false;
        };
        self.queue.shared().writers -= u32::from(access == Access::Write);
        self.judge_passing();
        if self.first(READERS).is_some_and(|reader| reader.is_before(ticket)) {
            self.queue.shared().passing = Some((HoldTimer::start(), 1));
        }
        self.count_writes(overtakes + 1);
        self.join_drain(place, access);
        true
    }

    /// Takes a cancelled waiter out. Returns whether it had been granted its access.
    pub(super) fn cancel(&mut self, place: &Place<'_>, access: Access, has_gate: bool) -> bool {
        let left = place.leave(self.queue);
        if matches!(left, Left::Signalled(GRANTED)) {
            return true;
        }
        if access != Access::Read && !has_gate {
            let turns = self.queue.shared();
            turns.woken.take_if(|_| matches!(left, Left::Signalled(RETRY)));
            turns.writers -= u32::from(access == Access::Write);
            if self.first_at_gate().is_none() {
                // The count ends with the last at the gate, but those writes passed readers too.
                self.count_writes(overtakes(self.state.get()));
            }
        }
        self.grant_waiters();
        false
    }

    /// Gives up the gate. Readers whose turn it is go in before a writer can take it.
    ///
    /// # Safety
    ///
    /// The caller has the gate.
    pub(super) unsafe fn release_gate(&mut self) {
        self.judge_passing();
        self.publish();
        self.state.clear(CLOSED);
        // Unchecked: `grant_waiters` admits them too, unless a writer overtakes in between.
        self.admit_readers();
        self.state.clear(GATE);
        self.grant_waiters();
    }

    /// Lets nobody pass those who wait now.
    pub(super) fn serve_in_order(&mut self) {
        let turns = self.queue.shared();
        turns.in_order_until = Some(turns.next_ticket);
        (turns.writes_ahead, turns.long_holds, turns.passing) = (0, 0, None);
    }

    /// Signals everyone who can go now, and brings the flags up to date.
    pub(super) fn grant_waiters(&mut self) {
        self.publish();
        if self.queue.front(DRAIN).is_some_and(|owner| self.state.pass_gate(owner.access)) {
            self.queue.signal_front(DRAIN, GRANTED);
        }
        self.admit_readers();
        self.wake_first_at_gate();
        self.publish();
    }

    /// A newcomer has the lock that a waiter was woken for. One long hold of that kind is enough.
    fn note_lost_race(&mut self) {
        let passing = &mut self.queue.shared().passing;
        *passing = Some((passing.map_or_else(HoldTimer::start, |(hold, _)| hold), MAX_LONG_HOLDS));
    }

    /// Counts the holder that passed a waiter, now that it is done.
    fn judge_passing(&mut self) {
        let turns = self.queue.shared();
        if let Some((_, count)) = turns.passing.take().filter(|(hold, _)| hold.is_long()) {
            turns.long_holds += count;
        }
        if turns.long_holds >= MAX_LONG_HOLDS {
            self.serve_in_order();
        }
    }

    fn count_writes(&mut self, writes: u32) {
        if !self.queue.is_empty(READERS) {
            self.queue.shared().writes_ahead += writes;
            if self.queue.shared().writes_ahead >= MAX_WRITES {
                self.serve_in_order();
            }
        }
    }

    fn first(&self, lane: u8) -> Option<Ticket> {
        self.queue.front(lane).map(|request| request.ticket)
    }

    fn first_at_gate(&mut self) -> Option<Ticket> {
        self.queue.shared().woken.or(self.first(AT_GATE))
    }

    fn order(&mut self) -> Order {
        let firsts = [self.first(READERS), self.first_at_gate()];
        let until = &mut self.queue.shared().in_order_until;
        until.take_if(|until| !firsts.into_iter().flatten().any(|first| first.is_before(*until)));
        match (self.state.policy, until) {
            (Policy::ReaderFirst, _) => Order::Readers,
            (_, None) => Order::Writers,
            (_, Some(_)) => Order::Arrival,
        }
    }

    /// Whether new readers have to wait behind a writer.
    fn holds_readers_back(&mut self) -> bool {
        self.state.policy == Policy::WriterFirst && self.queue.shared().writers > 0
    }

    fn admit_readers(&mut self) {
        loop {
            self.queue.unlock_and_wake_if_full();
            let Some(reader) = self.first(READERS) else { break };
            let signal = match self.order() {
                Order::Writers => self.admit_after_writers(),
                Order::Arrival => self.admit_in_order(reader),
                Order::Readers => self.hand_to_reader(),
            };
            let Some(signal) = signal else { return };
            self.queue.signal_front(READERS, signal);
        }
        let turns = self.queue.shared();
        (turns.writes_ahead, turns.long_holds) = (0, 0);
    }

    fn admit_after_writers(&mut self) -> Option<Signal> {
        if self.holds_readers_back() || self.state.get() & CLOSED != 0 {
            return None;
        }
        // Under a cap, waking all to fight for one place would be neither fast nor fair.
        let may_race =
            self.state.cap() == MAX_READERS.into() && self.queue.shared().long_holds == 0;
        if may_race { Some(RETRY) } else { self.hand_to_reader() }
    }

    fn admit_in_order(&mut self, reader: Ticket) -> Option<Signal> {
        let behind = !self.queue.is_empty(DRAIN)
            || self.first_at_gate().is_some_and(|other| other.is_before(reader));
        if behind && self.holds_readers_back() { None } else { self.hand_to_reader() }
    }

    fn hand_to_reader(&mut self) -> Option<Signal> {
        self.state.admit().then_some(GRANTED)
    }

    fn wake_first_at_gate(&mut self) {
        let (Some(first), state) = (self.queue.front(AT_GATE), self.state.get()) else { return };
        let behind_reader = self.order() == Order::Arrival
            && self.first(READERS).is_some_and(|reader| reader.is_before(first.ticket));
        let free = state & GATE == 0 && (first.access != Access::Write || readers(state) == 0);
        if free && !behind_reader && self.queue.shared().woken.is_none() {
            self.queue.shared().woken = Some(first.ticket);
            self.queue.signal_front(AT_GATE, RETRY);
        }
    }

    fn publish(&mut self) {
        let (queued, readers_wait) =
            (self.first_at_gate().is_some(), !self.queue.is_empty(READERS));
        let in_order = match self.order() {
            // Only a woken waiter may be passed, since only it finds out by whom.
            Order::Writers => readers_wait && !queued,
            Order::Arrival => readers_wait || queued,
            Order::Readers => queued,
        };
        if !queued && !readers_wait {
            self.queue.shared().passing = None;
        }
        let flag = |flag, set| if set { flag } else { 0 };
        self.state.publish(
            flag(QUEUED, queued)
                | flag(WOKEN, self.queue.shared().woken.is_some())
                | flag(IN_ORDER, in_order)
                | flag(HELD_BACK, self.holds_readers_back())
                | flag(READERS_WAIT, readers_wait)
                | flag(DRAINING, !self.queue.is_empty(DRAIN)),
        );
    }
}

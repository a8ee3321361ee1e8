//! The part of a run that releases tasks, counts steps, and sees that nothing more can happen.
//!
//! While a task is ready, the referee keeps yielding. Tokio then polls it once in each *round* of
//! its queue, and never parks, so the paused clock stands still. `Builder::on_thread_park` would not
//! do: it is never called while some task spins on `yield_now` until a held one has run.

use super::pulse::Pulse;
use super::schedule::with_schedule;
use std::cell::Cell;
use std::mem;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep};

/// Rounds in which no task comes to a point, before one is released. The second lets a task that
/// has yielded catch up.
const QUIET_ROUNDS: u32 = 2;
/// The most rounds between two moves, however many tasks keep coming.
const MAX_ROUNDS: u32 = 16;
/// A clock that jumps this far had nothing to wait for.
const NEVER: Duration = Duration::from_secs(365 * 24 * 60 * 60);
/// What a beat of the pulse counts as, if there has been no step since the last.
const STEPS_PER_BEAT: u64 = 1_000;

thread_local!(static SEEN: Cell<Option<Instant>> = const { Cell::new(None) });

/// Has the referee look at the clock each time that it has advanced.
pub(super) fn on_unpark() {
    if SEEN.get() != Some(Instant::now()) {
        with_schedule(|schedule| schedule.wake_referee());
    }
}

/// Why a run that has not finished cannot go on.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Idle,
    /// It is out of steps, and the second half of them has taken this long in real time.
    Limit(Duration),
}

pub(super) struct Referee<'a> {
    pulse: &'a Pulse,
    limit: u64,
    /// The steps that are not moves.
    ticks: u64,
    moves: u64,
    steps_at_beat: Option<u64>,
    halfway: Option<std::time::Instant>,
    rounds: u32,
    quiet_rounds: u32,
    /// Ends a delay, or else gives an idle runtime something to jump to.
    timer: Pin<Box<Sleep>>,
}

impl<'a> Referee<'a> {
    pub(super) fn new(pulse: &'a Pulse, limit: u64) -> Self {
        SEEN.set(Some(Instant::now()));
        Self {
            pulse,
            limit,
            ticks: 0,
            moves: 0,
            steps_at_beat: None,
            halfway: None,
            rounds: 0,
            quiet_rounds: 0,
            timer: Box::pin(sleep(2 * NEVER)),
        }
    }

    pub(super) fn steps(&self) -> u64 {
        self.moves + self.ticks
    }

    /// Counts what has happened since the last call, and says if the run is over.
    pub(super) fn check(&mut self) -> Option<Stop> {
        let now = Instant::now();
        let jump = now - SEEN.replace(Some(now)).unwrap_or(now);
        self.ticks += u64::from(!jump.is_zero());
        self.moves = with_schedule(|schedule| schedule.moves.len() as u64)?;
        if self.pulse.has_beaten() {
            self.ticks += if self.steps_at_beat == Some(self.steps()) { STEPS_PER_BEAT } else { 0 };
            self.steps_at_beat = Some(self.steps());
        }
        if jump > NEVER {
            return Some(Stop::Idle);
        } else if self.steps() < self.limit / 2 {
            return None;
        }
        let halfway = *self.halfway.get_or_insert_with(std::time::Instant::now);
        (self.steps() >= self.limit).then(|| Stop::Limit(halfway.elapsed()))
    }

    /// Ends a round: makes a move if one is due, and arranges to be polled again.
    pub(super) fn end_round(&mut self, cx: &mut Context<'_>) {
        let now = Instant::now();
        let turn = with_schedule(|schedule| {
            schedule.end_delays(now);
            self.rounds += u32::from(schedule.has_ready());
            let has_news = mem::take(&mut schedule.has_news);
            self.quiet_rounds = if has_news { 1 } else { self.quiet_rounds.saturating_add(1) };
            let is_due = self.quiet_rounds >= QUIET_ROUNDS || self.rounds >= MAX_ROUNDS;
            let wakers = (schedule.has_ready() && is_due).then(|| {
                (self.rounds, self.quiet_rounds) = (0, 0);
                schedule.decide(now)
            });
            (wakers, schedule.has_ready(), schedule.end_delays(now))
        });
        let Some((wakers, has_ready, delay_end)) = turn else { return };
        wakers.into_iter().flatten().for_each(Waker::wake);
        if has_ready {
            let _ = pin!(tokio::task::yield_now()).poll(cx);
        } else {
            self.set_timer(cx, now, delay_end);
        }
    }

    fn set_timer(&mut self, cx: &mut Context<'_>, now: Instant, delay_end: Option<Instant>) {
        let is_near = self.timer.deadline() < now + NEVER + NEVER / 2;
        if let Some(deadline) = delay_end.or(is_near.then(|| now + 2 * NEVER)) {
            self.timer.as_mut().reset(deadline);
        }
        // The test may have spent the budget.
        if let Poll::Ready(()) = pin!(tokio::task::unconstrained(&mut self.timer)).poll(cx) {
            cx.waker().wake_by_ref();
        }
    }
}

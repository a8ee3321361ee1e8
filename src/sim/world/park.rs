//! Polling a future on a processor, which sleeps while the future is pending.

use super::current::World;
use super::overtime::Exit;
use super::state::State;
use crate::sim::{Activity, Transaction};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

const SILENT: u64 = u64::MAX;
const ASLEEP: &[Activity] = &[Activity::Parked, Activity::Blocked];
/// A spurious wake-up comes at most this many cycles into a park.
const SPURIOUS_WITHIN: u32 = 500;

/// The waker of one future. It may go to any thread, and outlive its machine.
///
/// The two `Release`s in `wake_by_ref` pair with the `Acquire`s in `park` and
/// `answer_doorbell`, for a call from another thread.
struct Alarm {
    cpu: usize,
    /// When the wake-up arrives, or `SILENT`.
    rings_at: AtomicU64,
    /// It also tells which machine the alarm belongs to.
    doorbell: Arc<AtomicBool>,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    // This takes no step, since code that knows nothing of the machine may call
    // a waker under a lock of the whole thread.
    fn wake_by_ref(self: &Arc<Self>) {
        let at_home = |world: &World| {
            Arc::ptr_eq(&world.doorbell, &self.doorbell)
                .then(|| world.state.borrow_mut().send_wake(self.cpu))
        };
        let arrival = World::with(at_home).flatten();
        self.rings_at.fetch_min(arrival.unwrap_or(0).min(SILENT - 1), Release);
        if arrival.is_none() {
            self.doorbell.store(true, Release);
        }
    }
}

impl State {
    /// Returns when the wake-up reaches `cpu`.
    fn send_wake(&mut self, cpu: usize) -> u64 {
        let mut arrival = self.me().clock;
        if cpu != self.current {
            arrival = arrival.saturating_add(self.machine.latencies.wake.into());
            self.memory.counts[self.current].transactions[Transaction::Wake as usize] += 1;
            self.rouse(cpu, arrival, ASLEEP);
        }
        arrival
    }
}

/// Why a park ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unparked {
    Woken,
    Spuriously,
    /// The deadline has passed, or the processor's program is to be dropped.
    GivingUp,
}

impl World {
    /// Polls a processor's program until it is ready or the run is stopped.
    pub(super) fn drive(&self, program: Pin<&mut dyn Future<Output = ()>>) {
        self.step(Exit::Never);
        if !self.is_stopping() {
            self.poll_to_end(program, Activity::Parked, None);
        }
    }

    /// Polls `future` for at most `timeout`, at one cycle to the nanosecond.
    pub(crate) fn block_on<F: Future>(
        &self,
        future: Pin<&mut F>,
        timeout: Option<Duration>,
    ) -> Option<F::Output> {
        self.step(Exit::Soon);
        // A deadline too far off to represent is no deadline.
        let cycles = timeout.and_then(|timeout| u64::try_from(timeout.as_nanos()).ok());
        self.poll_to_end(future, Activity::Blocked, cycles.and_then(|n| self.now().checked_add(n)))
    }

    fn poll_to_end<F: Future + ?Sized>(
        &self,
        mut future: Pin<&mut F>,
        activity: Activity,
        deadline: Option<u64>,
    ) -> Option<F::Output> {
        let (cpu, doorbell) = (self.processor(), Arc::clone(&self.doorbell));
        let alarm = Arc::new(Alarm { cpu, rings_at: AtomicU64::new(SILENT), doorbell });
        let waker = Waker::from(Arc::clone(&alarm));
        let mut last = Unparked::Woken;
        while last != Unparked::GivingUp {
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Some(output);
            }
            self.step(Exit::Never);
            last = self.park(&alarm, activity, deadline, last);
        }
        None
    }

    fn park(
        &self,
        alarm: &Alarm,
        activity: Activity,
        deadline: Option<u64>,
        last: Unparked,
    ) -> Unparked {
        let (mut slept, mut spurious_at) = (false, None);
        loop {
            match activity {
                Activity::Parked if self.is_stopping() => return Unparked::GivingUp,
                _ => self.leave_if_due(Exit::AtOnce),
            }
            let mut state = self.state.borrow_mut();
            let (cpu, now) = (state.current, state.me().clock);
            let rings_at = alarm.rings_at.swap(SILENT, Acquire);
            if rings_at != SILENT && deadline.is_none_or(|deadline| rings_at.max(now) <= deadline) {
                state.wait_until(rings_at);
                return Unparked::Woken;
            } else if deadline.is_some_and(|deadline| deadline <= now) {
                return Unparked::GivingUp;
            } else if spurious_at.is_some_and(|time| time <= now) {
                return Unparked::Spuriously;
            }
            if !std::mem::replace(&mut slept, true) {
                state.memory.counts[cpu].parks += 1;
                let odds = state.machine.faults.spurious_wakes;
                if last != Unparked::Spuriously && state.fault(odds) {
                    spurious_at = now.checked_add(state.random.up_to(SPURIOUS_WITHIN));
                }
            }
            drop(state);
            self.sleep(activity, deadline.into_iter().chain(spurious_at).min());
        }
    }

    /// After a wake-up from outside, has every parked processor look at its alarm.
    pub(super) fn answer_doorbell(&self, state: &mut State) {
        if self.doorbell.load(Relaxed) && self.doorbell.swap(false, Acquire) {
            let now = state.me().clock;
            (0..self.processors()).for_each(|cpu| state.rouse(cpu, now, ASLEEP));
        }
    }
}

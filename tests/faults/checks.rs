//! The faults, each written once for any waiting operation.

use crate::allocator;
use crate::cases::{Case, Scene};
use crate::wakers::{Probe, Use};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};

/// A pending wait and its waker.
struct Waiter<F> {
    future: Pin<Box<F>>,
    probe: Probe,
}

impl<F: Future> Waiter<F> {
    fn park(future: F, probe: Probe) -> Self {
        let mut future = Box::pin(future);
        assert!(probe.poll(future.as_mut()).is_pending());
        Self { future, probe }
    }

    /// Polls it for as long as it has been woken. Returns whether it completed.
    fn run(&mut self) -> bool {
        (0..3).any(|_| self.probe.is_woken() && self.probe.poll(self.future.as_mut()).is_ready())
    }
}

fn park_all<C: Case>(seats: &mut [C::Seat]) -> Vec<Waiter<impl Future>> {
    seats.iter_mut().map(|seat| Waiter::park(C::wait(seat), Probe::new())).collect()
}

/// Releases the waiters one at a time. Each must be woken in its turn, and complete.
fn serve_in_order<F: Future>(waiters: Vec<Waiter<F>>, release: &mut dyn FnMut()) {
    for (place, mut waiter) in waiters.into_iter().enumerate() {
        if !waiter.run() {
            release();
            assert!(waiter.run(), "waiter {place} was not served");
        }
    }
}

/// A new wait from the first seat must park, be woken and complete.
fn still_works<C: Case>(mut scene: Scene<C::Seat>) {
    serve_in_order(park_all::<C>(&mut scene.seats[..1]), &mut scene.release);
}

pub fn an_unpolled_wait_has_no_effect<C: Case>() {
    let mut scene = C::blocked(1);
    drop(C::wait(&mut scene.seats[0]));
    still_works::<C>(scene);
}

pub fn a_cancelled_wait_can_be_retried<C: Case>() {
    let mut scene = C::blocked(1);
    for _ in 0..3 {
        drop(park_all::<C>(&mut scene.seats));
    }
    still_works::<C>(scene);
}

pub fn the_latest_waker_is_the_one_woken<C: Case>() {
    let mut scene = C::blocked(1);
    let mut waiter = Waiter::park(C::wait(&mut scene.seats[0]), Probe::new());
    let stale = std::mem::replace(&mut waiter.probe, Probe::new());
    assert!(waiter.probe.poll(waiter.future.as_mut()).is_pending());
    assert_eq!(stale.clones(), 0);
    (scene.release)();
    assert!(waiter.run() && !stale.is_woken());
}

pub fn repeated_polls_neither_complete_nor_wake<C: Case>() {
    let mut scene = C::blocked(1);
    let mut waiter = Waiter::park(C::wait(&mut scene.seats[0]), Probe::new());
    for _ in 0..100 {
        assert!(waiter.probe.poll(waiter.future.as_mut()).is_pending());
        assert_eq!((waiter.probe.is_woken(), waiter.probe.clones()), (false, 1));
    }
    (scene.release)();
    assert!(waiter.run());
}

pub fn cancelled_waits_leave_no_waker_and_no_memory<C: Case>() {
    let (mut scene, probe) = (C::blocked(1), Probe::new());
    let before = allocator::bytes();
    // An optimized build has time for a million.
    for _ in 0..if cfg!(debug_assertions) { 10_000 } else { 1_000_000 } {
        assert!(probe.poll(pin!(C::wait(&mut scene.seats[0]))).is_pending());
        assert_eq!(probe.clones(), C::KEPT_WAKERS);
    }
    assert_eq!(allocator::bytes(), before);
    still_works::<C>(scene);
    assert_eq!(probe.clones(), 0);
}

pub fn a_wait_allocates_nothing<C: Case>() {
    let (mut scene, probe) = (C::blocked(1), Probe::new());
    let before = allocator::calls();
    {
        let mut wait = pin!(C::wait(&mut scene.seats[0]));
        assert!(probe.poll(wait.as_mut()).is_pending());
        (scene.release)();
        assert!(probe.poll(wait).is_ready());
    }
    assert_eq!(allocator::calls(), before);
}

pub fn a_poll_after_completion_panics<C: Case>() {
    let mut scene = C::blocked(1);
    let mut waiter = Waiter::park(C::wait(&mut scene.seats[0]), Probe::new());
    (scene.release)();
    assert!(waiter.run());
    let again =
        crate::support::panic_message(|| waiter.probe.poll(waiter.future.as_mut()).is_ready());
    assert!(again.contains("after"), "{again}");
}

pub fn a_waker_may_call_the_primitive<C: Case>() {
    let mut scene = C::blocked(1);
    let reentrant = || {
        let touch = scene.touch.clone();
        Probe::with_hook(move |_| touch())
    };
    drop(Waiter::park(C::wait(&mut scene.seats[0]), reentrant()));
    let mut waiter = Waiter::park(C::wait(&mut scene.seats[0]), reentrant());
    waiter.probe = reentrant();
    assert!(waiter.probe.poll(waiter.future.as_mut()).is_pending());
    (scene.release)();
    assert!(waiter.run());
}

pub fn a_panic_in_a_wakers_clone_or_drop_leaves_it_usable<C: Case>() {
    let mut scene = C::blocked(1);
    for (first, second) in [
        (Use::Clone, Use::Wake),
        (Use::Wake, Use::Clone),
        (Use::Drop, Use::Wake),
        (Use::Wake, Use::Drop),
    ] {
        let probes = [first, second].map(Probe::panicking_on);
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let mut wait = pin!(C::wait(&mut scene.seats[0]));
            probes.iter().for_each(|probe| assert!(probe.poll(wait.as_mut()).is_pending()));
        }));
        // A panic may be contained, but none but the waker's may come out.
        assert!(outcome.err().is_none_or(|panic| panic.is::<Use>()));
        assert!(probes.iter().map(Probe::clones).sum::<usize>() <= C::KEPT_WAKERS);
    }
    still_works::<C>(scene);
}

/// The sanitizer run is what sees an invalid access here.
pub fn a_forgotten_wait_leaves_no_dangling_pointer<C: Case>() {
    let Scene { mut seats, mut release, touch } = C::blocked(1);
    let Waiter { future, probe } = Waiter::park(C::wait(&mut seats[0]), Probe::new());
    std::mem::forget(future);
    drop(seats);
    release();
    touch();
    drop((release, touch));
    assert!(probe.clones() <= usize::from(!probe.is_woken()), "a waker outlived its wake-up");
}

pub fn dropping_a_granted_wait_passes_it_on<C: Case>() {
    let mut scene = C::blocked(2);
    let mut waiters = park_all::<C>(&mut scene.seats);
    (scene.release)();
    assert!(waiters.remove(0).probe.is_woken());
    assert!(waiters[0].run());
}

pub fn a_grant_dropped_unseen_is_there_for_a_retry<C: Case>() {
    let mut scene = C::blocked(1);
    let waiters = park_all::<C>(&mut scene.seats);
    (scene.release)();
    drop(waiters);
    assert!(Probe::new().poll(pin!(C::wait(&mut scene.seats[0]))).is_ready());
}

pub fn waiters_keep_their_order_when_one_leaves_or_changes_waker<C: Case>() {
    let mut scene = C::blocked(5);
    let mut waiters = park_all::<C>(&mut scene.seats);
    waiters.remove(2);
    for waiter in waiters.iter_mut().rev() {
        waiter.probe = Probe::new();
        assert!(waiter.probe.poll(waiter.future.as_mut()).is_pending());
    }
    serve_in_order(waiters, &mut scene.release);
}

pub fn more_waiters_than_a_wake_batch_are_all_served<C: Case>() {
    let mut scene = C::blocked(100);
    serve_in_order(park_all::<C>(&mut scene.seats), &mut scene.release);
}

pub fn a_panicking_waker_does_not_stop_the_others<C: Case>() {
    let mut scene = C::blocked(3);
    let probes = [Probe::new(), Probe::panicking_on(Use::Wake), Probe::new()];
    let waiters = scene.seats.iter_mut().zip(probes);
    let waiters = waiters.map(|(seat, probe)| Waiter::park(C::wait(seat), probe)).collect();
    serve_in_order(waiters, &mut scene.release);
}

#[cfg(feature = "tokio")]
pub use budget::*;

#[cfg(feature = "tokio")]
mod budget {
    use super::{Case, Probe, Scene, pin};
    use crate::support::spend_budget;

    /// A scene whose one wait has nothing to wait for.
    fn open<C: Case>() -> Scene<C::Seat> {
        let mut scene = C::blocked(1);
        (scene.release)();
        scene
    }

    /// Runs `test` inside one poll of a tokio task.
    fn in_task(test: impl FnOnce()) {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async { test() });
    }

    pub fn a_task_that_never_waits_still_yields<C: Case>() {
        let scenes: Vec<_> = (0..200).map(|_| open::<C>()).collect();
        in_task(|| {
            let probe = Probe::new();
            let ready =
                |mut scene: Scene<_>| probe.poll(pin!(C::wait(&mut scene.seats[0]))).is_ready();
            let before_yield = scenes.into_iter().map(ready).position(|ready| !ready);
            assert!(
                before_yield.is_some_and(|count| (128..=160).contains(&count)) && probe.is_woken()
            );
        });
    }

    pub fn a_spent_budget_cannot_hang_a_nested_executor<C: Case>() {
        let (mut scene, probe) = (open::<C>(), Probe::new());
        in_task(|| {
            spend_budget();
            let mut wait = pin!(C::wait(&mut scene.seats[0]));
            let mut polls = 0..40;
            while probe.poll(wait.as_mut()).is_pending() {
                assert!(probe.is_woken() && polls.next().is_some());
            }
        });
    }

    pub fn cancelling_at_the_budget_yield_loses_nothing<C: Case>() {
        let (mut scene, probe) = (open::<C>(), Probe::new());
        in_task(|| {
            spend_budget();
            assert!(probe.poll(pin!(C::wait(&mut scene.seats[0]))).is_pending());
        });
        assert!(probe.poll(pin!(C::wait(&mut scene.seats[0]))).is_ready());
    }
}

//! A machine among real threads and other machines.

use crate::machine::contend;
use crate::support::{on_tokio, watchdog};
use std::cell::Cell;
use std::future::poll_fn;
use std::task::{Poll, Waker};
use std::thread;
use syncbit::Mutex;
use syncbit::sim::{self, Faults, LineState, Machine, Syncbit, Word};

#[test]
fn machines_on_other_threads_change_nothing() {
    let machine = Machine::new(16).seed(3).faults(Faults::all());
    let alone = contend(&machine, 0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..5).for_each(|_| assert_eq!(contend(&machine, 0), alone)));
        }
    });
}

#[test]
fn a_machine_inside_a_tokio_task_ignores_its_budget() {
    let run = || {
        let lock = &Mutex::new(0);
        let program = |_| async move {
            for _ in 0..5_000 {
                *lock.lock().await += 1;
            }
        };
        Machine::new(1).run(program).unwrap()
    };
    assert_eq!(on_tokio(1, async move { run() }), run());
}

/// The waker of a machine that is over.
fn escaped_waker() -> Waker {
    let escaped = &Cell::new(None);
    let program = |_| {
        poll_fn(move |cx| {
            escaped.set(Some(cx.waker().clone()));
            Poll::Ready(())
        })
    };
    Machine::new(50).run(program).unwrap();
    escaped.take().unwrap()
}

#[test]
fn a_waker_that_outlives_its_machine_does_nothing() {
    let stale = &escaped_waker();
    stale.wake_by_ref();
    thread::scope(|scope| _ = scope.spawn(|| stale.wake_by_ref()));
    let report = Machine::new(2).run(|_| async { stale.wake_by_ref() });
    assert_eq!(report, Machine::new(2).run(|_| async {}));
}

#[test]
fn a_wake_up_from_a_real_thread_counts_while_the_machine_still_runs() {
    let (sender, receiver) = futures::channel::oneshot::channel();
    let (sender, receiver) = (&Cell::new(Some(sender)), &Cell::new(Some(receiver)));
    let heard = &Cell::new(false);
    let program = |cpu| async move {
        if cpu == 0 {
            return heard.set(receiver.take().unwrap().await.unwrap());
        }
        sim::work(1_000);
        let sender = sender.take().unwrap();
        thread::spawn(|| sender.send(true)).join().unwrap().unwrap();
        while !heard.get() {
            sim::work(1);
        }
    };
    Machine::new(2).step_limit(10_000).run(program).unwrap();
}

#[test]
fn a_lock_shared_by_two_machines_and_a_thread_still_excludes() {
    static COUNT: Mutex<u64> = Mutex::new(0);
    const ROUNDS: u64 = 300;
    let machine = || {
        let left = &Cell::new(3);
        let program = |cpu| async move {
            if cpu > 0 {
                for _ in 0..ROUNDS {
                    let mut count = COUNT.lock().await;
                    let seen = *count;
                    sim::work(1);
                    *count = seen + 1;
                }
                left.set(left.get() - 1);
            }
            // One processor stays awake, or waiting for the outside would be a deadlock.
            while cpu == 0 && left.get() > 0 {
                sim::work(1_000);
            }
        };
        Machine::new(4).step_limit(u64::MAX).run(program).unwrap();
    };
    watchdog(move || {
        thread::scope(|scope| {
            scope.spawn(machine);
            scope.spawn(machine);
            (0..ROUNDS).for_each(|_| *COUNT.blocking_lock() += 1);
        });
    });
    assert_eq!(*COUNT.blocking_lock(), 7 * ROUNDS);
}

#[test]
fn words_and_syncbits_work_between_real_threads() {
    let (turn, bit, count) = (Word::new(0), Syncbit::new(), Word::new(0));
    thread::scope(|scope| {
        for me in 0..3 {
            let (turn, bit, count) = (&turn, &bit, &count);
            scope.spawn(move || {
                turn.spin_until(|turn| turn == me);
                turn.notify(me + 1);
                for _ in 0..1_000 {
                    bit.lock();
                    count.store(count.load() + 1);
                    bit.unset();
                }
            });
        }
    });
    sim::work(u64::MAX);
    assert_eq!((count.load(), count.state()), (3_000, LineState::Invalid));
}

use crate::{Data, once, poll, race, spawn, with_two_wakers};
use loom::future::block_on;
use std::rc::Rc;
use syncbit::Mutex;
use syncbit::mutex::{Fairness, lock_all};

type Lock = Mutex<Data>;

fn each_fairness<const N: usize>(threads: [fn(&Lock); N], check: fn(&Lock)) {
    for fairness in [Fairness::Fifo, Fairness::Eventual] {
        race(move || Mutex::with_fairness(Data::default(), fairness), threads, check);
    }
}

fn bump(lock: &Lock) {
    lock.blocking_lock().bump();
}

fn bump_twice(lock: &Lock) {
    bump(lock);
    bump(lock);
}

fn apply(lock: &Lock) {
    assert!(lock.blocking_apply(|data| (data.bump(), data.get()).1) > 0);
}

fn cancel(lock: &Lock) {
    once(lock.lock()).inspect(|data| _ = data.get());
}

fn ends_at<const COUNT: u32>(lock: &Lock) {
    assert_eq!(lock.waiters(), 0);
    assert_eq!(lock.try_lock().unwrap().get(), COUNT);
}

#[test]
fn release_races_with_parking() {
    each_fairness([bump_twice, bump_twice], ends_at::<4>);
    each_fairness([bump, bump, bump], ends_at::<3>);
    each_fairness([bump_twice, bump, bump], ends_at::<4>);
}

#[test]
fn cancel_races_with_grant() {
    each_fairness([bump, cancel, bump], ends_at::<2>);
    each_fairness([bump_twice, cancel, cancel], ends_at::<2>);
}

#[test]
fn a_new_waker_races_with_grant() {
    each_fairness([bump, |lock| with_two_wakers(lock.lock()).bump()], ends_at::<2>);
}

#[test]
fn a_ticket_races_with_release() {
    each_fairness(
        [bump, |lock| block_on(lock.enqueue()).bump(), |l| drop(l.enqueue())],
        ends_at::<2>,
    );
}

#[test]
fn closures_race_with_holders_and_each_other() {
    each_fairness([bump, apply, apply], ends_at::<3>);
    each_fairness([bump, apply, bump], ends_at::<3>);
}

#[test]
fn a_dropped_closure_runs_once_or_never_and_is_freed() {
    loom::model(|| {
        let lock = Rc::new(Mutex::new(Data::default()));
        let token = std::sync::Arc::new(());
        let holder = spawn(&lock, bump);
        let behind = spawn(&lock, apply);
        let moved = token.clone();
        once(lock.apply(move |data| (data.bump(), moved)));
        holder.join().unwrap();
        behind.join().unwrap();
        assert!(matches!(lock.try_lock().unwrap().get(), 2 | 3));
        assert_eq!(std::sync::Arc::strong_count(&token), 1);
    });
}

#[test]
fn a_condition_races_with_the_change_that_meets_it() {
    let after_one: fn(&Lock) = |lock| lock.blocking_lock_when(|data| data.get() == 1).bump();
    let after_two: fn(&Lock) = |lock| lock.blocking_lock_when(|data| data.get() == 2).bump();
    each_fairness([bump, after_one, after_two], ends_at::<3>);
    each_fairness([apply, after_one, |lock| drop(once(lock.lock_when(|_| false)))], ends_at::<2>);
}

#[test]
fn a_woken_waiter_that_is_cancelled_races_with_a_newcomer() {
    loom::model(|| {
        let lock = Rc::new(Mutex::with_fairness(Data::default(), Fairness::Eventual));
        let guard = lock.try_lock().unwrap();
        let (mut first, mut second) = (Box::pin(lock.lock()), Box::pin(lock.lock()));
        assert!(poll(first.as_mut()).is_pending() && poll(second.as_mut()).is_pending());
        drop(guard);
        let newcomer = spawn(&lock, bump);
        drop(first);
        block_on(second).bump();
        newcomer.join().unwrap();
        ends_at::<2>(&lock);
    });
}

#[test]
fn lock_all_in_opposite_orders_does_not_deadlock() {
    fn bump_both(a: &Lock, b: &Lock) {
        block_on(lock_all([a, b])).unwrap().iter().for_each(|data| data.bump());
    }
    race(
        <[Lock; 2]>::default,
        [|[a, b]| bump_both(a, b), |[a, b]| bump_both(b, a), |[a, b]| drop(once(lock_all((a, b))))],
        |locks| locks.iter().for_each(ends_at::<2>),
    );
}

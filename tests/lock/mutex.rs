use crate::{asleep, now, parked, ready, support, woken};
use syncbit::Mutex;
use syncbit::mutex::{Fairness, lock_all};
use tokio_test::task::spawn;

#[test]
fn a_release_hands_the_lock_to_the_first_waiter_alone() {
    let mutex = Mutex::new(());
    let guard = now(mutex.lock());
    let (mut first, mut second) = (parked(mutex.lock()), parked(mutex.lock()));
    assert_eq!((mutex.is_locked(), mutex.waiters()), (true, 2));
    drop(guard);
    assert!(mutex.try_lock().is_err());
    asleep(&mut second);
    drop(woken(&mut first));
    drop(woken(&mut second));
    assert_eq!((mutex.is_locked(), mutex.waiters()), (false, 0));
}

#[test]
fn a_granted_future_that_is_not_polled_stalls_the_line_until_it_is_dropped() {
    let mutex = Mutex::new(());
    let guard = now(mutex.lock());
    let (neglected, mut next) = (parked(mutex.lock()), parked(mutex.lock()));
    drop(guard);
    asleep(&mut next);
    drop(neglected);
    drop(woken(&mut next));
}

#[test]
fn tickets_are_served_in_the_order_of_the_calls() {
    let mutex = Mutex::new(());
    let (first, second) = (mutex.enqueue(), mutex.enqueue());
    let mut third = parked(mutex.lock());
    let mut second = parked(second);
    drop(now(first));
    asleep(&mut third);
    drop(woken(&mut second));
    drop(woken(&mut third));
}

#[test]
fn a_ticket_can_be_moved_and_given_up_without_a_poll() {
    let mutex = Mutex::new(());
    let mut tickets = vec![mutex.enqueue(), mutex.enqueue(), mutex.enqueue()];
    tickets.reverse();
    assert_eq!(mutex.waiters(), 2);
    tickets.truncate(1);
    drop(now(tickets.remove(0)));
    assert!(!mutex.is_locked());
}

#[test]
fn eventual_fairness_lets_a_bounded_number_of_newcomers_pass_each_waiter() {
    let mutex = Mutex::with_fairness((), Fairness::Eventual);
    let guard = now(mutex.lock());
    let waiters = [parked(mutex.lock()), parked(mutex.lock())];
    drop(guard);
    for mut waiter in waiters {
        let passed = (0..1_000).take_while(|_| mutex.try_lock().is_ok()).count();
        assert_eq!(passed, Fairness::MAX_OVERTAKES as usize);
        drop(parked(mutex.lock()));
        drop(woken(&mut waiter));
    }
    assert!((0..1_000).all(|_| mutex.try_lock().is_ok()));
}

#[test]
fn a_newcomer_that_holds_on_is_the_last_to_pass_those_who_wait() {
    let mutex = Mutex::with_fairness((), Fairness::Eventual);
    let guard = now(mutex.lock());
    let (mut first, mut second) = (parked(mutex.lock()), parked(mutex.lock()));
    drop(guard);
    let newcomer = mutex.try_lock().unwrap();
    assert!(first.is_woken() && first.poll().is_pending());
    assert_eq!(mutex.waiters(), 2);
    drop(newcomer);
    let mut later = parked(mutex.lock());
    for waiter in [&mut first, &mut second] {
        assert!(mutex.try_lock().is_err());
        drop(woken(waiter));
    }
    assert!(mutex.try_lock().is_ok());
    drop(woken(&mut later));
}

#[test]
fn tickets_and_closures_pass_no_waiter_under_eventual_fairness() {
    let mutex = Mutex::with_fairness(Vec::new(), Fairness::Eventual);
    let (held, first) = (mutex.enqueue(), mutex.enqueue());
    drop(held);
    let mut second = parked(mutex.enqueue());
    let mut third = parked(mutex.apply(|log| log.push(3)));
    now(first).push(1);
    woken(&mut second).push(2);
    woken(&mut third);
    assert_eq!(*mutex.try_lock().unwrap(), [1, 2, 3]);
}

#[test]
fn lock_when_sleeps_until_another_holder_has_had_the_data() {
    let mutex = Mutex::new(0);
    let mut two = parked(mutex.lock_when(|n| *n == 2));
    let mut one = parked(mutex.lock_when(|n| *n == 1));
    asleep(&mut two);
    assert_eq!((mutex.is_locked(), mutex.waiters()), (false, 2));

    *now(mutex.lock()) = 1;
    assert!(two.is_woken() && two.poll().is_pending());
    let mut guard = woken(&mut one);
    asleep(&mut two);
    *guard = 2;
    drop(guard);
    assert_eq!(*woken(&mut two), 2);
}

#[test]
fn false_conditions_do_not_wake_each_other() {
    let mutex = Mutex::new(());
    let mut waiters = [(); 2].map(|()| parked(mutex.lock_when(|()| false)));
    drop(now(mutex.lock()));
    waiters.iter_mut().for_each(|waiter| assert!(waiter.is_woken() && waiter.poll().is_pending()));
    waiters.iter_mut().for_each(asleep);
    assert!(!mutex.is_locked());
}

#[test]
fn a_closure_or_a_mapped_guard_can_meet_a_condition() {
    let mutex = Mutex::new((0, 0));
    let mut waiter = parked(mutex.lock_when(|pair| pair.0 == 1));
    now(mutex.apply(|pair| pair.0 = 1));
    drop(woken(&mut waiter));
    let mut waiter = parked(mutex.lock_when(|pair| pair.1 == 1));
    *syncbit::MutexGuard::map(now(mutex.lock()), |pair| &mut pair.1) = 1;
    drop(woken(&mut waiter));
}

#[test]
fn a_panicking_condition_releases_the_lock() {
    let mutex = Mutex::new(());
    let message = support::panic_message(|| now(mutex.lock_when(|()| panic!("no answer"))));
    assert_eq!((&*message, mutex.is_locked()), ("no answer", false));
}

#[test]
fn lock_all_gives_the_guards_in_the_order_named() {
    let [a, b, c] = &[1, 2, 3].map(Mutex::new);
    assert_eq!(now(lock_all([c, a, b])).unwrap().map(|guard| *guard), [3, 1, 2]);
    assert_eq!(*now(lock_all(vec![b, a])).unwrap()[0], 2);
    assert!(now(lock_all(&[a; 0][..])).unwrap().is_empty());
    let name = Mutex::new("name");
    let (number, name) = now(lock_all((b, &name))).unwrap();
    assert_eq!((*number, *name, a.is_locked(), b.is_locked()), (2, "name", false, true));
}

#[test]
fn lock_all_in_opposite_orders_takes_turns() {
    let [a, b] = &[(); 2].map(Mutex::new);
    let held = (now(a.lock()), now(b.lock()));
    let (mut forward, mut backward) = (parked(lock_all([a, b])), parked(lock_all([b, a])));
    drop(held);
    asleep(&mut backward);
    drop(woken(&mut forward));
    drop(woken(&mut backward));
}

#[test]
fn lock_all_refuses_a_mutex_named_twice_and_takes_nothing() {
    let [a, b] = &[(); 2].map(Mutex::new);
    let error = now(lock_all([b, a, b])).unwrap_err().to_string();
    assert_eq!(error, "lock_all was given the same mutex twice, at positions 0 and 2");
    assert!(!a.is_locked() && !b.is_locked());
}

#[test]
fn cancelling_lock_all_releases_what_it_had_taken() {
    let [a, b] = &[(); 2].map(Mutex::new);
    let _held = now(b.lock());
    let both = parked(lock_all([b, a]));
    assert!(a.is_locked());
    drop(both);
    assert_eq!((a.is_locked(), b.waiters()), (false, 0));
}

#[test]
fn a_mutex_can_move_and_be_used_with_a_forgotten_waiter_in_line() {
    let mutex = Mutex::with_fairness(1, Fairness::Eventual);
    let guard = now(mutex.lock());
    std::mem::forget(parked(mutex.lock()));
    drop(guard);
    let moved = Box::new(mutex);
    assert_eq!(*now(moved.lock()), 1);
}

#[test]
fn the_data_may_be_unsized_and_debug_never_waits() {
    let mutex: &Mutex<[u8]> = &Mutex::new([1, 2]);
    assert_eq!(format!("{mutex:?}"), "Mutex { data: [1, 2] }");
    let mut task = spawn(mutex.lock());
    let guard = ready(&mut task);
    assert_eq!(
        format!("{mutex:?} {guard:?} {:?}", mutex.lock()),
        "Mutex { data: <locked> } [1, 2] Lock { .. }"
    );
    assert_eq!(mutex.try_lock().unwrap_err().to_string(), "operation would block");
}

#[test]
fn lock_when_drops_its_condition_as_it_finishes() {
    let (lock, captured) = (syncbit::Mutex::new(1), std::sync::Arc::new(1));
    let theirs = std::sync::Arc::clone(&captured);
    let mut wait = tokio_test::task::spawn(lock.lock_when(move |data| *data == *theirs));
    assert!(wait.poll().is_ready());
    assert_eq!(std::sync::Arc::strong_count(&captured), 1);
}

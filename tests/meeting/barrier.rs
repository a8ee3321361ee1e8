//! The fixed barrier, and the latch that shares its count.

use crate::{asleep, now, parked, woken};
use syncbit::{Barrier, Latch};

#[test]
fn a_cancelled_arrival_is_not_counted() {
    let barrier = Barrier::new(2);
    drop(parked(barrier.wait()));
    drop(barrier.arrive());
    let mut again = parked(barrier.wait());
    assert_eq!(barrier.waiters(), 1);
    assert!(now(barrier.wait()).is_leader());
    assert!(!woken(&mut again).is_leader());
}

#[test]
fn dropping_a_wait_whose_round_is_complete_leaves_the_next_round_alone() {
    let barrier = Barrier::new(2);
    let (passed, leader) = (parked(barrier.wait()), barrier.arrive());
    let mut next = parked(barrier.wait());
    drop((passed, leader));
    asleep(&mut next);
    assert!(now(barrier.wait()).is_leader());
    woken(&mut next);
}

#[test]
fn an_arrival_can_be_awaited_many_rounds_later() {
    let barrier = Barrier::new(3);
    let arrivals: Vec<_> = (0..30).map(|_| barrier.arrive()).collect();
    let leaders = arrivals.into_iter().enumerate().map(|(at, arrival)| (at, now(arrival)));
    assert!(
        leaders.filter(|(_, passed)| passed.is_leader()).map(|(at, _)| at).eq((2..30).step_by(3))
    );
}

#[test]
fn a_barrier_of_zero_acts_as_one_and_the_largest_just_waits() {
    assert!([0, 1].iter().all(|&n| now(Barrier::new(n).wait()).is_leader()));
    let barrier = Barrier::new(usize::MAX);
    let _waiters = [parked(barrier.wait()), parked(barrier.wait())];
    assert_eq!(barrier.waiters(), 2);
}

#[test]
fn a_latch_opens_for_good_at_its_count() {
    let latch = Latch::new(2);
    let mut waiter = parked(latch.wait());
    latch.count_down();
    asleep(&mut waiter);
    assert_eq!((latch.remaining(), latch.waiters(), latch.is_open()), (1, 1, false));
    (0..5).for_each(|_| latch.count_down());
    woken(&mut waiter);
    now(latch.wait());
    assert_eq!((latch.remaining(), latch.waiters(), latch.is_open()), (0, 0, true));
}

#[test]
fn a_latch_of_zero_is_open_and_the_largest_counts() {
    now(Latch::new(0).wait());
    let latch = Latch::new(usize::MAX);
    latch.count_down();
    assert_eq!(latch.remaining(), usize::MAX - 1);
}

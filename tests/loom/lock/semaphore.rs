use crate::{Data, once, race};
use syncbit::{Semaphore, TryAcquireError};

type Pool = (Semaphore, Data);

fn pool<const PERMITS: usize>() -> Pool {
    (Semaphore::new(PERMITS), Data::default())
}

fn bump_with<const N: u32>((sem, data): &Pool) {
    let _permit = sem.blocking_acquire_many(N).unwrap();
    data.bump();
}

fn ends_with<const PERMITS: usize>((sem, _): &Pool) {
    assert_eq!((sem.available_permits(), sem.waiters()), (PERMITS, 0));
}

#[test]
fn release_races_with_parking() {
    race(pool::<1>, [bump_with::<1>; 2], ends_with::<1>);
    race(pool::<1>, [bump_with::<1>; 3], ends_with::<1>);
    race(pool::<2>, [bump_with::<2>, bump_with::<1>, bump_with::<2>], ends_with::<2>);
}

#[test]
fn cancel_races_with_grant() {
    let cancel: fn(&Pool) = |(sem, _)| drop(once(sem.acquire()));
    race(pool::<1>, [bump_with::<1>, cancel, bump_with::<1>], ends_with::<1>);
}

#[test]
fn a_cancelled_large_request_lets_a_small_one_through() {
    race(pool::<1>, [|(sem, _)| drop(once(sem.acquire_many(2))), bump_with::<1>], ends_with::<1>);
}

#[test]
fn added_permits_race_with_parking_and_forgetting() {
    let add: fn(&Pool) = |(sem, data)| (data.bump(), sem.add_permits(1)).1;
    race(pool::<0>, [add, bump_with::<1>, bump_with::<1>], ends_with::<1>);
    let forget: fn(&Pool) = |(sem, data)| (0..sem.forget_permits(1)).for_each(|_| data.bump());
    race(pool::<0>, [add, forget], |(sem, data)| {
        assert_eq!(sem.available_permits() as u32 + data.get(), 2);
    });
    let look: fn(&Pool) = |(sem, data)| (0..sem.available_permits()).for_each(|_| data.bump());
    race(pool::<0>, [add, look], ends_with::<1>);
}

#[test]
fn close_races_with_parking_and_release() {
    let close: fn(&Pool) = |(sem, data)| (data.bump(), sem.close()).1;
    let refused: fn(&Pool) = |(sem, data)| {
        assert!(sem.blocking_acquire().is_err());
        assert_eq!(data.get(), 1);
    };
    let try_once: fn(&Pool) = |(sem, data)| {
        assert!(sem.try_acquire().unwrap_err() != TryAcquireError::Closed || data.get() == 1);
    };
    race(pool::<0>, [close, refused, try_once], ends_with::<0>);
    let use_one: fn(&Pool) = |(sem, _)| drop(sem.blocking_acquire());
    race(pool::<1>, [close, use_one, use_one], ends_with::<1>);
}

#[test]
fn whoever_finds_a_permit_taken_sees_what_was_written_before() {
    let take: fn(&Pool) = |(sem, data)| {
        data.bump();
        sem.try_acquire().unwrap().forget();
    };
    let forget: fn(&Pool) = |(sem, data)| (data.bump(), assert_eq!(sem.forget_permits(1), 1)).1;
    let look: fn(&Pool) = |(sem, data)| assert!(sem.available_permits() == 1 || data.get() == 1);
    race(pool::<1>, [take, look], ends_with::<0>);
    race(pool::<1>, [forget, look], ends_with::<0>);
    // Only the other thread can make a try for both permits fail.
    let fail: fn(&Pool) = |(sem, data)| assert!(sem.try_acquire_many(2).is_ok() || data.get() == 1);
    let wait: fn(&Pool) = |(sem, data)| (data.bump(), sem.blocking_acquire().unwrap().forget()).1;
    race(pool::<2>, [wait, fail], ends_with::<1>);
}

#[test]
fn whoever_finds_it_closed_sees_what_came_before() {
    loom::model(|| {
        let ours = std::rc::Rc::new((Semaphore::new(1), Data::default()));
        let theirs = ours.clone();
        let close = move || (theirs.1.bump(), theirs.0.close());
        crate::one_after_another(close, || assert!(!ours.0.is_closed() || ours.1.get() == 1));
    });
}

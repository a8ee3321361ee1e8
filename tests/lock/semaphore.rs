use crate::{asleep, now, parked, support, woken};
use std::sync::Arc;
use syncbit::{Semaphore, TryAcquireError};

#[test]
fn permits_that_come_back_before_any_poll_wake_a_waiter_each() {
    let sem = Semaphore::new(0);
    let mut waiters: Vec<_> = (0..100).map(|_| parked(sem.acquire())).collect();
    sem.add_permits(1);
    sem.add_permits(98);
    assert_eq!(sem.waiters(), 1);
    asleep(&mut waiters[99]);
    waiters[..99].iter_mut().for_each(|waiter| woken(waiter).unwrap().forget());
}

#[test]
fn a_large_request_holds_up_small_ones_until_it_leaves() {
    let sem = Semaphore::new(2);
    let large = parked(sem.acquire_many(3));
    let mut small = parked(sem.acquire());
    assert_eq!((sem.available_permits(), sem.forget_permits(1)), (0, 0));
    assert_eq!(sem.try_acquire().unwrap_err(), TryAcquireError::NoPermits);
    assert_eq!(now(sem.acquire_many(0)).unwrap().num_permits(), 0);
    drop(large);
    let _permit = woken(&mut small).unwrap();
    assert_eq!(sem.available_permits(), 1);
}

#[test]
fn closing_refuses_every_waiter_and_loses_no_permit() {
    let sem = Semaphore::new(1);
    let permit = now(sem.acquire()).unwrap();
    let mut waiters: Vec<_> = (0..100).map(|_| parked(sem.acquire())).collect();
    drop(permit);
    sem.close();
    assert!(waiters.iter_mut().all(|waiter| woken(waiter).is_err()));
    assert_eq!((sem.is_closed(), sem.available_permits()), (true, 1));
    assert_eq!(now(sem.acquire()).unwrap_err().to_string(), "semaphore closed");
    assert_eq!(sem.try_acquire_many(0).unwrap_err(), TryAcquireError::Closed);
}

#[test]
fn closing_frees_the_permits_that_were_kept_for_the_line() {
    let sem = Semaphore::new(1);
    let mut large = parked(sem.acquire_many(2));
    sem.close();
    assert!(woken(&mut large).is_err());
    assert_eq!(sem.available_permits(), 1);
}

#[test]
fn permits_merge_split_and_are_forgotten() {
    let sem = Arc::new(Semaphore::new(10));
    let mut permit = now(sem.clone().acquire_many_owned(4)).unwrap();
    permit.merge(sem.clone().try_acquire_many_owned(3).unwrap());
    assert!(permit.split(8).is_none());
    permit.split(2).unwrap().forget();
    assert_eq!((permit.num_permits(), permit.semaphore().available_permits()), (5, 3));
    drop(permit);
    assert_eq!((sem.forget_permits(usize::MAX), Arc::strong_count(&sem)), (8, 1));
}

#[test]
fn merging_across_semaphores_panics_and_loses_no_permit() {
    let [a, b] = &[1, 1].map(Semaphore::new);
    let message =
        support::panic_message(|| a.try_acquire().unwrap().merge(b.try_acquire().unwrap()));
    assert!(message.contains("different semaphore"));
    assert_eq!((a.available_permits(), b.available_permits()), (1, 1));
}

#[test]
fn counts_past_the_maximum_are_refused_and_change_nothing() {
    const MAX: usize = Semaphore::MAX_PERMITS;
    assert!(support::panic_message(|| Semaphore::new(MAX + 1)).contains("MAX_PERMITS"));
    let sem = Semaphore::new(MAX);
    for n in [1, usize::MAX] {
        assert!(support::panic_message(|| sem.add_permits(n)).contains(&format!("({n})")));
    }
    let permit = sem.try_acquire().unwrap();
    sem.add_permits(1);
    assert!(support::panic_message(|| drop(permit)).contains(&MAX.to_string()));
    assert_eq!(sem.available_permits(), MAX);
}

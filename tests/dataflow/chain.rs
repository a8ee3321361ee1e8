//! A chain, polled by hand.

use crate::support::panic_message;
use crate::{drain, feed, is_waiting, skip};
use std::cell::Cell;
use std::collections::HashSet;
use std::rc::Rc;
use std::time::Duration;
use syncbit::pipeline::{chain, chain_of};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_ok};

#[test]
fn buffers_go_through_the_stages_in_order_and_in_place() {
    let [mut a, mut b, mut c] = chain::<u32, 3>(3, || 0);
    let mut addresses = HashSet::new();
    for lap in 0..5 {
        feed(&mut a, [lap, lap + 10]);
        assert!(is_waiting(&mut c));
        while let Ok(mut slot) = b.try_acquire() {
            addresses.insert(&raw const *slot);
            *slot += 100;
            slot.pass_on();
        }
        assert_eq!(drain(&mut c), [lap + 100, lap + 110]);
    }
    assert_eq!(addresses.len(), 3);
}

#[test]
fn passing_on_wakes_the_next_stage_and_no_other() {
    let [mut a, mut b, mut c] = chain::<u32, 3>(2, || 0);
    let (mut second, mut third) = (spawn(b.acquire()), spawn(c.acquire()));
    assert_pending!(second.poll());
    assert_pending!(third.poll());
    feed(&mut a, [7]);
    assert!(second.is_woken() && !third.is_woken());
    assert_ready_ok!(second.poll()).pass_on();
    assert!(third.is_woken());
    assert_eq!(*assert_ready_ok!(third.poll()), 7);
}

#[test]
fn the_first_stage_waits_for_a_buffer_to_come_back() {
    let [mut a, mut b] = chain::<u32, 2>(2, || 0);
    feed(&mut a, [1, 2]);
    let mut wait = spawn(a.acquire());
    assert_pending!(wait.poll());
    let slot = b.try_acquire().unwrap();
    assert!(!wait.is_woken());
    slot.pass_on();
    assert!(wait.is_woken());
    assert_eq!(*assert_ready_ok!(wait.poll()), 1);
}

#[test]
fn a_wait_dropped_at_any_stage_loses_nothing() {
    let [mut a, mut b] = chain::<u32, 2>(2, || 0);
    drop(b.acquire());
    let mut parked = spawn(b.acquire());
    assert_pending!(parked.poll());
    drop(parked);
    let mut woken = spawn(b.acquire());
    assert_pending!(woken.poll());
    feed(&mut a, [1, 2]);
    assert!(woken.is_woken());
    drop(woken);
    assert_eq!(drain(&mut b), [1, 2]);
}

#[test]
fn a_slot_that_is_dropped_or_forgotten_stays_at_its_stage() {
    let [mut a, mut b] = chain::<u32, 2>(2, || 0);
    *a.try_acquire().unwrap() = 5;
    #[expect(clippy::forget_non_drop, reason = "it must stay harmless")]
    std::mem::forget(a.try_acquire().unwrap());
    panic_message(|| {
        let _slot = a.try_acquire().unwrap();
        panic!("halfway through the buffer");
    });
    assert!(is_waiting(&mut b));
    skip(&mut a, 1);
    assert_eq!(drain(&mut b), [5]);
}

#[test]
fn a_forgotten_wait_does_not_disturb_the_next() {
    let [mut a, mut b] = chain::<u32, 2>(1, || 0);
    let mut forgotten = spawn(b.acquire());
    assert_pending!(forgotten.poll());
    std::mem::forget(forgotten);
    let mut wait = spawn(b.acquire());
    assert_pending!(wait.poll());
    feed(&mut a, [1]);
    assert!(wait.is_woken());
    assert_ready_ok!(wait.poll()).pass_on();
    drop(wait);
    assert!(is_waiting(&mut b));
}

#[test]
fn polling_again_after_a_slot_panics_and_gives_no_second() {
    let [mut a] = chain::<u32, 1>(2, || 0);
    let mut wait = spawn(a.acquire());
    let _slot = assert_ready_ok!(wait.poll());
    assert!(panic_message(|| wait.poll()).contains("after it had completed"));
}

#[test]
fn a_timeout_loses_nothing() {
    let [mut a, mut b] = chain::<u32, 2>(1, || 0);
    assert!(b.blocking_acquire_timeout(Duration::from_millis(1)).is_err());
    feed(&mut a, [3]);
    assert_eq!(*b.blocking_acquire_timeout(Duration::ZERO).unwrap().unwrap(), 3);
    skip(&mut b, 1);
    drop(a);
    assert_eq!(b.blocking_acquire_timeout(Duration::MAX).unwrap().unwrap_err().stage(), 0);
}

#[test]
fn buffers_may_borrow_and_need_not_be_send() {
    let total = Cell::new(0);
    let [mut a, mut b] = chain(2, || &total);
    skip(&mut a, 1);
    b.try_acquire().unwrap().set(4);
    assert_eq!(total.get(), 4);
}

#[test]
fn buffers_are_dropped_once_with_the_last_stage() {
    let token = Rc::new(());
    let [a, b] = chain(3, || Rc::clone(&token));
    let _monitor = a.monitor();
    drop(a);
    assert_eq!(Rc::strong_count(&token), 4);
    drop(b);
    assert_eq!(Rc::strong_count(&token), 1);
}

#[test]
fn a_chain_of_one_stage_cycles_through_its_buffers() {
    let mut numbers = 0..;
    let mut stage = chain_of(1, 2, || numbers.next().unwrap()).remove(0);
    for expected in [0, 1, 0, 1] {
        let slot = stage.try_acquire().unwrap();
        assert_eq!(*slot, expected);
        slot.pass_on();
    }
}

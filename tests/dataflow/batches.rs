//! Batch access in each shape.

use crate::support::panic_message;
use crate::{closed, drain, feed, is_waiting, skip};
use syncbit::pipeline::{chain, fan_out, join, spread};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_ok};

#[test]
fn a_batch_is_all_that_has_arrived_up_to_the_maximum() {
    let [mut a, mut b] = chain::<u32, 2>(8, || 0);
    feed(&mut a, 0..3);
    skip(&mut b, 1);
    feed(&mut a, 3..6);
    assert!(b.try_acquire_batch(usize::MAX).unwrap().iter().copied().eq(1..6));
    assert!(b.blocking_acquire_batch(2).unwrap().iter().copied().eq(1..3));
}

#[test]
fn a_batch_wraps_round_the_pool_and_holds_no_buffer_twice() {
    let [mut a, mut b] = chain::<u32, 2>(4, || 0);
    skip(&mut a, 3);
    skip(&mut b, 3);
    let mut batch = a.try_acquire_batch(100).unwrap();
    let buffers: Vec<&mut u32> = batch.iter_mut().collect();
    buffers.into_iter().zip(1..).for_each(|(buffer, n)| *buffer = n);
    batch.pass_on();
    assert_eq!(drain(&mut b), [1, 2, 3, 4]);
}

#[test]
fn a_batch_does_not_wait_to_fill_and_wakes_the_next_stage() {
    let [mut a, mut b] = chain::<u32, 2>(8, || 0);
    let mut wait = spawn(b.acquire_batch(8));
    assert_pending!(wait.poll());
    a.try_acquire_batch(3).unwrap().pass_on();
    assert!(wait.is_woken());
    assert_eq!(assert_ready_ok!(wait.poll()).len(), 3);
}

#[test]
fn what_is_not_passed_on_stays_at_the_stage() {
    let [mut a, mut b, mut c] = chain::<u32, 3>(8, || 0);
    feed(&mut a, 0..5);
    b.try_acquire_batch(8).unwrap().pass_on_first(0);
    assert!(is_waiting(&mut c));
    b.try_acquire_batch(8).unwrap().pass_on_first(2);
    let message = panic_message(|| b.try_acquire_batch(8).unwrap().pass_on_first(4));
    assert_eq!(message, "`count` is 4, but the batch holds 3");
    assert_eq!(drain(&mut c), [0, 1]);
    assert_eq!(drain(&mut b), [2, 3, 4]);
}

#[test]
fn an_empty_batch_is_refused() {
    let [mut a] = chain::<u32, 1>(1, || 0);
    assert!(panic_message(|| a.acquire_batch(0)).starts_with("`max` is 0"));
    assert!(panic_message(|| a.try_acquire_batch(0)).starts_with("`max` is 0"));
    assert!(panic_message(|| a.blocking_acquire_batch(0)).starts_with("`max` is 0"));
}

#[test]
fn a_batch_drains_an_ended_stage() {
    let [mut a, mut b] = chain::<u32, 2>(8, || 0);
    feed(&mut a, 0..5);
    drop(a);
    let batch = b.try_acquire_batch(8).unwrap();
    assert_eq!(batch.len(), 5);
    batch.pass_on();
    assert_eq!(closed(&mut b).stage(), 0);
}

#[test]
fn a_batch_spans_the_lanes_of_a_spread_up_to_the_first_gap() {
    let (mut first, mut workers, mut last) = spread(3, 2, || 0);
    feed(&mut first, [0]);
    let mut batch = first.try_acquire_batch(100).unwrap();
    batch.iter_mut().zip(1..).for_each(|(buffer, n)| *buffer = n);
    assert_eq!(batch.len(), 5);
    batch.pass_on();

    skip(&mut workers[0], 2);
    skip(&mut workers[1], 1);
    skip(&mut workers[2], 2);
    skip(&mut last, 1);
    let batch = last.try_acquire_batch(100).unwrap();
    assert!(batch.iter().copied().eq(1..4));
    batch.pass_on_first(2);
    skip(&mut workers[1], 1);
    assert_eq!(drain(&mut last), [3, 4, 5]);
}

#[test]
fn readers_and_joins_have_batches_too() {
    let (mut first, mut readers, _last) = fan_out(1, 4, || 0);
    feed(&mut first, 1..4);
    assert!(readers[0].try_acquire_batch(4).unwrap().iter().copied().eq(1..4));

    let (mut left, mut right, mut both) = join(3, || 0, 2, || ' ');
    feed(&mut left, 1..4);
    feed(&mut right, ['a', 'b']);
    let mut batch = both.try_acquire_batch(4).unwrap();
    batch.iter_mut().for_each(|(number, _)| *number *= 2);
    assert!(batch.iter().eq([(&2, &'a'), (&4, &'b')]));
}

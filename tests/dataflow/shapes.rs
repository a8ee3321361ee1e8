//! Fan-out, join and spread, and the counts that shapes accept.

use crate::support::panic_message;
use crate::{drain, feed, is_waiting, skip};
use syncbit::graph::{MAX_NODES, MAX_TOKENS};
use syncbit::pipeline::{chain, chain_of, fan_out, join, spread};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_ok};

#[test]
fn one_buffer_wakes_every_reader_however_many() {
    let (mut first, mut readers, _last) = fan_out(100, 1, || 0);
    let mut waits: Vec<_> = readers.iter_mut().map(|reader| spawn(reader.acquire())).collect();
    waits.iter_mut().for_each(|wait| assert_pending!(wait.poll()));
    feed(&mut first, [9]);
    assert!(waits.iter().all(|wait| wait.is_woken()));
    let slots: Vec<_> = waits.iter_mut().map(|wait| assert_ready_ok!(wait.poll())).collect();
    assert!(slots.iter().all(|slot| **slot == 9 && std::ptr::eq(&**slot, &*slots[0])));
}

#[test]
fn a_fan_out_rejoins_at_the_pace_of_its_slowest_reader() {
    let (mut first, mut readers, mut last) = fan_out(2, 3, || 0);
    feed(&mut first, 1..=3);
    let mut wait = spawn(last.acquire());
    assert_pending!(wait.poll());
    skip(&mut readers[0], 3);
    assert_pending!(wait.poll());
    skip(&mut readers[1], 2);
    assert!(wait.is_woken());
    drop(wait);
    assert_eq!(drain(&mut last), [1, 2]);
}

#[test]
fn a_join_pairs_the_producers_items_though_their_pools_differ() {
    let (mut left, mut right, mut both) = join(3, || 0, 2, String::new);
    for n in 0..10 {
        feed(&mut left, [n]);
        assert!(is_waiting(&mut both));
        feed(&mut right, [n.to_string()]);
        let mut slot = both.try_acquire().unwrap();
        let (number, text) = slot.get_mut();
        assert_eq!((*number, std::mem::take(text)), (n, n.to_string()));
        slot.pass_on();
    }
    feed(&mut left, 0..3);
    assert!(is_waiting(&mut left));
}

#[test]
fn a_spread_keeps_the_order_when_workers_finish_out_of_it() {
    let (mut first, mut workers, mut last) = spread(3, 2, || 0);
    feed(&mut first, 0..6);
    assert!(is_waiting(&mut first));
    assert_eq!(drain(&mut workers[2]), [2, 5]);
    assert_eq!(drain(&mut workers[1]), [1, 4]);
    assert!(is_waiting(&mut last));
    assert_eq!(drain(&mut workers[0]), [0, 3]);
    assert_eq!(drain(&mut last), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn stages_are_numbered_in_the_order_they_are_returned() {
    let (first, workers, last) = spread(2, 1, || 0);
    assert_eq!([first.index(), workers[0].index(), workers[1].index(), last.index()], [0, 1, 2, 3]);
    let (left, right, both) = join(1, || 0, 1, || 0);
    assert_eq!([left.index(), right.index(), both.index()], [0, 1, 2]);
}

#[test]
fn a_bad_count_is_refused_by_name_before_any_buffer_is_made() {
    let init = || -> u8 { unreachable!("a buffer was made") };
    let refused = |argument: &str, limit: usize, make: &dyn Fn(usize)| {
        for count in [0, limit + 1, usize::MAX] {
            let expected = format!("`{argument}` is {count}, but must be 1 to {limit}");
            assert_eq!(panic_message(|| make(count)), expected);
        }
    };
    refused("stages", MAX_NODES, &|n| drop(chain_of(n, 1, init)));
    refused("buffers", MAX_TOKENS, &|n| drop(chain::<_, 2>(n, init)));
    refused("readers", MAX_NODES - 2, &|n| drop(fan_out(n, 1, init)));
    refused("buffers", MAX_TOKENS, &|n| drop(fan_out(1, n, init)));
    refused("left_buffers", MAX_TOKENS, &|n| drop(join(n, init, 1, init)));
    refused("right_buffers", MAX_TOKENS, &|n| drop(join(1, init, n, init)));
    refused("workers", MAX_NODES / 3, &|n| drop(spread(n, 1, init)));
    refused("buffers_each", MAX_TOKENS, &|n| drop(spread(1, n, init)));
    assert!(panic_message(|| chain::<_, 0>(1, init)).starts_with("`N` is 0"));
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_pool_too_large_for_memory_is_refused() {
    let init = || -> [u8; 1 << 17] { unreachable!("a buffer was made") };
    assert!(panic_message(|| chain::<_, 2>(MAX_TOKENS, init)).starts_with("no memory for"));
}

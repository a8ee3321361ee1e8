//! Capacity, order and reservations.

use super::{drain, full, now, parked};
use crate::support::panic_message;
use syncbit::multiqueue::{MAX_CAPACITY, TryRecvError, TrySendError, bounded};

#[test]
fn capacity_is_exact_and_order_is_kept_lap_after_lap() {
    for capacity in (1..=9).chain([100, 128, 129]) {
        let (tx, rx) = full(capacity);
        for next in capacity..capacity * 5 + 3 {
            assert_eq!(tx.try_send(next), Err(TrySendError::Full(next)));
            assert_eq!((tx.len(), tx.free_slots(), tx.capacity()), (capacity, 0, capacity));
            assert_eq!(now(rx.recv()), Ok(next - capacity));
            assert_eq!((rx.len(), rx.free_slots(), rx.capacity()), (capacity - 1, 1, capacity));
            now(tx.send(next)).unwrap();
        }
        drop(parked(tx.send(0)));
        assert_eq!(drain(&rx).len(), capacity);
        assert!(tx.is_empty() && rx.is_empty());
    }
}

#[test]
fn a_capacity_of_zero_is_refused() {
    assert!(panic_message(|| bounded::<u8>(0)).contains("capacity must be at least 1"));
}

#[test]
fn a_capacity_above_the_limit_is_refused_with_both_numbers() {
    for capacity in [MAX_CAPACITY + 1, usize::MAX] {
        let message = panic_message(|| bounded::<()>(capacity));
        assert!(message.contains(&format!("capacity {capacity} is too large")), "{message}");
        assert!(message.contains(&MAX_CAPACITY.to_string()), "{message}");
    }
}

#[test]
fn a_capacity_that_no_memory_holds_panics_and_does_not_abort() {
    let message = panic_message(|| bounded::<[u8; 1 << 20]>(MAX_CAPACITY));
    assert!(message.contains("too large to allocate"), "{message}");
}

#[test]
fn items_of_no_size_and_of_large_alignment_pass() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    let (tx, rx) = bounded(2);
    tx.try_send(Aligned(1)).unwrap();
    tx.try_send_n(Aligned(2), 2).unwrap();
    assert_eq!(drain(&rx), [1, 2, 2].map(Aligned));

    let (tx, rx) = bounded(2);
    tx.try_send(()).unwrap();
    tx.try_send_n((), 3).unwrap();
    assert_eq!(drain(&rx).len(), 4);
}

#[test]
fn a_reservation_takes_a_slot_but_holds_up_no_later_item() {
    for capacity in 2..=5 {
        let (tx, rx) = bounded(capacity);
        let permit = now(tx.reserve()).unwrap();
        for _lap in 0..4 {
            (1..capacity).for_each(|n| now(tx.send(n)).unwrap());
            assert_eq!(tx.try_send(0), Err(TrySendError::Full(0)));
            drop(parked(tx.send(0)));
            assert_eq!(drain(&rx), Vec::from_iter(1..capacity));
        }
        permit.send(9);
        assert_eq!(drain(&rx), [9]);
    }
}

#[test]
fn every_slot_can_be_reserved_and_permits_are_used_in_any_order() {
    let (tx, rx) = bounded(4);
    let [a, b, c, d] = [(); 4].map(|()| tx.try_reserve().unwrap());
    assert_eq!(tx.try_reserve().err(), Some(TrySendError::Full(())));
    assert_eq!((tx.len(), tx.free_slots(), rx.try_recv()), (0, 0, Err(TryRecvError::Empty)));
    d.send('d');
    b.send_n('b', 2);
    c.send_n('c', 0);
    drop(a);
    assert_eq!((tx.len(), tx.free_slots()), (2, 2));
    assert_eq!(drain(&rx), ['d', 'b', 'b']);
}

#[test]
fn nothing_happens_before_the_first_poll() {
    let (tx, rx) = bounded(2);
    tx.try_send(1).unwrap();
    let mut batch = Vec::new();
    drop((tx.send(2), tx.send_n(3, 2), tx.reserve(), rx.recv(), rx.recv_many(&mut batch, 9)));
    assert_eq!((tx.free_slots(), drain(&rx), batch), (1, vec![1], vec![]));
}

#[cfg(target_os = "linux")]
#[test]
fn an_empty_channel_has_touched_little_of_its_memory() {
    let resident_kib = || -> i64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    let before = resident_kib();
    let _channels: Vec<_> = (0..100).map(|_| bounded::<[u64; 32]>(10_000)).collect();
    // They have 414 MiB of slots. The margin is for the tests that run beside this one.
    assert!(resident_kib() - before < 150 * 1024);
}

#[test]
fn a_large_item_makes_no_large_receive_and_passes_on_an_ordinary_stack() {
    type Large = [u8; 64 * 1024];
    crate::support::on_tokio(2, async {
        let (tx, mut rx) = bounded::<Large>(1);
        assert!(size_of_val(&rx.recv()) <= 128);
        tokio::spawn(async move {
            for n in 0..3 {
                // A receiver that has to wait goes deepest.
                tokio::time::sleep(std::time::Duration::from_millis(5)).await;
                assert!(tx.send([n; size_of::<Large>()]).await.is_ok());
            }
        });
        let received = tokio::spawn(async move {
            let first = rx.recv().await.map(|item| item[0]);
            (first, futures::StreamExt::next(&mut rx).await.map(|item| item[0]))
        });
        assert_eq!(received.await.unwrap(), (Ok(0), Some(1)));
    });
}

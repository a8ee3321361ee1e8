//! Items of every size arrive in order, and each is dropped once.

use crate::support::by_hand::{now, parked, woken};
use crate::support::{on_tokio, panic_message};
use std::sync::Arc;
use syncbit::mpsc::{channel, unbounded_channel};
use syncbit::{Semaphore, oneshot};

#[test]
fn items_keep_their_order_across_blocks_at_every_backlog() {
    for capacity in [1, 2, 31, 32, 33, 64, 100] {
        let (tx, mut rx) = channel(capacity);
        let (mut sent, mut got) = (0.., Vec::new());
        for backlog in (1..=capacity).chain((1..capacity).rev()) {
            sent.by_ref().take(backlog).for_each(|n| tx.try_send(Box::new(n)).unwrap());
            assert_eq!((rx.len(), tx.capacity()), (backlog, capacity - backlog));
            got.push(rx.try_recv().unwrap());
            assert_eq!(now(rx.recv_many(&mut got, backlog - 1)), backlog - 1);
        }
        assert!(got.into_iter().map(|n| *n).eq(0..sent.start));
    }
}

#[test]
fn empty_and_overaligned_items_pass() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(512))]
    struct Aligned(u8);
    fn pass<T: Clone + PartialEq + std::fmt::Debug>(item: T) {
        let (tx, mut rx) = unbounded_channel();
        (0..100).for_each(|_| tx.send(item.clone()).unwrap());
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| rx.try_recv().ok())), vec![item; 100]);
    }
    pass(());
    pass(Aligned(7));
}

#[test]
fn an_item_of_64_kib_fits_the_stack_of_a_worker() {
    type Big = [u8; 64 << 10];
    async fn check(rx: &mut syncbit::mpsc::Receiver<Big>) {
        assert_eq!(rx.recv().await.unwrap()[9], 7);
    }
    on_tokio(2, async {
        let (tx, mut rx) = channel::<Big>(1);
        assert!(size_of_val(&rx.recv()) <= 128);
        let other = tx.clone();
        tokio::spawn(async move { other.send([7; 64 << 10]).await.is_ok() });
        tokio::spawn(async move { tx.reserve().await.unwrap().send([7; 64 << 10]) });
        tokio::spawn(async move { (check(&mut rx).await, check(&mut rx).await) }).await.unwrap();
    });
    on_tokio(2, async {
        let (tx, mut rx) = unbounded_channel::<Big>();
        tokio::spawn(async move { (0..9).all(|_| tx.send([7; 64 << 10]).is_ok()) });
        let count = async move { futures::StreamExt::count(&mut rx).await };
        assert_eq!(tokio::spawn(count).await.unwrap(), 9);
    });
}

#[test]
fn a_capacity_is_checked_and_the_largest_can_be_reserved_whole() {
    assert!(panic_message(|| channel::<()>(0)).contains("buffer > 0"));
    assert!(panic_message(|| channel::<()>(Semaphore::MAX_PERMITS + 1)).contains("capacity"));
    let (tx, mut rx) = channel(Semaphore::MAX_PERMITS);
    let mut permits = now(tx.reserve_many(Semaphore::MAX_PERMITS)).unwrap();
    permits.next().unwrap().send(1);
    let mut late = parked(tx.send(2));
    assert_eq!(rx.try_recv(), Ok(1));
    woken(&mut late).unwrap();
}

#[test]
fn a_send_that_is_cancelled_after_its_grant_sends_nothing() {
    let ((tx, mut rx), item) = (channel(1), Arc::new(()));
    tx.try_send(Arc::default()).unwrap();
    let send = parked(tx.send(item.clone()));
    rx.try_recv().unwrap();
    drop(send);
    assert_eq!((rx.len(), tx.capacity(), Arc::strong_count(&item)), (0, 1, 1));
}

#[test]
fn a_caller_whose_request_misses_the_receiver_is_not_left_waiting() {
    let (tx, rx) = channel(2);
    let ((queued, first), (late, second)) = (oneshot::channel::<()>(), oneshot::channel());
    let (mut first, mut second) = (parked(first), parked(second));
    tx.try_send(queued).unwrap();
    let permit = tx.try_reserve().unwrap();
    drop(rx);
    assert!(woken(&mut first).is_err());
    permit.send(late);
    assert!(woken(&mut second).is_err());
    assert_eq!(tx.capacity(), 2);
}

#[test]
fn an_item_whose_drop_panics_does_not_keep_the_rest() {
    struct Item(bool, #[expect(dead_code)] Arc<()>);
    impl Drop for Item {
        fn drop(&mut self) {
            assert!(!self.0, "a bad item");
        }
    }
    let ((tx, rx), alive) = (channel(100), Arc::new(()));
    (0..100).for_each(|n| tx.try_send(Item(n == 40, alive.clone())).unwrap());
    assert_eq!(panic_message(|| drop(rx)), "a bad item");
    assert_eq!((Arc::strong_count(&alive), tx.capacity()), (1, 100));
}

#[test]
fn an_item_may_hold_a_sender_of_its_own_channel() {
    struct Request(#[expect(dead_code)] syncbit::mpsc::OwnedPermit<Request>);
    let (tx, rx) = channel(2);
    tx.try_send(Request(tx.clone().try_reserve_owned().unwrap())).unwrap();
    drop(rx);
    assert_eq!((tx.strong_count(), tx.capacity()), (1, 2));
}

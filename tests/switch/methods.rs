//! Each of tokio's methods is the one that is called, however its value is reached, with the
//! extension traits of `futures` in scope. A method that a trait took over would give another type.
#![allow(unused_imports, unused_mut, reason = "the traits must be in scope, and never picked")]
#![allow(clippy::needless_borrow, reason = "one body serves a value and a reference")]

use super::sync::{self, broadcast, mpsc, oneshot, watch};
use crate::support::{on_tokio, watchdog};
use futures::{FutureExt, SinkExt, StreamExt, TryFutureExt, TryStreamExt};
use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;

/// Runs `$body` with `$it` as a value, a `&mut`, a `Box` and a guard. `$make` also gives `$rest`.
macro_rules! exclusive {
    ($make:expr, |$it:ident, $rest:pat_param| $body:block) => {
        exclusive!(@ $make, $it, $rest, $body, |v| v);
        exclusive!(@ $make, $it, $rest, $body, |v| &mut v);
        exclusive!(@ $make, $it, $rest, $body, |v| Box::new(v));
        exclusive!(@ $make, $it, $rest, $body, |v| Arc::new(sync::Mutex::new(v)).try_lock_owned().unwrap());
    };
    (@ $make:expr, $it:ident, $rest:pat_param, $body:block, |$value:ident| $reach:expr) => {{
        let (mut $value, $rest) = $make;
        let mut $it = $reach;
        $body
    }};
}

/// The same, and as a `&`, a `&mut &` and an `Arc`.
macro_rules! shared {
    ($make:expr, |$it:ident, $rest:pat_param| $body:block) => {
        exclusive!($make, |$it, $rest| $body);
        exclusive!(@ $make, $it, $rest, $body, |v| &v);
        exclusive!(@ $make, $it, $rest, $body, |v| &mut &v);
        exclusive!(@ $make, $it, $rest, $body, |v| Arc::new(v));
    };
}

fn swap<A, B>((a, b): (A, B)) -> (B, A) {
    (b, a)
}

#[test]
fn mpsc_senders() {
    on_tokio(0, async {
        shared!(mpsc::channel(16), |tx, mut rx| {
            let _: Result<(), mpsc::error::SendError<u8>> = tx.send(1).await;
            tx.try_send(2).unwrap();
            tx.send_timeout(3, Duration::from_secs(1)).await.unwrap();
            tx.reserve().await.unwrap().send(4);
            tx.try_reserve().unwrap().send(5);
            tx.reserve_many(1).await.unwrap().for_each(|permit| permit.send(6));
            tx.try_reserve_many(1).unwrap().for_each(|permit| permit.send(7));
            let weak: mpsc::WeakSender<u8> = tx.downgrade();
            let other: mpsc::Sender<u8> = weak.upgrade().unwrap();
            let permit: mpsc::OwnedPermit<u8> = other.reserve_owned().await.unwrap();
            assert!(permit.same_channel(&permit) && permit.same_channel_as_sender(&tx));
            let other: mpsc::Sender<u8> = permit.send(8).try_reserve_owned().unwrap().release();
            assert!(tx.same_channel(&other) && !tx.is_closed());
            assert_eq!((tx.capacity(), tx.max_capacity()), (8, 16));
            assert_eq!([tx.strong_count(), weak.strong_count()], [2; 2]);
            assert_eq!([tx.weak_count(), weak.weak_count()], [1; 2]);
            assert!(std::iter::from_fn(|| rx.try_recv().ok()).eq(1..=8));
            drop(rx);
            let () = tx.closed().await;
            assert_eq!(tx.send(9).await.unwrap_err().0, 9);
        });
        shared!(mpsc::unbounded_channel(), |tx, mut rx| {
            let _ = tx.send(1);
            let other: mpsc::UnboundedSender<u8> = tx.downgrade().upgrade().unwrap();
            assert!(tx.same_channel(&other) && !tx.is_closed());
            assert_eq!((tx.strong_count(), tx.weak_count(), rx.try_recv()), (2, 0, Ok(1)));
            drop(rx);
            let () = tx.closed().await;
        });
    });
}

macro_rules! mpsc_receiver {
    ($name:ident, $channel:expr, $send:ident) => {
        #[test]
        fn $name() {
            on_tokio(0, async {
                shared!(swap($channel), |rx, tx| {
                    tx.$send(1).unwrap();
                    assert!(!rx.is_closed() && !rx.is_empty() && rx.len() == 1);
                    assert_eq!((rx.sender_strong_count(), rx.sender_weak_count()), (1, 0));
                });
                exclusive!(swap($channel), |rx, tx| {
                    (1..=5).for_each(|n| tx.$send(n).unwrap());
                    let mut got = vec![rx.recv().await.unwrap(), rx.try_recv().unwrap()];
                    got.extend(poll_fn(|cx| rx.poll_recv(cx)).await);
                    rx.recv_many(&mut got, 1).await;
                    poll_fn(|cx| rx.poll_recv_many(cx, &mut got, 1)).await;
                    let () = rx.close();
                    assert!(got == [1, 2, 3, 4, 5] && tx.is_closed());
                });
            });
        }
    };
}
mpsc_receiver!(mpsc_receivers, mpsc::channel::<u8>(8), try_send);
mpsc_receiver!(unbounded_receivers, mpsc::unbounded_channel::<u8>(), send);

#[test]
fn oneshot_ends() {
    on_tokio(0, async {
        exclusive!(oneshot::channel::<u8>(), |tx, rx| {
            assert!(!tx.is_closed());
            drop(rx);
            let ((), ()) = (tx.closed().await, poll_fn(|cx| tx.poll_closed(cx)).await);
        });
        exclusive!(swap(oneshot::channel()), |rx, tx| {
            tx.send(1).unwrap();
            let () = rx.close();
            assert!(!rx.is_empty() && !rx.is_terminated() && rx.try_recv() == Ok(1));
        });
    });
}

#[test]
fn watch_ends() {
    on_tokio(0, async {
        shared!(watch::channel(0), |tx, rx| {
            let _ = tx.send(1);
            assert_eq!(tx.send_replace(2), 1);
            tx.send_modify(|n| *n += 1);
            assert!(!tx.send_if_modified(|_| false) && *tx.borrow() == 3);
            assert!(tx.subscribe().same_channel(&rx) && !tx.same_channel(&watch::Sender::default()));
            assert_eq!((tx.receiver_count(), tx.sender_count(), tx.is_closed()), (1, 1, false));
            drop(rx);
            let () = tx.closed().await;
        });
        shared!(swap(watch::channel(0)), |rx, _tx| {
            assert!(*rx.borrow() == 0 && !rx.has_changed().unwrap() && rx.same_channel(&rx));
        });
        exclusive!(swap(watch::channel(0)), |rx, tx| {
            rx.mark_changed();
            rx.changed().await.unwrap();
            tx.send(1).unwrap();
            rx.mark_unchanged();
            assert!(!rx.borrow_and_update().has_changed());
            assert_eq!(*rx.wait_for(|n| *n == 1).await.unwrap(), 1);
        });
    });
}

#[test]
fn broadcast_ends() {
    on_tokio(0, async {
        shared!(broadcast::channel(2), |tx, mut rx| {
            let _ = tx.send(1);
            let weak: broadcast::WeakSender<u8> = tx.downgrade();
            let other: broadcast::Sender<u8> = weak.upgrade().unwrap();
            assert!(tx.same_channel(&other) && tx.subscribe().same_channel(&rx) && !tx.is_empty());
            assert_eq!([tx.len(), tx.receiver_count(), tx.weak_count(), weak.weak_count()], [1; 4]);
            assert_eq!([tx.strong_count(), weak.strong_count()], [2; 2]);
            assert_eq!(rx.try_recv(), Ok(1));
            drop(rx);
            let () = tx.closed().await;
        });
        shared!(swap(broadcast::channel::<u8>(2)), |rx, _tx| {
            assert!(rx.is_empty() && !rx.is_closed() && rx.same_channel(&rx.resubscribe()));
            assert_eq!((rx.len(), rx.sender_strong_count(), rx.sender_weak_count()), (0, 1, 0));
        });
        exclusive!(swap(broadcast::channel(2)), |rx, tx| {
            (1..=2).for_each(|n| _ = tx.send(n));
            assert_eq!((rx.recv().await, rx.try_recv()), (Ok(1), Ok(2)));
        });
    });
}

#[test]
fn a_send_through_an_entry_of_a_map_arrives() {
    let mut rooms = std::collections::HashMap::new();
    let mut member = rooms.entry(1).or_insert_with(|| broadcast::Sender::new(4)).subscribe();
    let _ = rooms.entry(1).or_insert_with(|| broadcast::Sender::new(4)).send("hello");
    assert_eq!(member.try_recv(), Ok("hello"));
}

#[test]
fn locks() {
    on_tokio(0, async {
        shared!((sync::Mutex::new(0), ()), |mutex, _| {
            *mutex.lock().await += 1;
            assert_eq!(*mutex.try_lock().unwrap(), 1);
        });
        shared!((sync::RwLock::with_max_readers(0, 2), ()), |lock, _| {
            *lock.write().await += 1;
            *lock.try_write().unwrap() += 1;
            assert_eq!(*lock.read().await + *lock.try_read().unwrap(), 4);
        });
        exclusive!((sync::Mutex::const_new(1), ()), |mutex, _| { assert_eq!(*mutex.get_mut(), 1) });
        exclusive!((sync::RwLock::const_new(1), ()), |lock, _| { assert_eq!(*lock.get_mut(), 1) });
        assert_eq!(sync::RwLock::new(1).into_inner(), 1);
        shared!((sync::Semaphore::new(6), ()), |permits, _| {
            let mut held = permits.acquire().await.unwrap();
            held.merge(permits.acquire_many(2).await.unwrap());
            held.merge(permits.try_acquire().unwrap());
            permits.try_acquire_many(2).unwrap().forget();
            permits.add_permits(3);
            assert_eq!((permits.forget_permits(1), permits.available_permits()), (1, 2));
            assert_eq!((held.split(1).unwrap().num_permits(), held.num_permits()), (1, 3));
            let () = permits.close();
            assert!(permits.is_closed());
        });
    });
}

#[test]
fn owned_guards_give_their_own_lock_back() {
    use sync::{OwnedRwLockMappedWriteGuard as Mapped, OwnedRwLockReadGuard as Read};
    use sync::{OwnedMutexGuard, OwnedRwLockWriteGuard as Write};
    on_tokio(0, async {
        let lock: Arc<sync::RwLock<[u8]>> = Arc::new(sync::RwLock::new([1, 2]));
        let write: Write<[u8]> = lock.clone().write_owned().await;
        assert!(Arc::ptr_eq(Write::rwlock(&write), &lock));
        let read: Read<[u8], u8> = Read::map(write.downgrade(), |all| &all[1]);
        assert!(Arc::ptr_eq(Read::rwlock(&read), &lock) && lock.clone().read_owned().await[1] == *read);
        drop((read, lock.clone().try_read_owned().unwrap()));
        let part = Write::map(lock.clone().try_write_owned().unwrap(), |all| &mut all[0]);
        assert!(Arc::ptr_eq(Mapped::rwlock(&part), &lock));

        let mutex = Arc::new(sync::Mutex::new(()));
        assert!(Arc::ptr_eq(OwnedMutexGuard::mutex(&mutex.clone().lock_owned().await), &mutex));
        let permits = Arc::new(sync::Semaphore::new(6));
        let _held = [
            permits.clone().acquire_owned().await.unwrap(),
            permits.clone().acquire_many_owned(2).await.unwrap(),
            permits.clone().try_acquire_owned().unwrap(),
            permits.clone().try_acquire_many_owned(2).unwrap(),
        ];
        assert_eq!(permits.available_permits(), 0);
    });
}

#[test]
fn signals_and_cells() {
    on_tokio(0, async {
        shared!((sync::Notify::new(), ()), |notify, _| {
            let (all, ()) = (notify.notified(), notify.notify_waiters());
            all.await;
            notify.notify_one();
            notify.notified().await;
            notify.notify_last();
            assert!(std::pin::pin!(notify.notified()).enable());
        });
        shared!((sync::Barrier::new(1), ()), |barrier, _| {
            assert!(barrier.wait().await.is_leader())
        });
        shared!((sync::OnceCell::new(), ()), |cell, _| {
            assert!(cell.get_or_try_init(|| async { Err(()) }).await.is_err());
            assert_eq!(cell.get_or_init(|| async { 1 }).await, &1);
            assert!(cell.initialized() && cell.set(2).is_err() && cell.get() == Some(&1));
        });
        exclusive!((sync::OnceCell::from(1), ()), |cell, _| {
            assert_eq!((cell.get_mut().copied(), cell.take()), (Some(1), Some(1)));
        });
        shared!((sync::SetOnce::new(), ()), |cell, _| {
            cell.set(1).unwrap();
            assert!(cell.initialized() && cell.get() == Some(cell.wait().await));
        });
    });
}

#[test]
fn blocking_calls() {
    watchdog(|| {
        shared!(mpsc::channel(2), |tx, mut rx| {
            assert_eq!((tx.blocking_send(1), rx.blocking_recv()), (Ok(()), Some(1)));
        });
        exclusive!(swap(mpsc::unbounded_channel()), |rx, tx| {
            (1..=2).for_each(|n| tx.send(n).unwrap());
            assert_eq!((rx.blocking_recv(), rx.blocking_recv_many(&mut Vec::new(), 2)), (Some(1), 1));
        });
        exclusive!(swap(broadcast::channel(1)), |rx, tx| {
            assert_eq!((tx.send(1).unwrap(), rx.blocking_recv()), (1, Ok(1)));
        });
        shared!((sync::Mutex::new(1), ()), |mutex, _| { assert_eq!(*mutex.blocking_lock(), 1) });
        shared!((sync::RwLock::new(1), ()), |lock, _| {
            *lock.blocking_write() += 1;
            assert_eq!(*lock.blocking_read(), 2);
        });
    });
}

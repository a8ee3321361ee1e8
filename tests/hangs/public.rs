//! Hangs that others have reported in public, each re-created in a few lines beside its fix.

use crate::service::{Service, leak, names, pause, service};
use futures::executor::block_on;
use futures::{StreamExt, stream};
use syncbit::sync::{Mutex, Notify, RwLock, mpsc, oneshot, watch};
use tokio::task::{block_in_place, spawn_blocking};

/// kompact, issue 108.
#[test]
fn an_actor_asks_itself() {
    service(|run| async move {
        let (own, mut mailbox) = mpsc::unbounded_channel::<Option<oneshot::Sender<()>>>();
        own.send(None).unwrap();
        run.spawn(async move {
            while let Some(message) = mailbox.recv().await {
                let Some(reply) = message else {
                    let (reply, answer) = oneshot::channel();
                    own.send(Some(reply)).unwrap();
                    if run.is_fixed {
                        drop(run.spawn(answer))
                    } else {
                        answer.await.unwrap()
                    }
                    continue;
                };
                reply.send(()).unwrap();
            }
        });
    })
    .is_reported(&["likely deadlock: a task waits for itself"]);
}

/// chroma, pull request 5283.
#[test]
fn a_dispatcher_and_its_worker_fill_each_others_mailboxes() {
    service(|run| async move {
        let ((to_worker, mut jobs), (to_dispatcher, mut done)) =
            (mpsc::channel(1), mpsc::channel(1));
        run.spawn(async move {
            while let Some(job) = jobs.recv().await {
                let to_dispatcher = to_dispatcher.clone();
                let answer = async move { to_dispatcher.send(job).await.unwrap() };
                if run.is_fixed { drop(run.spawn(answer)) } else { answer.await }
            }
        });
        let dispatcher = run.spawn(async move {
            for batch in [1, 8] {
                for job in 0..batch {
                    to_worker.send(job).await.unwrap();
                }
                for _ in 0..batch {
                    done.recv().await;
                }
            }
        });
        dispatcher.await
    })
    .is_reported(&["likely deadlock: 2 waits"]);
}

/// ironclaw, pull request 905.
#[test]
fn a_read_guard_is_held_across_a_send() {
    let texts = service(|run| async move {
        let (tx, mut rx) = mpsc::channel(1);
        let registry = leak(RwLock::new(tx));
        run.spawn(async move {
            while rx.recv().await.is_some() {
                drop(registry.write().await);
            }
        });
        let producer = run.spawn(async move {
            let guard = registry.read().await;
            let (tx, _guard) = (guard.clone(), Some(guard).filter(|_| !run.is_fixed));
            for event in 0..4 {
                tx.send(event).await.unwrap();
            }
        });
        producer.await
    })
    .is_reported(&["likely deadlock: 2 waits"]);
    assert!(
        names(&texts[1], "let guard = registry.read()") && names(&texts[1], "registry.write()")
    );
}

/// librefang, issue 5126.
#[test]
fn a_lock_is_taken_again_under_block_in_place() {
    service(|run| async move {
        let session = leak(Mutex::new(()));
        let turn = run.spawn(async move {
            let _guard = Some(session.lock().await).filter(|_| !run.is_fixed);
            block_in_place(|| drop(session.blocking_lock()));
        });
        turn.await
    })
    .is_reported(&["deadlock: a task waits for itself"]);
}

/// tokio, issue 4246.
#[test]
fn a_watch_is_borrowed_twice_with_a_send_between() {
    let texts = service(|run| async move {
        let (tx, rx) = watch::channel(0);
        let reader = run.spawn(async move {
            let _first = Some(rx.borrow()).filter(|_| !run.is_fixed);
            std::thread::spawn(move || tx.send(1));
            while *rx.borrow() == 0 {}
        });
        reader.await
    })
    .is_reported(&["deadlock: 2 waits"]);
    for text in texts {
        assert!(
            ["let _first", "tx.send(1)", "while *rx.borrow()"]
                .iter()
                .all(|code| names(&text, code))
        );
        assert!(!text.contains("await the async method"));
    }
}

/// tokio, issue 6450.
#[test]
fn a_buffered_stream_keeps_a_lock_that_its_consumer_wants() {
    service(|run| async move {
        let lock = leak(Mutex::new(()));
        let fetch = |_| async { drop((lock.lock().await, pause().await)) };
        let consumer = run.spawn(async move {
            let mut pages =
                stream::iter(0..3).map(fetch).buffered(if run.is_fixed { 1 } else { 2 });
            while pages.next().await.is_some() {
                drop(lock.lock().await);
            }
        });
        consumer.await
    })
    .is_reported(&["futurelock"]);
}

/// tokio, issue 4588.
#[test]
fn a_std_mutex_is_held_across_an_await() {
    let main = |run: crate::service::Variant| async move {
        let (lock, (tx, mut rx)) = (leak(std::sync::Mutex::new(())), mpsc::channel(1));
        let handle = tokio::runtime::Handle::current();
        let holder = spawn_blocking(move || {
            handle.block_on(async {
                let _guard = Some(lock.lock()).filter(|_| !run.is_fixed);
                rx.recv().await
            })
        });
        pause().await;
        run.spawn(async move { (drop(lock.lock()), tx.send(()).await) });
        holder.await
    };
    Service { workers: 1, main }.is_reported(&["blocked worker"]);
}

/// rapid-gossip-sync-server, issue 32.
#[test]
fn a_callback_blocks_the_workers_on_a_full_channel() {
    let main = |run: crate::service::Variant| async move {
        let (tx, mut rx) = mpsc::channel(1);
        let persister = run.spawn(async move { while rx.recv().await.is_some() {} });
        let on_gossip = move || (0..3).for_each(|message| block_on(tx.send(message)).unwrap());
        run.spawn(
            async move { if run.is_fixed { block_in_place(on_gossip) } else { on_gossip() } },
        );
        persister.await
    };
    let texts = Service { workers: 1, main }.is_reported(&["blocked worker"]);
    assert!(texts.iter().all(|text| names(text, "block_on(tx.send(message))")));
}

/// rust-playground, pull request 1121.
#[test]
fn a_worker_blocks_on_a_task_that_needs_it() {
    let main = |run: crate::service::Variant| async move {
        let (done, finished) = oneshot::channel();
        run.spawn(async { done.send(()) });
        if run.is_fixed { finished.await } else { block_on(finished) }
    };
    Service { workers: 1, main }.is_reported(&["blocked worker"]);
}

/// zbus, issue 289.
#[test]
fn closing_needs_the_lock_under_which_another_task_receives() {
    let texts = service(|run| async move {
        let (tx, rx) = mpsc::channel::<u8>(1);
        let socket = leak(Mutex::new(rx));
        run.spawn(async { socket.lock().await.recv().await });
        pause().await;
        let _tx = Some(tx).filter(|_| !run.is_fixed);
        run.spawn(async { socket.lock().await.close() }).await
    })
    .is_reported(&["long wait for Mutex<Receiver<u8>>"]);
    assert!(names(&texts[0], ".close()") && names(&texts[0], ".recv()"));
}

/// kameo, pull request 84.
#[test]
fn an_actor_fills_its_own_mailbox_before_it_starts() {
    let texts = service(|run| async move {
        let (own, mut mailbox) = mpsc::channel(if run.is_fixed { 2 } else { 1 });
        run.spawn(async move { (own.send(1).await, own.send(2).await, mailbox.recv().await) }).await
    })
    .is_reported(&["long wait for mpsc<i32>"]);
    assert!(texts[0].contains("nobody has tried to receive yet"));
}

/// tokio, issue 2046.
#[test]
fn a_sender_that_is_never_dropped() {
    service(|run| async move {
        let (tx, mut rx) = mpsc::channel::<u8>(1);
        let _kept = [tx.clone(), tx].map(|tx| Some(tx).filter(|_| !run.is_fixed));
        while rx.recv().await.is_some() {}
    })
    .has_hint("the channel still has 2 senders");
}

/// octos, issue 927.
#[test]
fn a_notification_that_comes_before_its_waiter() {
    service(|run| async move {
        let ready = Notify::new();
        let early = run.is_fixed.then(|| ready.notified());
        ready.notify_waiters();
        early.unwrap_or_else(|| ready.notified()).await;
    })
    .has_hint("Notify::notify_waiters at tests");
}

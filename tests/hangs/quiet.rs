//! Healthy services, of which the watchdog says nothing.

use crate::service::{AGE, leak, output, pause, service, silence};
use std::time::Instant;
use syncbit::sync::{Mutex, Notify, RwLock, Semaphore, broadcast, mpsc, oneshot};
use tokio::task::yield_now;

#[test]
fn connections_that_wait_for_shutdown_in_every_way() {
    service(|run| async move {
        let (stop, notify, gate) =
            leak((broadcast::Sender::<()>::new(1), Notify::new(), Semaphore::new(0)));
        let (hub, mut registrations) = mpsc::channel(4);
        run.spawn(async move {
            let mut kept = Vec::new();
            while registrations.recv_many(&mut kept, 9).await > 0 {}
        });
        for hub in vec![hub; 100] {
            run.spawn(async move {
                let ((kick, kicked), mut stop) = (oneshot::channel::<()>(), stop.subscribe());
                hub.send(kick).await.unwrap();
                tokio::join!(stop.recv(), notify.notified(), gate.acquire(), kicked, hub.closed())
            });
        }
    })
    .is_silent_once_fixed();
}

#[test]
fn idle_workers_that_share_a_receiver() {
    service(|run| async move {
        let (_, ours) = leak({
            let (tx, rx) = mpsc::channel::<u8>(1);
            (tx, Mutex::new(rx))
        });
        let (_, tokios) = leak({
            let (tx, rx) = tokio::sync::mpsc::channel::<u8>(1);
            (tx, Mutex::new(rx))
        });
        for _ in 0..4 {
            run.spawn(async { ours.lock().await.recv().await });
            run.spawn(async { tokios.lock().await.recv().await });
        }
    })
    .is_silent_once_fixed();
}

#[test]
fn guards_that_nobody_wants_and_a_pool_in_which_others_come_and_go() {
    service(|run| async move {
        let (lock, pool) = leak((RwLock::new(()), Semaphore::new(2)));
        run.spawn(async { (lock.read().await, pool.acquire().await, silence().await) });
        pause().await;
        for _ in 0..3 {
            run.spawn(async {
                while let Ok(_permit) = pool.acquire().await {
                    drop((lock.read().await, tokio::time::sleep(AGE / 100).await));
                }
            });
        }
    })
    .is_silent_once_fixed();
}

#[test]
fn actors_and_locks_that_keep_every_worker_busy() {
    service(|run| async move {
        let (state, (actor, mut mailbox)) =
            (leak(Mutex::new(0)), mpsc::channel::<oneshot::Sender<u32>>(2));
        run.spawn(async move {
            while let Some(reply) = mailbox.recv().await {
                let _ = reply.send(*state.lock().await);
            }
        });
        let start = Instant::now();
        let clients = vec![actor; 32].into_iter().map(|actor| {
            run.spawn(async move {
                while start.elapsed() < 3 * AGE {
                    let (reply, answer) = oneshot::channel();
                    actor.send(reply).await.unwrap();
                    drop((answer.await, state.lock().await, yield_now().await));
                }
            })
        });
        futures::future::join_all(clients).await
    })
    .is_silent_once_fixed();
}

#[test]
fn a_bad_age_is_named_and_the_service_goes_on() {
    service(|_| async {}).serve_if_asked();
    assert!(
        output(2, "10s", false).starts_with("syncbit: SYNCBIT_WATCHDOG=10s is ignored: it must be")
    );
}

//! Guards and permits that are kept for long.

use crate::service::{AGE, leak, names, pause, service, silence};
use std::sync::Arc;
use syncbit::sync::{Mutex, Semaphore};
use tokio::time::timeout;

#[test]
fn a_permit_that_waits_on_a_silent_socket_while_requests_time_out() {
    let texts = service(|run| async move {
        let pool = leak(Semaphore::new(1));
        run.spawn(async move {
            let _stranded = pool.acquire().await;
            if !run.is_fixed {
                silence().await;
            }
        });
        pause().await;
        for _ in 0..3 {
            run.spawn(timeout(AGE / 10, pool.acquire())).await.unwrap();
        }
    })
    .is_reported(&["long hold: Semaphore #"]);
    assert!(texts.iter().all(|text| names(text, "let _stranded") && text.contains("gave up")));
}

#[test]
fn only_the_hold_at_the_end_of_a_chain_is_blamed_and_its_waits_are_folded() {
    let texts = service(|run| async move {
        let (outer, inner) = leak((Mutex::new(0u8), Mutex::new(0u16)));
        run.spawn(async move {
            let _root = inner.lock().await;
            if !run.is_fixed {
                silence().await;
            }
        });
        pause().await;
        run.spawn(async { drop((outer.lock().await, inner.lock().await)) });
        (0..100).for_each(|_| drop(run.spawn(async { drop(inner.lock().await) })));
        pause().await;
        run.spawn(async { drop(outer.lock().await) });
    })
    .is_reported(&["long hold: Mutex<u16> #"]);
    assert!(names(&texts[0], "let _root") && texts[0].contains("100 waits are at that line"));
}

#[test]
fn an_accept_loop_at_its_limit_is_one_long_wait() {
    let texts = service(|run| async move {
        let limit = Arc::new(Semaphore::new(if run.is_fixed { 9 } else { 4 }));
        run.spawn(async move {
            for _ in 0..8 {
                let permit = limit.clone().acquire_owned().await;
                run.spawn(async { (permit, silence().await) });
            }
        });
    })
    .is_reported(&["long wait for Semaphore #"]);
    assert!(texts.iter().all(|text| !text.contains("cycle") && text.contains("and 3 more")));
}

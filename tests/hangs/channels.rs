//! Cycles through channels.

use crate::service::{leak, names, pause, service, silence};
use futures::{SinkExt, StreamExt};
use syncbit::sync::{Mutex, mpsc, oneshot};

struct Job;
struct Ask(oneshot::Sender<u32>);

async fn ask(actor: &mpsc::Sender<Ask>) -> u32 {
    let (reply, answer) = oneshot::channel();
    actor.send(Ask(reply)).await.ok();
    answer.await.unwrap()
}

#[test]
fn two_actors_that_fill_each_others_mailboxes() {
    let texts = service(|run| async move {
        let room = if run.is_fixed { 100 } else { 1 };
        let ((to_a, a), (to_b, b)) = (mpsc::channel(room), mpsc::channel(room));
        for (mut mailbox, other) in [(a, to_b.clone()), (b, to_a.clone())] {
            run.spawn(async move {
                mailbox.recv().await;
                pause().await;
                for _ in 0..3 {
                    other.send(Job).await.ok();
                }
                while mailbox.recv().await.is_some() {}
            });
        }
        let _ = (to_a.send(Job).await, to_b.send(Job).await);
        pause().await;
        pause().await;
        (0..200).for_each(|_| {
            let to_a = to_a.clone();
            run.spawn(async move { to_a.send(Job).await.is_ok() });
        });
    })
    .is_reported(&["likely deadlock: 2 waits"]);
    for text in texts {
        assert!(text.contains("mpsc<Job> #") && text.contains("200 waits are at that line"));
        assert!(names(&text, "mpsc::channel(room)") && names(&text, "other.send(Job)"));
    }
}

#[test]
fn two_actors_that_ask_each_other() {
    let texts = service(|run| async move {
        let ((to_a, a), (to_b, b)) = (mpsc::channel(8), mpsc::channel(8));
        for (mut mailbox, other, asks) in [(a, to_b, true), (b, to_a.clone(), !run.is_fixed)] {
            run.spawn(async move {
                while let Some(Ask(reply)) = mailbox.recv().await {
                    let _ = reply.send(if asks { ask(&other).await } else { 1 });
                }
            });
        }
        ask(&to_a).await
    })
    .is_reported(&["likely deadlock: 2 waits"]);
    assert!(texts[0].contains("oneshot<u32>") && texts[0].contains("last sent on mpsc<Ask> #"));
}

#[test]
fn a_request_under_a_lock_that_its_actor_needs() {
    service(|run| async move {
        let (state, (actor, mut mailbox)) = (leak(Mutex::new(0)), mpsc::channel(8));
        run.spawn(async move {
            while let Some(Ask(reply)) = mailbox.recv().await {
                let _ = reply.send(*state.lock().await);
            }
        });
        let client = run.spawn(async move {
            let _guard = Some(state.lock().await).filter(|_| !run.is_fixed);
            ask(&actor).await
        });
        client.await
    })
    .is_reported(&["likely deadlock: 2 waits"]);
}

#[test]
fn a_stream_that_is_set_aside_while_its_task_fills_a_sink() {
    service(|run| async move {
        let (mut tx, mut rx) = syncbit::mpsc::channel(if run.is_fixed { 2 } else { 1 });
        let task = run.spawn(async move {
            assert!(futures::poll!(rx.next()).is_pending());
            let _ = (tx.feed(Job).await, tx.feed(Job).await);
        });
        task.await
    })
    .is_reported(&["likely deadlock: a task waits for itself"]);
}

#[test]
fn workers_that_all_send_to_their_own_multiqueue() {
    service(|run| async move {
        let (tx, rx) = syncbit::multiqueue::bounded(if run.is_fixed { 99 } else { 2 });
        tx.send(3).await.unwrap();
        for (tx, rx) in vec![(tx, rx); 2] {
            run.spawn(async move {
                while let Ok(depth) = rx.recv().await {
                    for _ in 0..if depth > 0 { 3 } else { 0 } {
                        tx.send(depth - 1).await.unwrap();
                    }
                }
            });
        }
    })
    .is_reported(&["likely deadlock"]);
}

#[test]
fn an_inversion_of_owned_guards() {
    service(|run| async move {
        let [a, b] = [(); 2].map(|()| std::sync::Arc::new(Mutex::new(())));
        let other_order =
            if run.is_fixed { (a.clone(), b.clone()) } else { (b.clone(), a.clone()) };
        for (first, second) in [(a, b), other_order] {
            run.spawn(async {
                drop((first.lock_owned().await, pause().await, second.lock_owned().await))
            });
        }
    })
    .is_reported(&["likely deadlock: 2 waits"]);
}

#[test]
fn an_actor_that_has_left_its_mailbox_is_a_long_wait_and_no_cycle() {
    let texts = service(|run| async move {
        let (actor, mut mailbox) = mpsc::channel(8);
        run.spawn(async move {
            let Ask(reply) = mailbox.recv().await.unwrap();
            if !run.is_fixed {
                silence().await;
            }
            reply.send(1)
        });
        run.spawn(async move { ask(&actor).await }).await
    })
    .is_reported(&["long wait for oneshot<u32>"]);
    assert!(texts[0].contains("was the last to receive"));
}

//! Races that others have reported in public, each re-created in a few lines beside its fix. Each
//! passes on a plain test runtime.

use crate::support::on_tokio;
use crate::{fails_preempting, passes_preempting};
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex as StdMutex, OnceLock};
use syncbit::explore::Explorer;
use syncbit::sync::{Notify, broadcast, mpsc, oneshot};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

/// `test` takes whether it is fixed. Returns the report.
fn is_found<F: Future<Output = ()> + Send + 'static>(test: fn(bool) -> F, pause: &str) -> String {
    on_tokio(0, test(false));
    passes_preempting(move || test(true));
    let failure = fails_preempting(Explorer::new(), move || test(false));
    let report = failure.to_string();
    assert!(
        failure.repeats() && report.contains(&format!("is paused just {pause} at tests")),
        "{report}"
    );
    report
}

/// uv, pull request 3987.
#[test]
fn a_map_is_checked_before_its_notification_is_awaited() {
    let test = |is_fixed: bool| async move {
        let entry = Arc::new((OnceLock::new(), Notify::new()));
        for _ in 0..50 {
            let (tx, mut rx) = mpsc::channel::<u8>(1);
            tokio::spawn(async move { (std::hint::black_box(&tx), rx.recv().await).1 });
        }
        let theirs = entry.clone();
        tokio::spawn(async move { (theirs.0.set(1), theirs.1.notify_waiters()) });
        let early = is_fixed.then(|| entry.1.notified());
        if entry.0.get().is_none() {
            early.unwrap_or_else(|| entry.1.notified()).await;
        }
    };
    let report = is_found(test, "before `notified`");
    assert!(
        report.lines().nth(1).unwrap().contains("wait for Notify")
            && report.contains("woke nobody"),
        "{report}"
    );
}

/// matrix-rust-sdk, pull request 2801.
#[test]
fn a_notification_is_sent_without_the_lock_that_its_waiter_checks_under() {
    let test = |is_fixed: bool| async move {
        let shared =
            Arc::new((syncbit::sync::Mutex::new(()), AtomicBool::new(false), Notify::new()));
        let theirs = shared.clone();
        tokio::spawn(async move {
            let _guard = if is_fixed { Some(theirs.0.lock().await) } else { None };
            (theirs.1.store(true, SeqCst), theirs.2.notify_waiters())
        });
        let guard = shared.0.lock().await;
        let finished = (!shared.1.load(SeqCst)).then(|| shared.2.notified());
        drop(guard);
        futures::future::OptionFuture::from(finished).await;
    };
    is_found(test, "before `notified`");
}

/// moonlink, pull request 910.
#[test]
fn a_caller_subscribes_to_the_answer_after_it_has_asked() {
    let test = |is_fixed: bool| async move {
        let ((requests, mut inbox), answers) = (mpsc::channel(1), broadcast::Sender::new(1));
        let theirs = answers.clone();
        tokio::spawn(async move { inbox.recv().await.map(|()| theirs.send("done")) });
        let early = is_fixed.then(|| answers.subscribe());
        requests.send(()).await.unwrap();
        early.unwrap_or_else(|| answers.subscribe()).recv().await.unwrap();
    };
    is_found(test, "after `send`");
}

/// jupiter, pull request 20.
#[test]
fn a_listener_reads_its_settings_and_only_then_subscribes_to_changes() {
    let test = |is_fixed: bool| async move {
        let config = Arc::new((StdMutex::new(1), broadcast::Sender::new(1)));
        let theirs = config.clone();
        tokio::spawn(async move {
            *theirs.0.lock().unwrap() = 2;
            theirs.1.send(())
        });
        let early = is_fixed.then(|| config.1.subscribe());
        let seen = *config.0.lock().unwrap();
        let mut changes = early.unwrap_or_else(|| config.1.subscribe());
        if seen != 2 {
            changes.recv().await.unwrap();
        }
    };
    is_found(test, "before `subscribe`");
}

/// p2panda, issue 1041.
#[test]
fn a_receiver_is_replaced_by_resubscribing_and_misses_the_first_event() {
    let test = |is_fixed: bool| async move {
        let (events, first) = broadcast::channel(4);
        tokio::spawn(async move { events.send("started") });
        let mut events = if is_fixed { first } else { first.resubscribe() };
        assert_eq!(events.recv().await, Ok("started"));
    };
    is_found(test, "before `subscribe`");
}

/// isahc, issue 431. Here the request and its reply go over TCP.
#[test]
fn a_request_is_sent_before_its_reply_is_registered() {
    let test = |is_fixed: bool| async move {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        let (mut server, _) = listener.accept().await.unwrap();
        tokio::spawn(async move {
            let id = server.read_u8().await?;
            server.write_u8(id).await
        });
        let pending = Arc::new(StdMutex::new(HashMap::<u8, oneshot::Sender<()>>::new()));
        let ((requests, mut outbox), theirs) = (mpsc::unbounded_channel(), pending.clone());
        tokio::spawn(async move {
            client.write_u8(outbox.recv().await.unwrap()).await.unwrap();
            let id = client.read_u8().await.unwrap();
            let reply = theirs.lock().unwrap().remove(&id);
            reply.expect("a reply came for no request").send(())
        });
        let (reply, answer) = oneshot::channel();
        let mut reply = Some(reply);
        let mut register = || pending.lock().unwrap().extend(reply.take().map(|reply| (7, reply)));
        is_fixed.then(&mut register);
        requests.send(7).unwrap();
        register();
        answer.await.unwrap();
    };
    is_found(test, "after `send`");
}

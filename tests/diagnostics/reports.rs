//! The text, the graph, the watchdog and the profile.

use crate::scene::{AGE, Scene, is_newer_than, kinds, leak, line_at};
use std::collections::HashMap;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use syncbit::diagnostics::StallKind::{Deadlock, LongHold, Waiting};
use syncbit::diagnostics::{Watchdog, profile, start_profile, stop_profile, to_dot};
use syncbit::{Mutex, Notify, Semaphore};

async fn lock_twice() {
    let lock = Mutex::new(HashMap::<String, Vec<u8>>::new());
    let _first = lock.lock().await;
    let _second = lock.lock().await;
}

#[test]
fn the_text_and_the_graph_name_the_task_the_lock_and_both_lines() {
    let scene = Scene::new();
    let task = scene.spawn(lock_twice()).unwrap();
    let stalls = scene.settled(1);
    let wait = &stalls[0].waits()[0];
    let (age, lock) = (wait.age(), wait.resource());
    let (second, first) = (wait.location(), wait.holders()[0].location());
    assert!(lock.to_string().starts_with("Mutex<HashMap<String, Vec<u8>>> #"), "{lock}");
    assert_eq!(
        stalls[0].to_string(),
        format!(
            "deadlock: a task waits for itself
  task {task} has waited {age:.1?} for {lock} in Mutex::lock at {second}
    held by task {task}, from Mutex::lock at {first}"
        )
    );
    assert_eq!(
        to_dot(&stalls),
        format!(
            r#"digraph stalls {{
    "{lock}" -> "task {task}" [label="Mutex::lock\n{first}", color=black, style=dashed];
    "{lock}" [shape=box];
    "task {task}" -> "{lock}" [label="Mutex::lock, {age:.1?}\n{second}", color=red];
}}
"#
        )
    );
}

#[test]
fn stalls_are_oldest_first_and_no_younger_than_asked() {
    let (scene, notify) = (Scene::new(), leak(Notify::new()));
    let old = scene.spawn(notify.notified());
    scene.settled(1);
    let new = scene.spawn(notify.notified());
    let tasks: Vec<_> =
        scene.settled(2).iter().map(|stall| stall.waits()[0].task().tokio_id()).collect();
    assert_eq!(tasks, [old, new]);
    assert!(scene.stalls(Duration::from_secs(3_600)).is_empty());
    assert!(scene.stalls(Duration::MAX).is_empty());
}

#[test]
fn split_and_merged_permits_are_counted() {
    let (scene, permits) = (Scene::new(), leak(Semaphore::new(6)));
    let mut most = permits.try_acquire_many(5).unwrap();
    let _some = most.split(2);
    most.merge(permits.try_acquire().unwrap());
    scene.spawn(permits.acquire());
    let stalls = scene.settled(1);
    let mut held: Vec<_> =
        stalls[0].waits()[0].holders().iter().map(|hold| hold.permits()).collect();
    held.sort_unstable();
    assert_eq!(held, [Some(2), Some(4)]);
}

#[test]
fn the_watchdog_reports_each_stall_once_and_outlives_a_panic() {
    let (scene, (tx, reports)) = (Scene::new(), mpsc::channel());
    let is_ours = is_newer_than(Instant::now());
    let watchdog = Watchdog::start_with(AGE, move |stall| {
        if is_ours(&stall) {
            tx.send(stall).unwrap();
            std::panic::resume_unwind(Box::new(()));
        }
    });
    let next = || reports.recv_timeout(Duration::from_secs(20)).unwrap();
    scene.spawn(lock_twice());
    let first = next();
    scene.spawn(leak(Notify::new()).notified());
    assert_eq!(kinds(&[first, next()]), [Deadlock, Waiting]);
    scene.until(|stalls| stalls.iter().all(|stall| stall.age() > 6 * AGE));
    watchdog.stop();
    assert_eq!(reports.try_recv().unwrap_err(), mpsc::TryRecvError::Disconnected);
}

#[test]
fn the_profile_puts_the_costly_call_first() {
    let (scene, (busy, quiet)) = (Scene::new(), leak((Mutex::new(()), Mutex::new(()))));
    start_profile();
    let slow = busy.blocking_lock();
    let waiters = [(); 3].map(|()| scene.runtime().spawn(async { drop(busy.lock().await) }));
    let stalls = scene.settled(3);
    assert!(stalls[0].waits()[0].holders()[0].age() > Some(AGE));
    drop((slow, quiet.try_lock()));
    scene.runtime().block_on(futures::future::join_all(waiters));
    stop_profile();
    drop(quiet.blocking_lock());

    let table = profile();
    let [waited, held, tried] = table.sites() else { panic!("{table}") };
    assert!(line_at(waited.location).contains("busy.lock()"));
    assert_eq!((waited.waits, held.waits, tried.operation), (3, 0, "Mutex::try_lock"));
    assert!(waited.longest_wait > AGE && waited.total_wait > waited.longest_wait + 2 * AGE);
    assert!(held.longest_hold > AGE && line_at(held.location).starts_with("let slow"));
    let row = table.to_string().lines().nth(1).unwrap().to_string();
    assert!(row.trim().starts_with("3 ") && row.ends_with(&format!("lock at {}", waited.location)));

    start_profile();
    stop_profile();
    assert!(profile().sites().is_empty());
}

#[test]
fn a_callback_gets_every_wait_also_those_that_join_a_long_hold_and_idle_ones() {
    let (scene, (tx, reports), lock) = (Scene::new(), mpsc::channel(), leak(Mutex::new(())));
    let (is_ours, _held) = (is_newer_than(Instant::now()), lock.try_lock());
    let watchdog = Watchdog::start_with(10 * AGE, move |stall| {
        if is_ours(&stall) {
            tx.send(stall).unwrap();
        }
    });
    let stall_of = |task| {
        let mut all =
            std::iter::repeat_with(|| reports.recv_timeout(Duration::from_secs(20)).unwrap());
        let stall =
            all.find(|it| it.waits().iter().any(|wait| wait.task().tokio_id() == task)).unwrap();
        (stall.kind(), stall.is_idle())
    };
    assert_eq!(stall_of(scene.spawn(lock.lock())), (LongHold, false));
    assert_eq!(stall_of(scene.spawn(lock.lock())), (LongHold, false));
    assert_eq!(stall_of(scene.spawn(leak(Notify::new()).notified())), (Waiting, true));
    watchdog.stop();
}

#[test]
fn one_call_of_report_finds_a_blocked_worker_and_a_stranded_permit() {
    let (scene, (unblock, blocked), pool) =
        (Scene::new(), mpsc::channel::<()>(), leak(Semaphore::new(1)));
    let _stranded = pool.try_acquire();
    let request =
        scene.runtime().spawn(async { tokio::time::timeout(AGE, pool.acquire()).await.is_err() });
    assert!(scene.runtime().block_on(request).unwrap());
    scene.spawn(async move { blocked.recv() });
    std::thread::sleep(10 * AGE);
    let text = syncbit::diagnostics::report(5 * AGE);
    let (worker, hold) = (text.find("blocked worker: "), text.find("long hold: Semaphore"));
    assert!(worker.is_some() && worker < hold, "{text}");
    drop(unblock);
}

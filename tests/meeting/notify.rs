use crate::{asleep, now, parked, support, woken};
use futures::task::{ArcWake, waker};
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::Context;
use syncbit::Notify;

#[test]
fn one_notification_is_stored_and_a_broadcast_is_not() {
    let notify = Notify::new();
    notify.notify_one();
    notify.notify_last();
    notify.notify_waiters();
    now(notify.notified());
    drop(parked(notify.notified()));
}

#[test]
fn a_dropped_notification_is_passed_on_the_way_it_came() {
    let notify = Notify::new();
    let [a, mut b, mut c, mut d, e] = [(); 5].map(|()| parked(notify.notified()));
    notify.notify_one();
    notify.notify_last();
    drop((a, e));
    asleep(&mut c);
    woken(&mut b);
    woken(&mut d);
    assert_eq!(notify.waiters(), 1);
}

#[test]
fn an_enabled_future_is_in_line_and_stays_ready() {
    let notify = Arc::new(Notify::new());
    let mut first = pin!(notify.clone().notified_owned());
    assert!(!first.as_mut().enable());
    let mut second = parked(notify.notified());
    notify.notify_one();
    asleep(&mut second);
    assert!(first.as_mut().enable());
    now(first.as_mut());
    now(first);
}

#[test]
fn a_broadcast_is_one_event_even_when_it_wakes_in_batches() {
    static NOTIFY: Notify = Notify::new();
    type Task = tokio_test::task::Spawn<syncbit::futures::Notified<'static>>;
    /// Woken in the first batch, it acts while most of the others are still in line.
    struct Early(Mutex<Vec<Task>>, fn(&mut Vec<Task>));
    impl ArcWake for Early {
        fn wake_by_ref(early: &Arc<Self>) {
            early.1(&mut early.0.lock().unwrap());
        }
    }
    let acts: [fn(&mut Vec<Task>); 3] = [
        |rest| rest.retain_mut(|task| task.poll().is_pending()),
        |rest| (NOTIFY.notify_one(), rest.clear(), now(NOTIFY.notified())).2,
        |rest| *rest = vec![parked(NOTIFY.notified())],
    ];
    support::watchdog(move || {
        for (act, left) in acts.into_iter().zip([0, 0, 1]) {
            let (early, mut first) =
                (Arc::new(Early(Mutex::default(), act)), pin!(NOTIFY.notified()));
            assert!(
                first.as_mut().poll(&mut Context::from_waker(&waker(early.clone()))).is_pending()
            );
            early.0.lock().unwrap().extend((0..100).map(|_| parked(NOTIFY.notified())));
            NOTIFY.notify_waiters();
            assert_eq!((early.0.lock().unwrap().len(), NOTIFY.waiters()), (left, left));
        }
    });
}

//! What holds for any operation. `workers` is 0 on a current-thread runtime.

use crate::adapters::{ALL, Calls};
use crate::subjects::{Call, Subject};
use crate::support::{runtime, spend_budget, watchdog};
use futures::{FutureExt, StreamExt, future, stream};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Wake};
use std::time::{Duration, Instant};
use tokio::task::{LocalSet, unconstrained, yield_now};
use tokio::time::{Sleep, sleep, timeout};

/// Two budgets, and the few calls that may overdraw them.
const TWO_BUDGETS: usize = 256 + 32;
const TICK: Duration = Duration::from_millis(1);

pub async fn a_wait_that_is_cancelled_in_any_way_can_be_retried(new: fn() -> Subject, _: usize) {
    let cancels: [fn(Call) -> Call; 4] = [
        |call| Box::pin(async { assert!(call.now_or_never().is_none()) }),
        |call| Box::pin(async { assert!(timeout(TICK, call).await.is_err()) }),
        |call| Box::pin(async { tokio::select!(() = call => panic!(), () = sleep(TICK) => {}) }),
        |call| {
            Box::pin(async {
                let task = tokio::spawn(call);
                sleep(TICK).await;
                task.abort();
                assert!(task.await.unwrap_err().is_cancelled());
            })
        },
    ];
    let subject = new();
    for cancel in cancels {
        let (call, release) = (subject.blocked)();
        tokio::spawn(cancel(call)).await.unwrap();
        release();
        assert!(unconstrained((subject.ready)()).now_or_never().is_some());
    }
}

pub async fn a_wait_completes_under_every_adapter(new: fn() -> Subject, _: usize) {
    let subject = new();
    for (name, adapter) in ALL {
        let (call, release) = (subject.blocked)();
        let call = Mutex::new(Some(call));
        let task = tokio::spawn(adapter(Arc::new(move || call.lock().unwrap().take())));
        sleep(TICK).await;
        assert!(!task.is_finished(), "under {name}");
        release();
        task.await.unwrap();
    }
}

pub async fn nothing_that_is_ready_is_pending_when_unconstrained(new: fn() -> Subject, _: usize) {
    let subject = new();
    let task = tokio::spawn(async move {
        for _ in 0..3 {
            spend_budget();
            assert!((0..300).all(|_| unconstrained((subject.ready)()).now_or_never().is_some()));
            (subject.ready)().await;
        }
    });
    task.await.unwrap();
}

/// A timer that is overdue, and notes when the runtime's driver gets to it.
struct Overdue {
    fired: Arc<Flag>,
    _timer: Pin<Box<Sleep>>,
}

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

impl Overdue {
    fn new() -> Self {
        let (fired, mut timer) = (Arc::<Flag>::default(), Box::pin(sleep(TICK)));
        if timer.as_mut().poll(&mut Context::from_waker(&fired.clone().into())).is_ready() {
            return Self::new();
        }
        std::thread::sleep(3 * TICK);
        Self { fired, _timer: timer }
    }

    fn has_fired(&self) -> bool {
        self.fired.0.load(SeqCst)
    }
}

/// How many calls `run` completes before an overdue timer fires. Each takes a microsecond or more,
/// so that a budget is as many of them on any runtime.
async fn calls_before_a_timer<F: Future>(subject: Subject, run: impl FnOnce(Calls) -> F) -> usize {
    let state = Arc::new((Overdue::new(), AtomicUsize::new(0)));
    let shared = state.clone();
    run(Arc::new(move || {
        let (state, start) = (shared.clone(), Instant::now());
        while start.elapsed() < Duration::from_micros(1) {}
        let over = state.0.has_fired() || state.1.load(SeqCst) > 20_000;
        let count = move |()| _ = state.1.fetch_add(usize::from(!state.0.has_fired()), SeqCst);
        (!over).then(|| (subject.ready)().map(count).boxed())
    }))
    .await;
    state.1.load(SeqCst)
}

pub async fn a_busy_task_lets_an_overdue_timer_through_under_every_adapter(
    new: fn() -> Subject,
    workers: usize,
) {
    // An idle worker would see to the timer.
    let (_occupied, done) = mpsc::channel::<()>();
    if workers > 0 {
        let (started, has_started) = tokio::sync::oneshot::channel();
        tokio::spawn(async move { (started.send(()), done.recv()) });
        has_started.await.unwrap();
    }
    for (name, adapter) in ALL {
        let count = tokio::spawn(calls_before_a_timer(new(), adapter)).await.unwrap();
        assert!((1..=TWO_BUDGETS).contains(&count), "{count} calls under {name}");
    }
    if workers == 0 {
        let count = watchdog(move || {
            let local = LocalSet::new();
            let task = local.spawn_local(calls_before_a_timer(new(), ALL[0].1));
            runtime(0).block_on(local.run_until(task)).unwrap()
        });
        assert!((1..=TWO_BUDGETS).contains(&count), "{count} calls in a LocalSet");
    }
}

pub async fn a_busy_task_can_be_aborted_and_timed_out(new: fn() -> Subject, workers: usize) {
    for (_, adapter) in ALL {
        let endless = || {
            let subject = new();
            adapter(Arc::new(move || Some((subject.ready)())))
        };
        let timed: Vec<_> = (0..=workers).map(|_| tokio::spawn(timeout(TICK, endless()))).collect();
        assert!(future::try_join_all(timed).await.unwrap().iter().all(Result::is_err));
        let task = tokio::spawn(endless());
        yield_now().await;
        task.abort();
        assert!(task.await.unwrap_err().is_cancelled());
    }
    let (local, subject) = (LocalSet::new(), new());
    let task = local.spawn_local(ALL[0].1(Arc::new(move || Some((subject.ready)()))));
    assert!(timeout(TICK, local.run_until(task)).await.is_err());
}

pub async fn it_ignores_a_spent_budget(new: fn() -> Subject, _: usize) {
    spend_budget();
    assert!((0..300).all(|_| (new().ready)().now_or_never().is_some()));
}

pub async fn a_nested_executor_does_not_hang(new: fn() -> Subject, _: usize) {
    // Tokio's own `select!` would hang there.
    for (_, adapter) in ALL.iter().filter(|(name, _)| *name != "select!") {
        let (subject, left) = (new(), Arc::new(AtomicUsize::new(200)));
        let count = left.clone();
        let calls: Calls = Arc::new(move || {
            count.fetch_update(SeqCst, SeqCst, |n| n.checked_sub(1)).ok().map(|_| (subject.ready)())
        });
        tokio::spawn(async move { futures::executor::block_on(adapter(calls)) }).await.unwrap();
        assert_eq!(left.load(SeqCst), 0);
    }
}

pub async fn a_yield_holds_nothing(new: fn() -> Subject, _: usize) {
    let subject = new();
    let task = tokio::spawn(async move {
        spend_budget();
        let mut yielding = (subject.ready)();
        assert!((0..8).all(|_| (&mut yielding).now_or_never().is_none()));
        (subject.blocked)().1();
        yielding.await;

        // `buffered` polls none of its futures while its consumer waits.
        let mut results = stream::repeat_with(|| (subject.ready)()).take(3_000).buffered(2);
        while results.next().await.is_some() {
            (subject.ready)().await;
        }
    });
    task.await.unwrap();
}

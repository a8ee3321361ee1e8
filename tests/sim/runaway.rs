//! Endless loops that never wait. Wherever in the loop the step limit falls, the machine
//! has to unwind each processor between two operations, and leave the primitive whole.
//!
//! There is one test for each of the crate's modules, and the last checks that they leave out no
//! public function.

use futures::{FutureExt, SinkExt, StreamExt};
use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use syncbit::sim::{self, ErrorKind, Machine, Syncbit, Word};
use syncbit::team::{self, Algorithm};
use syncbit::{
    Barrier, CombiningCounter, Group, Latch, Mutex, Notify, RwLock, RwLockUpgradableReadGuard,
    Semaphore, ShardedRwLock, graph, multiqueue, mutex, pipeline,
};

const LONG: Duration = Duration::from_secs(1);

/// Stops a loop of `round` at many places, on one processor and on three. Each time, `check`
/// must pass, and one more round must work natively.
fn stop(round: impl AsyncFn(), check: impl Fn()) {
    let round = &round;
    for (processors, limit) in (100..116).map(|n| (1, n)).chain((100..108).map(|n| (3, n))) {
        let program = |_| async move {
            loop {
                round().await;
            }
        };
        let machine = Machine::new(processors).seed(limit).step_limit(limit);
        assert_eq!(machine.run(program).unwrap_err().kind(), ErrorKind::StepLimit);
        check();
        assert_eq!(round().now_or_never(), Some(()), "stuck after step {limit}");
    }
}

/// Calls `stop` for each round, all with one check.
macro_rules! stop_each {
    ($check:expr; $($round:expr),+ $(,)?) => {
        $(stop(async || _ = std::hint::black_box($round), $check);)+
    };
}

/// The same for rounds on a handle that only one processor can have at a time.
macro_rules! stop_each_on {
    ($handle:ident; $($round:expr),+ $(,)?) => {
        let handle = RefCell::new($handle);
        $(stop(
            async || match handle.try_borrow_mut().as_deref_mut() {
                Ok($handle) => _ = std::hint::black_box($round),
                Err(_) => sim::work(1),
            },
            || {},
        );)+
    };
}

#[test]
fn raw_operations() {
    let (word, bit) = (Word::new(0), Syncbit::new());
    stop_each!(|| {}; sim::work(1), word.fetch_add(1), bit.test_and_set());
}

#[test]
fn counter() {
    let counter = CombiningCounter::new(0, 8);
    let even = || assert_eq!(counter.load() % 2, 0);
    stop_each!(even; counter.fetch_add(2), counter.fetch_sub(2), counter.load());
}

#[test]
fn mutex() {
    let (lock, other, held) = (Arc::new(Mutex::new(0)), Mutex::new(0), Mutex::new(0));
    let _guard = held.try_lock().unwrap();
    let _ticket = held.enqueue();
    let idle =
        || assert_eq!((lock.is_locked(), other.is_locked(), held.waiters()), (false, false, 1));
    stop_each!(idle;
        lock.lock().await,
        lock.clone().lock_owned().await,
        lock.enqueue().await,
        lock.lock_when(|_| true).await,
        mutex::lock_all([&*lock, &other]).await,
        lock.apply(|count| *count += 1).await,
        lock.try_lock(),
        lock.clone().try_lock_owned(),
        lock.blocking_lock(),
        lock.clone().blocking_lock_owned(),
        lock.blocking_lock_timeout(LONG),
        lock.blocking_lock_when(|_| true),
        lock.blocking_lock_when_timeout(|_| true, LONG),
        lock.blocking_apply(|_| ()),
        held.enqueue(),
        held.waiters(),
        held.is_locked(),
        held.try_lock().unwrap_err(),
        assert!(held.lock().now_or_never().is_none()),
        format!("{held:?}"),
    );
}

#[test]
fn rwlock() {
    let (lock, sharded) = (Arc::new(RwLock::new(())), Arc::new(ShardedRwLock::new(())));
    let idle = || assert!(lock.try_write().is_ok() && sharded.try_write().is_ok());
    macro_rules! on_either {
        ($lock:ident) => {
            stop_each!(idle;
                $lock.read().await,
                $lock.write().await,
                $lock.clone().read_owned().await,
                $lock.clone().write_owned().await,
                $lock.try_read(),
                $lock.try_write(),
                $lock.clone().try_read_owned(),
                $lock.clone().try_write_owned(),
                $lock.blocking_read(),
                $lock.blocking_write(),
                $lock.blocking_read_timeout(LONG),
                $lock.blocking_write_timeout(LONG),
                $lock.is_locked(),
                $lock.is_write_locked(),
                $lock.readers(),
                $lock.waiters(),
            );
        };
    }
    on_either!(lock);
    on_either!(sharded);
    stop_each!(idle;
        lock.write().await.downgrade(),
        RwLockUpgradableReadGuard::upgrade(lock.upgradable_read().await).await,
        RwLockUpgradableReadGuard::blocking_upgrade(lock.blocking_upgradable_read()),
        lock.try_upgradable_read().map(RwLockUpgradableReadGuard::try_upgrade),
        lock.clone().upgradable_read_owned().await,
        lock.blocking_upgradable_read_timeout(LONG),
    );
}

#[test]
fn once() {
    use syncbit::{OnceCell, SetOnce};
    let (empty, full, set) = (OnceCell::<u8>::new(), OnceCell::from(1), SetOnce::from(1));
    let fail = async || Err(());
    stop_each!(|| assert_eq!(empty.get_or_try_init(fail).now_or_never(), Some(Err(())));
        empty.get_or_try_init(fail).await,
        OnceCell::new().get_or_init(async || 1).await,
        full.get_or_init(async || 2).await,
        full.set(2).map_err(|error| (error.is_already_init_err(), error.is_initializing_err())),
        full.initialized(),
        OnceCell::new_with(None).set(1),
        OnceCell::const_new_with(1).take().map(|_| full.get()),
        SetOnce::new().set(1),
        set.wait().await,
        set.blocking_wait(),
        set.blocking_wait_timeout(LONG),
    );
}

#[test]
fn watch() {
    let ((tx, rx), unheard) = (syncbit::watch::channel(0), syncbit::watch::Sender::new(0));
    let marked = || {
        let mut rx = rx.clone();
        rx.mark_changed();
        rx
    };
    stop_each!(|| assert_eq!((tx.send(0), tx.receiver_count(), tx.sender_count()), (Ok(()), 1, 1));
        tx.send(1),
        (drop(rx.borrow()), tx.send_replace(1)),
        tx.send_modify(|n| *n += 1),
        tx.send_if_modified(|_| false),
        tx.clone().feed(1).await,
        tx.borrow(),
        rx.borrow().has_changed(),
        *tx.subscribe().borrow_and_update(),
        marked().changed().await,
        marked().next().await,
        marked().blocking_changed(),
        marked().blocking_changed_timeout(LONG),
        rx.clone().wait_for(|_| true).await.is_ok(),
        rx.clone().blocking_wait_for(|_| true).is_ok(),
        rx.clone().blocking_wait_for_timeout(|_| true, LONG).is_ok(),
        rx.clone().mark_unchanged(),
        rx.has_changed(),
        rx.is_closed(),
        tx.is_closed(),
        tx.sender_count(),
        unheard.closed().await,
        unheard.blocking_closed(),
        unheard.blocking_closed_timeout(LONG),
        format!("{rx:?}"),
        syncbit::watch::channel(0),
    );
}

#[test]
fn broadcast() {
    let (tx, item) = (syncbit::broadcast::Sender::new(2), Arc::new(()));
    let (weak, (other, rx)) = (tx.downgrade(), syncbit::broadcast::channel::<u8>(1));
    let stocked = || (tx.subscribe(), tx.send(Arc::clone(&item))).0;
    stop_each!(|| assert_eq!((Arc::strong_count(&item), tx.receiver_count(), tx.len()), (1, 0, 0));
        stocked(),
        stocked().recv().await,
        stocked().next().await,
        stocked().try_recv(),
        stocked().blocking_recv(),
        stocked().blocking_recv_timeout(LONG),
        other.send(1),
        other.clone().feed(1).await,
        rx.resubscribe(),
        (rx.len(), rx.is_empty(), tx.is_empty()),
        rx.is_closed(),
        (rx.sender_strong_count(), tx.strong_count()),
        (rx.sender_weak_count(), tx.weak_count()),
        weak.upgrade(),
        weak.clone(),
        tx.closed().await,
        tx.blocking_closed(),
        tx.blocking_closed_timeout(LONG),
    );
}

#[test]
fn semaphore() {
    let (sem, spare) = (Arc::new(Semaphore::new(3)), Semaphore::new(1 << 20));
    stop_each!(|| assert_eq!(sem.available_permits(), 3);
        sem.acquire().await,
        sem.acquire_many(2).await,
        sem.clone().acquire_owned().await,
        sem.clone().acquire_many_owned(2).await,
        sem.try_acquire(),
        sem.try_acquire_many(2),
        sem.clone().try_acquire_owned(),
        sem.clone().try_acquire_many_owned(2),
        sem.blocking_acquire(),
        sem.blocking_acquire_many(2),
        sem.clone().blocking_acquire_owned(),
        sem.clone().blocking_acquire_many_owned(2),
        sem.blocking_acquire_timeout(LONG),
        sem.blocking_acquire_many_timeout(2, LONG),
        sem.available_permits(),
        sem.waiters(),
        sem.is_closed(),
        spare.add_permits(1),
        spare.forget_permits(1),
        spare.close(),
    );
}

#[test]
fn barrier() {
    let barrier = Barrier::new(1);
    stop_each!(|| {};
        assert!(barrier.wait().await.is_leader()),
        barrier.arrive(),
        barrier.blocking_wait(),
        barrier.blocking_wait_timeout(LONG),
        barrier.waiters(),
    );
}

#[test]
fn group() {
    let group = Arc::new(Group::new());
    stop_each!(|| assert_eq!(group.size(), 0);
        group.prolog().await.barrier().await,
        group.clone().prolog_owned().await.epilog(),
        group.blocking_prolog(),
        group.blocking_prolog_timeout(LONG),
        group.size(),
        group.waiters(),
    );
    let member = group.blocking_prolog();
    stop_each_on!(member;
        member.barrier().await,
        member.blocking_barrier(),
        member.blocking_barrier_timeout(LONG),
        member.size(),
    );
}

#[test]
fn latch() {
    let (latch, open) = (Latch::new(1 << 20), Latch::new(0));
    stop_each!(|| assert_eq!(latch.waiters(), 0);
        latch.count_down(),
        latch.waiters(),
        latch.is_open(),
        latch.remaining(),
        latch.wait().now_or_never(),
        open.wait().await,
        open.blocking_wait(),
        open.blocking_wait_timeout(LONG),
    );
}

#[test]
fn notify() {
    let notify = Arc::new(Notify::new());
    let stored = || {
        let notify = Notify::new();
        notify.notify_one();
        notify
    };
    stop_each!(|| assert_eq!(notify.waiters(), 0);
        std::pin::pin!(notify.notified()).enable(),
        notify.notified(),
        notify.clone().notified_owned(),
        notify.waiters(),
        notify.notify_waiters(),
        notify.notify_one(),
        notify.notify_last(),
        stored().blocking_notified(),
        stored().blocking_notified_timeout(LONG),
    );
}

#[test]
fn multiqueue() {
    let ((tx, rx), item) = (multiqueue::bounded(8), Arc::new(()));
    let drain = || {
        while rx.try_recv().is_ok() {}
        assert_eq!((Arc::strong_count(&item), tx.free_slots()), (1, 8));
    };
    let item = || Arc::clone(&item);
    stop_each!(drain;
        (tx.send(item()).await, rx.recv().await),
        (tx.send_n(item(), 2).await, rx.recv().await, rx.recv().await),
        (tx.try_send(item()), rx.try_recv()),
        (tx.try_send_n(item(), 2), rx.try_recv(), rx.try_recv()),
        (tx.clone().feed(item()).await, rx.clone().next().await),
        (tx.blocking_send(item()), rx.try_recv()),
        (tx.blocking_send_timeout(item(), LONG), rx.try_recv()),
        tx.send_n(item(), 0).await,
        tx.try_send_n(item(), 0),
        tx.blocking_send_n(item(), 0),
        tx.blocking_send_n_timeout(item(), 0, LONG),
        tx.reserve().await,
        tx.try_reserve(),
        tx.blocking_reserve(),
        tx.blocking_reserve_timeout(LONG),
        rx.recv().now_or_never(),
        rx.try_recv(),
        (tx.len(), rx.len()),
        (tx.is_empty(), rx.is_empty()),
        (tx.is_closed(), rx.is_closed()),
        (tx.free_slots(), rx.free_slots()),
        tx.clone(),
        rx.clone(),
        format!("{rx:?}"),
        multiqueue::bounded::<()>(1),
    );
    let (endless, rx) = multiqueue::bounded(1);
    endless.try_send_n((), usize::MAX).unwrap();
    stop_each!(|| {};
        rx.recv_indexed().await,
        rx.recv_many(&mut Vec::new(), 2).await,
        rx.try_recv_indexed(),
        rx.blocking_recv(),
        rx.blocking_recv_indexed(),
        rx.blocking_recv_many(&mut Vec::new(), 2),
        rx.blocking_recv_timeout(LONG),
        rx.blocking_recv_indexed_timeout(LONG),
        rx.blocking_recv_many_timeout(&mut Vec::new(), 2, LONG),
        rx.close(),
    );
}

#[test]
fn mpsc() {
    use syncbit::mpsc::{channel, unbounded_channel};
    let ((tx, rx), (free, free_rx)) = (channel::<()>(8), unbounded_channel());
    let (weak, buffer) = (tx.downgrade(), Vec::new);
    stop_each!(|| assert_eq!((tx.capacity(), tx.strong_count(), tx.weak_count()), (8, 1, 1));
        tx.reserve().await,
        tx.reserve_many(2).await,
        tx.clone().reserve_owned().await.unwrap().release(),
        (tx.try_reserve(), tx.max_capacity()),
        tx.try_reserve_many(2),
        tx.clone().try_reserve_owned().unwrap().same_channel_as_sender(&tx),
        tx.blocking_reserve(),
        tx.blocking_reserve_timeout(LONG),
        (tx.closed().now_or_never(), free.closed().now_or_never()),
        (tx.is_closed(), free.is_closed()),
        (tx.capacity(), rx.capacity()),
        (tx.strong_count(), tx.weak_count(), rx.sender_strong_count(), rx.sender_weak_count()),
        tx.downgrade(),
        weak.upgrade(),
        (rx.len(), rx.is_empty(), rx.is_closed()),
        (channel::<()>(1), unbounded_channel::<()>()),
    );
    // `send_timeout` needs tokio's timer, which a machine lacks.
    let (tx, rx) = channel(1 << 20);
    stop_each!(|| assert_eq!(rx.len() + tx.capacity(), 1 << 20);
        tx.send(()).await,
        tx.try_send(()),
        tx.blocking_send(()),
        tx.blocking_send_timeout((), LONG),
        tx.clone().feed(()).await,
    );
    let rx = free_rx;
    stop_each_on!(rx;
        (free.send(()), rx.recv().await),
        (free.send(()), rx.next().await),
        (free.send(()), rx.recv_many(&mut buffer(), 2).await),
        (free.send(()), rx.blocking_recv()),
        (free.send(()), rx.blocking_recv_many(&mut buffer(), 2)),
        (free.send(()), rx.blocking_recv_timeout(LONG)),
        (free.send(()), rx.blocking_recv_many_timeout(&mut buffer(), 2, LONG)),
        rx.try_recv(),
        std::future::poll_fn(|cx| rx.poll_recv_many(cx, &mut buffer(), 1)).now_or_never(),
        rx.close(),
        std::future::poll_fn(|cx| rx.poll_recv(cx)).await,
    );
}

#[test]
fn oneshot() {
    use syncbit::oneshot::channel;
    let sent = || {
        let (tx, rx) = channel();
        tx.send(Box::new(0)).map(|()| rx).unwrap()
    };
    stop_each!(|| {}; channel::<()>(), sent().await, sent().blocking_recv());
    stop_each!(|| {}; sent().blocking_recv_timeout(LONG));
    let (tx, rx) = channel::<()>();
    stop_each_on!(rx; rx.try_recv(), (rx.is_empty(), rx.is_terminated()), rx.close());
    stop_each_on!(tx;
        tx.is_closed(),
        tx.closed().await,
        std::future::poll_fn(|cx| tx.poll_closed(cx)).await,
    );
}

#[test]
fn pipeline() {
    let [stage] = pipeline::chain(2, || ());
    stop_each_on!(stage;
        stage.acquire().await.unwrap().pass_on(),
        stage.acquire().await,
        stage.try_acquire(),
        stage.blocking_acquire(),
        stage.blocking_acquire_timeout(LONG),
        stage.acquire_batch(2).await.unwrap().pass_on_first(1),
        stage.try_acquire_batch(2),
        stage.blocking_acquire_batch(2),
    );
    stop_each!(|| {};
        pipeline::chain_of(2, 1, || ()),
        pipeline::fan_out(1, 1, || ()),
        pipeline::join(1, || (), 1, || ()),
        pipeline::spread(1, 1, || ()),
    );
}

#[test]
fn graph() {
    let build = || {
        let mut builder = graph::Builder::new();
        let id = builder.process("clock");
        builder.node(id, "tick");
        (builder.build().unwrap(), id)
    };
    let (mut graph, id) = build();
    let process = graph.take(id);
    stop_each!(|| {}; build(), graph.to_dot());
    stop_each_on!(process;
        process.acquire().await.unwrap().pass_on(),
        process.acquire().await,
        process.try_acquire(),
        process.blocking_acquire(),
        process.blocking_acquire_timeout(LONG),
    );
}

#[test]
fn team() {
    for &algorithm in Algorithm::ALL {
        let alone = team::barrier_with(1, algorithm).remove(0);
        stop_each_on!(alone;
            alone.wait().await.unwrap(),
            alone.blocking_wait(),
            alone.blocking_wait_timeout(LONG),
        );
    }
    stop_each!(|| {}; team::barrier(3));
}

/// Functions that take no step on a machine, or use up a value that took one to make.
const CANNOT_LOOP: &str = "
    capacity carry const_new const_with_max_readers downgrade_map edge forget get get_mut index
    into_inner into_mapped is_leader iter iter_mut kind len max_size merge monitor mutex name new
    node nodes num_permits panicked pool position process rank reads rwlock same_channel semaphore
    split stage team_size try_downgrade_map with_fairness with_max_readers with_policy
    with_policy_and_max_readers writes map try_map
    batch bottleneck busy filter filter_map from_blocking_iter from_iter from_stream items location
    map_blocking spawn_with stages then then_unordered try_batch try_filter try_filter_map
    try_map_blocking try_then try_then_unordered window workers cancel fail_fast flat_map_iter
    in_context rate_limit stop_when then_by_key then_with throttled try_flat_map_iter
    try_then_by_key try_then_with";

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[test]
fn every_public_function_is_in_the_test_of_its_module() {
    let (source, mut checked) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), 0);
    let tests: Vec<_> = include_str!("runaway.rs").split("\nfn ").skip(1).collect();
    for file in walkdir::WalkDir::new(&source).into_iter().map(|entry| entry.unwrap().into_path()) {
        let path = file.strip_prefix(&source).unwrap().with_extension("");
        let mut modules = path.iter().map(|part| part.to_str().unwrap());
        if !file.is_file()
            || modules.clone().any(|module| ["sim", "diagnostics", "explore"].contains(&module))
        {
            continue;
        }
        let test =
            modules.find_map(|module| tests.iter().find(|test| words(test).next() == Some(module)));
        for line in std::fs::read_to_string(&file).unwrap().lines().map(str::trim_start) {
            let function = line.strip_prefix("pub fn ").or(line.strip_prefix("pub const fn "));
            if let Some(name) = function.and_then(|rest| words(rest).next()) {
                let mut covered = words(CANNOT_LOOP).chain(words(test.unwrap_or(&"")));
                assert!(covered.any(|word| word == name), "{name} of {}", file.display());
                checked += 1;
            }
        }
    }
    assert!(checked > 200, "{checked}");
}

//! One scenario that uses every primitive, on each kind of executor.
#![cfg(not(loom))]

mod support;

use futures::future::{BoxFuture, FutureExt, join_all};
use std::sync::Arc;
use syncbit::{Barrier, Group, Latch, Mutex, Notify, RwLock, Semaphore, ShardedRwLock};
use syncbit::{multiqueue, pipeline, team};

const WORKERS: usize = 4;
const ROUNDS: usize = 300;

struct World {
    count: Mutex<usize>,
    plain: RwLock<usize>,
    sharded: ShardedRwLock<usize>,
    permits: Semaphore,
    barrier: Barrier,
    group: Group,
    baton: Notify,
    finished: Latch,
}

async fn worker(world: Arc<World>, mut me: team::Participant, results: multiqueue::Sender<usize>) {
    for round in 1..=ROUNDS {
        let _permit = world.permits.acquire().await.unwrap();
        world.count.apply(|count| *count += 1).await;
        *world.count.enqueue().await += 1;
        *world.plain.write().await += 1;
        *world.sharded.write().await += 1;
        world.baton.notified().await;
        world.baton.notify_one();
        world.group.prolog().await.barrier().await;
        drop(_permit);

        world.barrier.wait().await;
        assert_eq!(*world.count.lock().await, 2 * WORKERS * round);
        assert_eq!(*world.plain.read().await, WORKERS * round);
        assert_eq!(*world.sharded.read().await, WORKERS * round);
        me.wait().await.unwrap();
        results.send_n(round, 2).await.unwrap();
    }
    world.finished.count_down();
}

/// Tasks that all end, and panic if anything is wrong.
fn scenario() -> Vec<BoxFuture<'static, ()>> {
    let world = Arc::new(World {
        count: Mutex::new(0),
        plain: RwLock::new(0),
        sharded: ShardedRwLock::new(0),
        permits: Semaphore::new(2),
        barrier: Barrier::new(WORKERS),
        group: Group::new(),
        baton: Notify::new(),
        finished: Latch::new(WORKERS),
    });
    world.baton.notify_one();
    let (tx, rx) = multiqueue::bounded(2);
    let [mut fill, mut drain] = pipeline::chain(2, || 0);
    let workers = team::barrier(WORKERS).into_iter();
    let mut tasks: Vec<_> =
        workers.map(|me| worker(world.clone(), me, tx.clone()).boxed()).collect();
    tasks.push(Box::pin(async move {
        while let Ok(value) = rx.recv().await {
            let mut slot = fill.acquire().await.unwrap();
            *slot = value;
            slot.pass_on();
        }
    }));
    tasks.push(Box::pin(async move {
        let mut sum = 0;
        while let Ok(slot) = drain.acquire().await {
            sum += *slot;
            slot.pass_on();
        }
        world.finished.wait().await;
        assert_eq!(sum, WORKERS * ROUNDS * (ROUNDS + 1));
    }));
    tasks
}

async fn spawn_on_tokio() {
    scenario().into_iter().collect::<tokio::task::JoinSet<_>>().join_all().await;
}

#[test]
fn on_tokio_with_several_threads() {
    support::on_tokio(3, spawn_on_tokio());
}

#[test]
fn on_tokio_with_one_thread() {
    support::watchdog(|| {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(spawn_on_tokio());
    });
}

#[test]
fn on_the_executor_of_futures() {
    use futures::task::SpawnExt;
    support::watchdog(|| {
        let mut pool = futures::executor::LocalPool::new();
        scenario().into_iter().for_each(|task| pool.spawner().spawn(task).unwrap());
        pool.run();
    });
}

#[test]
fn on_an_executor_nested_in_a_tokio_task() {
    support::on_tokio(1, async { futures::executor::block_on(join_all(scenario())) });
}

#[test]
fn on_smol() {
    support::watchdog(|| smol::block_on(join_all(scenario().into_iter().map(smol::spawn))));
}

#[test]
fn on_plain_threads() {
    support::watchdog(|| {
        std::thread::scope(|scope| {
            for task in scenario() {
                scope.spawn(|| futures::executor::block_on(task));
            }
        });
    });
}

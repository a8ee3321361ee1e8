//! For each waiting operation: a call that need not wait, and one that has to.

mod sharing;

use futures::FutureExt;
use futures::future::BoxFuture;
use std::sync::Arc;

/// One operation, which lets go of whatever it got as it completes.
pub type Call = BoxFuture<'static, ()>;
/// Lets a blocked call through.
pub type Release = Box<dyn FnOnce() + Send>;

#[derive(Clone)]
pub struct Subject {
    pub ready: Arc<dyn Fn() -> Call + Send + Sync>,
    pub blocked: Arc<dyn Fn() -> (Call, Release) + Send + Sync>,
}

/// All calls share one primitive, which `hold` blocks until its result is dropped.
fn shared<P: Send + Sync + 'static, H: Send + 'static, F: Future + Send + 'static>(
    primitive: P,
    hold: fn(Arc<P>) -> H,
    call: fn(Arc<P>) -> F,
) -> Subject {
    let primitive = Arc::new(primitive);
    let other = primitive.clone();
    let blocked = move || -> (Call, Release) {
        let held = hold(other.clone());
        (call(other.clone()).map(drop).boxed(), Box::new(move || drop(held)))
    };
    let ready = move || call(primitive.clone()).map(drop).boxed();
    Subject { ready: Arc::new(ready), blocked: Arc::new(blocked) }
}

/// Each call has a primitive of its own. What its release returns lives until the call is over.
fn fresh<F, R, K>(make: fn() -> (F, R)) -> Subject
where
    F: Future + Send + 'static,
    R: FnOnce() -> K + Send + 'static,
    K: Send + 'static,
{
    let blocked = move || -> (Call, Release) {
        let ((call, release), (keep, kept)) = (make(), std::sync::mpsc::channel());
        (call.map(move |_| drop(kept)).boxed(), Box::new(move || _ = keep.send(release())))
    };
    let ready = move || {
        let (call, release) = blocked();
        release();
        call
    };
    Subject { ready: Arc::new(ready), blocked: Arc::new(blocked) }
}

/// Polls `future` once, whatever the budget.
fn poll_once<F: Future>(future: F) -> Option<F::Output> {
    tokio::task::unconstrained(future).now_or_never()
}

fn pair<T>(value: T) -> (Arc<T>, Arc<T>) {
    let shared = Arc::new(value);
    (shared.clone(), shared)
}

/// The subjects that both libraries have.
macro_rules! common {
    () => {
        pub fn lock() -> Subject {
            shared(sync::Mutex::new(()), |m| m.try_lock_owned().unwrap(), |m| m.lock_owned())
        }

        pub fn read() -> Subject {
            shared(sync::RwLock::new(()), |l| l.try_write_owned().unwrap(), |l| l.read_owned())
        }

        pub fn write() -> Subject {
            shared(sync::RwLock::new(()), |l| l.try_read_owned().unwrap(), |l| l.write_owned())
        }

        pub fn acquire() -> Subject {
            shared(sync::Semaphore::new(1), |s| s.try_acquire_owned(), |s| s.acquire_owned())
        }

        pub fn notified() -> Subject {
            fresh(|| {
                let (ours, theirs) = pair(sync::Notify::new());
                (ours.notified_owned(), move || theirs.notify_waiters())
            })
        }

        pub fn barrier() -> Subject {
            fresh(|| {
                let (ours, theirs) = pair(sync::Barrier::new(2));
                let mut other = Box::pin(async move { theirs.wait().await });
                (async move { ours.wait().await }, move || (poll_once(&mut other), other))
            })
        }
    };
}

pub mod theirs {
    use super::*;
    use tokio::sync;

    sharing::sharing!();
    common!();
    crate::mpsc::mpsc_subjects!();
}

pub mod ours {
    use super::*;
    use futures::{SinkExt, StreamExt};
    use sync::multiqueue::{Receiver, Sender, bounded};
    use sync::team::Algorithm;
    use sync::{Mutex, OwnedRwLockUpgradableReadGuard, RwLock, ShardedRwLock, mutex, pipeline};
    use syncbit as sync;

    sharing::sharing!();
    sharing::sharing_adapters!();
    common!();
    crate::mpsc::mpsc_subjects!();

    fn on_mutex<F: Future + Send + 'static>(call: fn(Arc<Mutex<u8>>) -> F) -> Subject {
        shared(Mutex::new(0), |m| m.try_lock_owned().unwrap(), call)
    }

    pub fn lock_eventual() -> Subject {
        let lock = Mutex::with_fairness((), mutex::Fairness::Eventual);
        shared(lock, |m| m.try_lock_owned().unwrap(), |m| m.lock_owned())
    }

    pub fn enqueue() -> Subject {
        on_mutex(|m| async move { drop(m.enqueue().await) })
    }

    pub fn apply() -> Subject {
        on_mutex(|m| async move { m.apply(|_| ()).await })
    }

    pub fn lock_when() -> Subject {
        on_mutex(|m| async move { drop(m.lock_when(|_| true).await) })
    }

    pub fn lock_all() -> Subject {
        on_mutex(|m| async move { drop(mutex::lock_all([&*m, &Mutex::new(0)]).await) })
    }

    pub fn write_fifo() -> Subject {
        let lock = RwLock::with_policy((), sync::rwlock::Policy::Fifo);
        shared(lock, |l| l.try_write_owned().unwrap(), |l| l.write_owned())
    }

    pub fn upgrade() -> Subject {
        let call = |l: Arc<RwLock<()>>| {
            l.upgradable_read_owned().then(OwnedRwLockUpgradableReadGuard::upgrade)
        };
        shared(RwLock::new(()), |l| l.try_read_owned().unwrap(), call)
    }

    pub fn sharded_read() -> Subject {
        shared(ShardedRwLock::new(()), |l| l.try_write_owned().unwrap(), |l| l.read_owned())
    }

    pub fn sharded_write() -> Subject {
        shared(ShardedRwLock::new(()), |l| l.try_read_owned().unwrap(), |l| l.write_owned())
    }

    pub fn arrive() -> Subject {
        fresh(|| {
            let (ours, theirs) = pair(sync::Barrier::new(2));
            (async move { ours.arrive().await }, move || std::mem::forget(theirs.arrive()))
        })
    }

    pub fn latch() -> Subject {
        fresh(|| {
            let (ours, theirs) = pair(sync::Latch::new(1));
            (async move { ours.wait().await }, move || theirs.count_down())
        })
    }

    pub fn prolog() -> Subject {
        shared(sync::Group::new(), |g| poll_once(g.prolog_owned()).unwrap(), |g| g.prolog_owned())
    }

    pub fn group_barrier() -> Subject {
        fresh(|| {
            let group = Arc::new(sync::Group::new());
            let running = poll_once(group.prolog());
            let mut next = [(); 2].map(|()| Box::pin(group.clone().prolog_owned()));
            assert!(next.iter_mut().all(|prolog| poll_once(prolog).is_none()));
            drop(running);
            let [mut ours, theirs] = next.map(|prolog| poll_once(prolog).unwrap());
            (async move { ours.barrier().await }, move || drop(theirs))
        })
    }

    fn full<F>(call: fn(Sender<u8>) -> F) -> (F, impl FnOnce() -> Receiver<u8>) {
        let (tx, rx) = bounded(1);
        tx.try_send(0).unwrap();
        (call(tx), move || (rx.try_recv(), rx).1)
    }

    fn empty<F>(call: fn(Receiver<u8>) -> F) -> (F, impl FnOnce()) {
        let (tx, rx) = bounded(1);
        (call(rx), move || _ = tx.try_send(1))
    }

    pub fn send() -> Subject {
        fresh(|| full(|tx| async move { tx.send(1).await.unwrap() }))
    }

    pub fn send_n() -> Subject {
        fresh(|| full(|tx| async move { tx.send_n(1, 2).await.unwrap() }))
    }

    pub fn sink() -> Subject {
        fresh(|| full(|mut tx| async move { tx.feed(1).await.unwrap() }))
    }

    pub fn reserve() -> Subject {
        struct Filled(Arc<(Sender<u8>, Receiver<u8>)>);
        impl Drop for Filled {
            fn drop(&mut self) {
                self.0.1.try_recv().unwrap();
            }
        }
        let fill = |ends: Arc<(Sender<u8>, _)>| ends.0.try_send(0).map(|()| Filled(ends)).unwrap();
        shared(bounded(1), fill, |ends| async move { drop(ends.0.reserve().await.unwrap()) })
    }

    pub fn recv() -> Subject {
        fresh(|| empty(|rx| async move { rx.recv().await.unwrap() }))
    }

    pub fn recv_many() -> Subject {
        fresh(|| empty(|rx| async move { assert_eq!(rx.recv_many(&mut Vec::new(), 2).await, 1) }))
    }

    pub fn stream() -> Subject {
        fresh(|| empty(|mut rx| async move { rx.next().await.unwrap() }))
    }

    pub fn mpsc_sink() -> Subject {
        fresh(|| {
            let (mut tx, mut rx) = sync::mpsc::channel(1);
            tx.try_send(0).unwrap();
            (async move { tx.feed(1).await.unwrap() }, move || (rx.try_recv(), rx))
        })
    }

    fn starved<F>(call: fn(pipeline::Stage<u8>) -> F) -> (F, impl FnOnce()) {
        let [mut first, second] = pipeline::chain(1, || 0);
        (call(second), move || _ = first.try_acquire().map(|slot| slot.pass_on()))
    }

    pub fn stage() -> Subject {
        fresh(|| starved(|mut stage| async move { stage.acquire().await.unwrap().pass_on() }))
    }

    pub fn batch() -> Subject {
        fresh(|| {
            starved(|mut stage| async move { stage.acquire_batch(2).await.unwrap().pass_on() })
        })
    }

    /// A flow that has given one item. Its one task is polled by hand.
    pub fn flow() -> Subject {
        fresh(|| {
            let ((tx, rx), (spawn, spawned)) = (bounded(1), std::sync::mpsc::channel());
            let mut flow = pipeline::from_stream(rx).spawn_with(move |task| _ = spawn.send(task));
            assert!(poll_once(flow.next()).is_none());
            let mut task = spawned.recv().unwrap();
            let mut feed = move || _ = (tx.try_send(1), poll_once(&mut task));
            feed();
            assert!(poll_once(flow.next()).is_some());
            (async move { flow.next().await.unwrap() }, move || (feed(), feed).1)
        })
    }

    pub fn process() -> Subject {
        fresh(|| {
            let mut builder = sync::graph::Builder::new();
            let ids = ["first", "second"].map(|name| builder.process(name));
            let [a, b] = ids.map(|id| builder.node(id, "step"));
            builder.edge(a, b, 0);
            builder.edge(b, a, 1);
            let mut graph = builder.build().unwrap();
            let [mut first, mut second] = ids.map(|id| graph.take(id));
            let call = async move { second.acquire().await.unwrap().pass_on() };
            (call, move || _ = first.try_acquire().map(|firing| firing.pass_on()))
        })
    }

    fn team_of(algorithm: Algorithm) -> (impl Future, impl FnOnce() -> sync::team::Participant) {
        let [mut ours, mut theirs] = sync::team::barrier_with(2, algorithm).try_into().unwrap();
        (async move { ours.wait().await.unwrap() }, move || (poll_once(theirs.wait()), theirs).1)
    }

    pub fn team() -> Subject {
        fresh(|| team_of(Algorithm::Barrier1))
    }

    pub fn combining_team() -> Subject {
        fresh(|| team_of(Algorithm::CombiningTree))
    }
}

//! Where a flow's tasks run.

use crate::wait::block_on;
use crate::wait::scheduler::Background;
use std::pin::Pin;
use std::thread;

/// One of the tasks of a [`Flow`](super::Flow), as
/// [`spawn_with`](super::Flow::spawn_with) hands it to an executor.
pub type FlowTask = Pin<Box<dyn Future<Output = ()> + Send>>;

/// What a stage's work runs on.
#[derive(Clone, Copy)]
pub(super) enum Host {
    Task,
    /// Not tokio's blocking pool: a worker that waited there for its next item would keep a paused
    /// clock from advancing, and could use up the pool.
    Thread,
}

/// The user's way to spawn, or else tokio's.
#[derive(Default)]
pub(super) struct Spawner(pub(super) Option<Box<dyn FnMut(FlowTask) + Send>>);

impl Spawner {
    pub(super) fn spawn(&mut self, host: Host, task: impl Future<Output = ()> + Send + 'static) {
        let task: FlowTask = Box::pin(task);
        match (host, &mut self.0, Background::current()) {
            (Host::Task, Some(spawn), _) => spawn(task),
            (Host::Task, None, Some(runtime)) => runtime.spawn(task),
            (Host::Task, None, None) => panic!(
                "a `Flow` has nowhere to run: poll it in a tokio runtime, with syncbit's feature \
                 `tokio`, or give it an executor with `spawn_with`"
            ),
            (Host::Thread, _, runtime) => {
                let run = move || match runtime {
                    Some(runtime) => runtime.enter(|| block_on(task)),
                    None => block_on(task),
                };
                let thread = thread::Builder::new().name("syncbit-flow".into());
                thread.spawn(run).expect("a `Flow` could not start a thread");
            }
        }
    }
}

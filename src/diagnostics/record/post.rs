//! The runtimes that waits run on, so that their workers can be watched.
//!
//! A runtime's handle keeps its memory and its file descriptors, so it must be let go of when the
//! runtime ends. A worker's thread ends then too, and keeps a post until it does. The thread of a
//! current-thread runtime lives on, so it has one only while waits that it began are open.

use super::clock;
use super::context::{ThreadState, lock};
use super::runtime::{self, Pulse, Runtime};
use std::cell::{Cell, OnceCell};
use std::sync::Mutex;

static POSTS: [Post; 256] = [const { Post(Mutex::new(None)) }; 256];

pub(super) struct Post(Mutex<Option<Watched>>);

struct Watched {
    runtime: Runtime,
    thread: u64,
    users: usize,
    workers: Vec<Option<Stretch>>,
}

/// A worker that has shown the same pulse at each look since then.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub(crate) pulse: Pulse,
    pub(crate) since: u64,
}

/// A look at the runtime of one thread.
pub(crate) struct Reading {
    pub(crate) thread: u64,
    pub(crate) is_multi_thread: bool,
    /// `None` for a worker that is parked.
    pub(crate) workers: Vec<Option<Stretch>>,
}

struct LeaveAtExit(Option<&'static Post>);

impl Drop for LeaveAtExit {
    fn drop(&mut self) {
        self.0.inspect(|post| post.leave());
    }
}

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
    static AT_EXIT: OnceCell<LeaveAtExit> = const { OnceCell::new() };
    /// Where the search for this thread's post begins.
    static LAST_USED: Cell<usize> = const { Cell::new(0) };
}

/// Has the caller's runtime watched. If that returns a post, the caller must `leave` it.
#[inline]
pub(super) fn enter() -> Option<&'static Post> {
    if IS_WORKER.get() || ThreadState::current().blocks() { None } else { enter_slowly() }
}

fn enter_slowly() -> Option<&'static Post> {
    let runtime = Runtime::current()?;
    if !runtime.is_multi_thread() {
        return take(runtime);
    }
    if runtime::task_id() != 0 && runtime::is_worker() {
        IS_WORKER.set(true);
        let _ = AT_EXIT.try_with(|at_exit| _ = at_exit.get_or_init(|| LeaveAtExit(take(runtime))));
    }
    None
}

fn take(runtime: Runtime) -> Option<&'static Post> {
    let thread = ThreadState::current().number();
    for index in (0..POSTS.len()).map(|step| (LAST_USED.get() + step) % POSTS.len()) {
        let mut post = lock(&POSTS[index].0);
        let earlier = match &mut *post {
            Some(watched) if watched.thread != thread => continue,
            // The thread may have gone on to another runtime.
            Some(watched) => {
                watched.users += 1;
                Some(std::mem::replace(&mut watched.runtime, runtime))
            }
            free => {
                *free = Some(Watched { runtime, thread, users: 1, workers: Vec::new() });
                None
            }
        };
        drop((post, earlier));
        LAST_USED.set(index);
        return Some(&POSTS[index]);
    }
    None
}

impl Post {
    pub(super) fn leave(&self) {
        // The runtime is dropped after the lock, since that may drop its user's callbacks.
        let _ended = lock(&self.0).take_if(|watched| {
            watched.users -= 1;
            watched.users == 0
        });
    }
}

/// Looks at every watched runtime, once for each of its threads.
pub(crate) fn read_posts() -> Vec<Reading> {
    let read = |watched: &mut Watched| {
        let (before, pulses) = (std::mem::take(&mut watched.workers), watched.runtime.pulses());
        let since = clock::now();
        watched.workers.extend(pulses.into_iter().enumerate().map(|(worker, pulse)| {
            let (pulse, before) = (pulse?, before.get(worker).copied().flatten());
            Some(before.filter(|it| it.pulse == pulse).unwrap_or(Stretch { pulse, since }))
        }));
        let is_multi_thread = watched.runtime.is_multi_thread();
        Reading { thread: watched.thread, is_multi_thread, workers: watched.workers.clone() }
    };
    POSTS.iter().filter_map(|post| lock(&post.0).as_mut().map(read)).collect()
}

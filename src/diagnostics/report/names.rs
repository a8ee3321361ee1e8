//! What tasks and locks are called.

use super::line::Line;
use crate::diagnostics::record::{Entry, Owner};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::thread::Thread;

/// Who waits or holds: a tokio task, a task of another executor, or a thread.
///
/// A task of another executor is known by its waker, and so is a future under `block_on`.
#[derive(Clone, Debug)]
pub struct Task {
    owner: Owner,
    thread: Option<Thread>,
}

impl Task {
    pub(in crate::diagnostics) fn new(entry: &Entry) -> Self {
        Self { owner: entry.owner(), thread: entry.thread.thread() }
    }

    /// The number that its `tokio::task::Id` displays as, if it is a tokio task.
    pub fn tokio_id(&self) -> Option<u64> {
        if let Owner::Tokio(id) = self.owner { Some(id) } else { None }
    }

    /// The thread on which it took the guard or last polled the wait. Only the latest 1,024 threads
    /// are remembered.
    pub fn thread(&self) -> Option<&Thread> {
        self.thread.as_ref()
    }
}

impl PartialEq for Task {
    fn eq(&self, other: &Self) -> bool {
        self.owner == other.owner
    }
}

impl Eq for Task {}

impl Hash for Task {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.owner.hash(hasher);
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.owner, self.thread().and_then(Thread::name)) {
            (Owner::Tokio(id), _) => write!(f, "task {id}"),
            (Owner::Waker(waker), Some(name)) => write!(f, "task {waker:#x} on thread '{name}'"),
            (Owner::Waker(waker), None) => write!(f, "task {waker:#x}"),
            (Owner::Thread(number), Some(name)) => write!(f, "thread {number} '{name}'"),
            (Owner::Thread(number), None) => write!(f, "thread {number}"),
        }
    }
}

/// What is waited for or held: a lock, a semaphore, or a channel or other primitive.
///
/// A lock displays with a number, which it keeps when it moves and shares with no other. A
/// channel has its item type and the line that made it too.
#[derive(Clone, Debug)]
pub struct Resource {
    id: (bool, u64),
    name: Arc<str>,
}

impl Resource {
    /// `handle` is the name of a type that refers to it, if one is known.
    pub(in crate::diagnostics) fn new(entry: &Entry, handle: Option<&str>) -> Self {
        let id @ (is_lock, number) = entry.resource();
        let (kind, handle) = (entry.kind(), handle.unwrap_or_default());
        let name = match kind {
            _ if is_lock => {
                format!("{} #{number}", type_within(handle, kind).as_deref().unwrap_or(kind))
            }
            // Its waits have the line that made it.
            "oneshot" => format!("{kind}<{}>", without_paths(handle)),
            "Notify" => format!("{kind} #{number}"),
            _ => format!("{kind} {number:#x}"),
        };
        Self { id, name: name.into() }
    }

    /// Names it as the channel of `item`s that has this record.
    pub(in crate::diagnostics) fn with_name_of(self, channel: &Entry, item: &str) -> Self {
        let (kind, item, made) = (channel.kind(), without_paths(item), Line(channel.site.location));
        Self { name: format!("{kind}<{item}> #{} (made at {made})", self.id.1).into(), ..self }
    }

    /// A name that no other has.
    pub(super) fn unique_name(&self) -> String {
        let is_numbered = !self.name.starts_with("oneshot");
        if is_numbered { self.name.to_string() } else { format!("{self} {:#x}", self.id.1) }
    }

    /// Whether it can have holders. To leave out idle tasks, use
    /// [`Stall::is_idle`](super::Stall::is_idle), since many hangs are in channels.
    pub fn is_lock(&self) -> bool {
        self.id.0
    }
}

/// Finds `Mutex<Vec<u8>>` in `alloc::sync::Arc<syncbit::Mutex<alloc::vec::Vec<u8>>>`, given `Mutex`.
fn type_within(handle: &str, kind: &str) -> Option<String> {
    let owned = handle.strip_suffix('>').filter(|_| !handle.starts_with('&'));
    let (_, data) = owned.unwrap_or(handle).split_once(&format!("::{kind}<"))?;
    Some(format!("{kind}<{}", without_paths(data)))
}

fn without_paths(name: &str) -> String {
    let in_name = |c: char| c.is_alphanumeric() || "_{}".contains(c);
    let (paths, last) = name.rsplit_once("::").unwrap_or(("", name));
    paths.split("::").map(|part| part.trim_end_matches(in_name)).chain([last]).collect()
}

impl PartialEq for Resource {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Resource {}

impl Hash for Resource {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.id.hash(hasher);
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

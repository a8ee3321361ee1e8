//! A stall as text.

use super::stall::{Hold, Stall, StallKind, Wait};
use std::fmt::{self, Display, Formatter};

/// How many items of a list are written out.
const MAX_LISTED: usize = 12;

impl Display for Stall {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let resource = self.waits[0].resource();
        match (self.kind, self.waits.len()) {
            (StallKind::Deadlock, 1) => f.write_str("deadlock: a task waits for itself"),
            (StallKind::Deadlock, n) => write!(f, "deadlock: {n} waits form a cycle"),
            (StallKind::Futurelock, _) => {
                write!(f, "futurelock: {resource} was handed to a future that nobody polls")
            }
            (StallKind::BlockedWorker, _) => {
                f.write_str("blocked worker: a blocking call keeps a runtime from its tasks")
            }
            (StallKind::Waiting, _) => write!(f, "long wait for {resource}"),
        }?;
        list(f, "  ", &self.waits, write_wait)?;
        if !self.possible_cycle.is_empty() {
            f.write_str("\n  this is a cycle, unless a guard has moved or a task has another branch that can go on:")?;
        }
        list(f, "    ", &self.possible_cycle, |f, wait| write!(f, "{wait}"))
    }
}

fn write_wait(f: &mut Formatter<'_>, wait: &Wait) -> fmt::Result {
    write!(f, "{wait}")?;
    if let Some(unpolled) = wait.unpolled {
        let what = if wait.granted { "granted" } else { "woken" };
        write!(f, "\n    {what} {unpolled:.1?} ago, and not polled since")?;
    }
    if wait.blocks_worker {
        f.write_str(
            "\n    it blocks a runtime's thread: await the async method, or use spawn_blocking",
        )?;
    }
    if let Some(front) = &wait.behind {
        write!(f, "\n    behind {}, which waits in {}", front.task(), Call(front))?;
    }
    list(f, "    ", &wait.holders, |f, hold| write!(f, "held by {}{}", hold.task(), Taken(hold)))?;
    let others: Vec<_> =
        wait.holds.iter().filter(|hold| hold.resource() != wait.resource()).collect();
    list(f, "    ", &others, |f, hold| {
        write!(f, "meanwhile it holds {}{}", hold.resource(), Taken(hold))
    })
}

fn list<T>(
    f: &mut Formatter<'_>,
    indent: &str,
    items: &[T],
    write: impl Fn(&mut Formatter<'_>, &T) -> fmt::Result,
) -> fmt::Result {
    for item in items.iter().take(MAX_LISTED) {
        write!(f, "\n{indent}")?;
        write(f, item)?;
    }
    match items.len().saturating_sub(MAX_LISTED) {
        0 => Ok(()),
        more => write!(f, "\n{indent}and {more} more"),
    }
}

impl Display for Wait {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (task, age, resource) = (self.task(), self.age(), self.resource());
        write!(f, "{task} has waited {age:.1?} for {resource} in {}", Call(&self.request))
    }
}

impl Display for Hold {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} holds {}{}", self.task(), self.resource(), Taken(self))
    }
}

/// An operation and its line.
struct Call<'a>(&'a Hold);

impl Display for Call<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.operation())?;
        if let Some(permits @ 2..) = self.0.permits {
            write!(f, " of {permits} permits")?;
        }
        write!(f, " at {}", self.0.location())
    }
}

/// How a guard was taken.
struct Taken<'a>(&'a Hold);

impl Display for Taken<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(age) = self.0.age() {
            write!(f, " for {age:.1?}")?;
        }
        let owned = if self.0.is_owned() { " (owned, so it may have moved)" } else { "" };
        write!(f, ", from {}{owned}", Call(self.0))
    }
}

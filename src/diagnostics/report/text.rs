//! A stall as text.

use super::line::Line;
use super::stall::{Cause, Hint, Hold, Stall, StallKind, Wait};
use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};

/// How many items of a list are written out.
const MAX_LISTED: usize = 12;

impl Display for Stall {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write_heading(f)?;
        match self.kind {
            StallKind::Deadlock => list(f, "  ", &self.waits, |f, wait| write_wait(f, wait, false)),
            StallKind::LikelyDeadlock => {
                list(f, "  ", &self.waits, |f, wait| write_wait(f, wait, false))?;
                f.write_str("\n  unless a guard or receiver has moved, or a task has another branch that can go on")
            }
            StallKind::LongHold => {
                write_holders(f, "  ", &self.waits[0].holders, true)?;
                self.write_folded(f, |f, wait| write!(f, "{wait}"))
            }
            // The holders of what it holds up are innocent.
            StallKind::BlockedWorker => self.write_folded(f, |f, wait| match wait.blocks_worker {
                true => write_wait(f, wait, true),
                false => write!(f, "it holds up: {wait}").and_then(|()| write_unpolled(f, wait)),
            }),
            StallKind::Futurelock | StallKind::Waiting => {
                self.write_folded(f, |f, wait| write_wait(f, wait, true))?;
                if !self.possible_cycle.is_empty() {
                    f.write_str("\n  this is a cycle, unless a guard has moved or a task has another branch that can go on:")?;
                }
                list(f, "    ", &self.possible_cycle, |f, wait| write!(f, "{wait}"))
            }
        }
    }
}

impl Stall {
    fn write_heading(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let resource = || self.waits[0].resource();
        match (self.kind, self.cause) {
            (StallKind::Deadlock | StallKind::LikelyDeadlock, _) => {
                let likely = if self.kind == StallKind::Deadlock { "" } else { "likely " };
                match self.waits.len() {
                    1 => write!(f, "{likely}deadlock: a task waits for itself"),
                    n => write!(f, "{likely}deadlock: {n} waits form a cycle"),
                }
            }
            (StallKind::Futurelock, _) => {
                write!(f, "futurelock: {} was handed to a future that nobody polls", resource())
            }
            (StallKind::BlockedWorker, None) => {
                f.write_str("blocked worker: a blocking call keeps a runtime from its tasks")
            }
            (StallKind::BlockedWorker, Some(Cause { age, workers })) => {
                f.write_str("blocked worker: ")?;
                match workers {
                    Some((_, 1)) => write!(f, "a runtime's only worker has been stuck in a task"),
                    Some((1, all)) => {
                        write!(f, "1 of a runtime's {all} workers has been stuck in a task")
                    }
                    Some((n, all)) => {
                        write!(f, "{n} of a runtime's {all} workers have been stuck in tasks")
                    }
                    None => write!(
                        f,
                        "a current-thread runtime has been stuck in a task, or outside block_on,"
                    ),
                }?;
                write!(f, " for at least {age:.1?}")?;
                f.write_str("\n  look in async code for a std lock, block_on, blocking I/O or a long computation")
            }
            (StallKind::LongHold, Some(Cause { age, .. })) => {
                write!(f, "long hold: {} has been held for at least {age:.1?}", resource())
            }
            _ => {
                write!(f, "{} wait for {}", if self.is_idle { "idle" } else { "long" }, resource())
            }
        }
    }

    /// Writes the first wait at each line, and counts the others there.
    fn write_folded(
        &self,
        f: &mut Formatter<'_>,
        write: impl Fn(&mut Formatter<'_>, &Wait) -> fmt::Result,
    ) -> fmt::Result {
        let folded = fold(&self.waits, |it| (it.location(), it.granted, it.gave_up.is_some()));
        list(f, "  ", &folded, |f, &(wait, count)| {
            write(f, wait)?;
            if count > 1 { write!(f, "\n    {count} waits are at that line") } else { Ok(()) }
        })
    }
}

/// The first item for each key, and how many have that key.
pub(super) fn fold<'a, T, K: Eq + std::hash::Hash>(
    items: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&'a T) -> K,
) -> Vec<(&'a T, usize)> {
    let (mut places, mut folded) = (HashMap::new(), Vec::new());
    for item in items {
        let place = *places.entry(key(item)).or_insert(folded.len());
        folded.extend((place == folded.len()).then_some((item, 0)));
        folded[place].1 += 1;
    }
    folded
}

/// It follows the holders to their own waits only if the stall does not have those already.
fn write_wait(f: &mut Formatter<'_>, wait: &Wait, follows: bool) -> fmt::Result {
    write!(f, "{wait}")?;
    write_unpolled(f, wait)?;
    // A `watch` has no async way to borrow or send.
    if wait.blocks_worker && !wait.operation().starts_with("watch::") {
        f.write_str(
            "\n    it blocks a runtime's thread: await the async method, or use spawn_blocking",
        )?;
    }
    if let Some(front) = &wait.behind {
        write!(f, "\n    behind {}, which waits in {}", front.task(), Call(front))?;
    }
    wait.hint.iter().try_for_each(|hint| write!(f, "\n    {hint}"))?;
    write_holders(f, "    ", &wait.holders, follows)?;
    let others = wait.holds.iter().filter(|hold| hold.resource() != wait.resource());
    list(f, "    ", &fold(others, Hold::location), |f, &(hold, count)| {
        write!(f, "meanwhile it holds {}{}{}", hold.resource(), More(count), Taken(hold))
    })
}

fn write_unpolled(f: &mut Formatter<'_>, wait: &Wait) -> fmt::Result {
    let what = if wait.granted { "granted" } else { "woken" };
    wait.unpolled
        .iter()
        .try_for_each(|ago| write!(f, "\n    {what} {ago:.1?} ago, and not polled since"))
}

fn write_holders(
    f: &mut Formatter<'_>,
    indent: &str,
    holders: &[Hold],
    follows: bool,
) -> fmt::Result {
    list(f, indent, &fold(holders, Hold::location), |f, &(hold, count)| {
        write!(f, "held by {}{}{}", hold.task(), More(count), Taken(hold))?;
        hold.waits_in.iter().filter(|_| follows).try_for_each(|site| {
            write!(
                f,
                "\n{indent}  {} waits in {} at {}",
                hold.task(),
                site.name,
                Line(site.location)
            )
        })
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
        match self.gave_up {
            None => write!(f, "{task} has waited {age:.1?}"),
            Some(ago) => write!(f, "{task} gave up {ago:.1?} ago, having waited {age:.1?}"),
        }?;
        write!(f, " for {resource} in {}", Call(&self.request))
    }
}

impl Display for Hint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Senders(1) => f.write_str("the channel still has 1 sender"),
            Self::Senders(senders) => write!(f, "the channel still has {senders} senders"),
            Self::Peer { asked, receiver } => {
                match asked {
                    Some(channel) => write!(f, "its task last sent on {channel}"),
                    None => f.write_str("the channel is full"),
                }?;
                match receiver {
                    Some(task) => write!(f, ", and {task} was the last to receive"),
                    None => f.write_str(", and nobody has tried to receive yet"),
                }
            }
            Self::WokeNobody { site, earlier } => {
                let (name, line) = (site.name, Line(site.location));
                write!(f, "{name} at {line} woke nobody, {earlier:.1?} before this wait began")
            }
        }
    }
}

/// How many more there are like the one that is named.
struct More(usize);

impl Display for More {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0 > 1 { write!(f, " and {} more", self.0 - 1) } else { Ok(()) }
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
        write!(f, " at {}", Line(self.0.location()))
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

//! Many stalls as one short text: causes first, and those at the same lines as one.

use super::line::Line;
use super::stall::{Hint, Stall, StallKind};
use super::text::fold;
use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};
use std::panic::Location;

const MAX_STALLS: usize = 20;

/// What stalls that are told as one have in common.
pub(crate) type Shape = (StallKind, Vec<&'static Location<'static>>);

/// One stall of each shape, and how many there are.
pub(crate) struct Summary<'a>(Vec<(&'a Stall, usize)>);

impl<'a> Summary<'a> {
    pub(crate) fn new(stalls: &'a [Stall]) -> Self {
        let mut folded = fold(stalls, Stall::shape);
        folded.sort_by_cached_key(|&(stall, count)| {
            (stall.rank(), if stall.is_idle { count } else { 0 })
        });
        Self(folded)
    }

    pub(crate) fn retain(&mut self, mut wanted: impl FnMut(Shape) -> bool) {
        self.0.retain(|(stall, _)| wanted(stall.shape()));
    }
}

/// Puts stalls in the order of a summary. Among idle ones, many at one line are likely to be a pool
/// that waits for work, and the last to have begun is the likeliest to be stuck.
#[cfg_attr(not(feature = "explore"), expect(dead_code))]
pub(crate) fn sort_by_cause(stalls: &mut [Stall]) {
    stalls.sort_by_key(|stall| stall.is_idle.then_some(stall.age));
    let places: HashMap<_, _> =
        Summary::new(stalls).0.iter().map(|it| it.0.shape()).zip(0..).collect();
    stalls.sort_by_cached_key(|stall| places[&stall.shape()]);
}

impl Stall {
    /// The lines of its cause. Those of its victims change while it lasts.
    pub(crate) fn shape(&self) -> Shape {
        let waits = self.waits.iter();
        let mut lines: Vec<_> = match self.kind {
            StallKind::LongHold => {
                self.waits[0].holders.iter().take(1).map(|it| it.location()).collect()
            }
            StallKind::BlockedWorker => {
                waits.filter(|it| it.blocks_worker).map(|it| it.location()).collect()
            }
            StallKind::Futurelock => waits.take(1).map(|it| it.location()).collect(),
            _ => waits.map(|it| it.location()).collect(),
        };
        lines.sort_unstable();
        lines.dedup();
        (self.kind, lines)
    }

    /// Sorts the likeliest cause first, and the user's own lines before those of dependencies.
    fn rank(&self) -> (u8, bool) {
        let order = match self.kind {
            StallKind::Deadlock => 0,
            StallKind::BlockedWorker => 1,
            StallKind::Futurelock => 2,
            StallKind::LikelyDeadlock => 3,
            StallKind::LongHold => 4,
            StallKind::Waiting if !self.is_idle => 5,
            StallKind::Waiting if matches!(self.waits[0].hint, Some(Hint::WokeNobody { .. })) => 6,
            StallKind::Waiting => 7,
        };
        (order, self.shape().1.into_iter().all(|line| Line(line).is_in_dependency()))
    }
}

/// Each stall ends with a line break. Beside a fault a plain wait is likely to be its victim, and
/// gets one line.
impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let has_fault = self.0.iter().any(|(stall, _)| stall.kind != StallKind::Waiting);
        for &(stall, count) in self.0.iter().take(MAX_STALLS) {
            match (stall.kind, count) {
                (StallKind::Waiting, 1) if has_fault => writeln!(f, "also: {}", stall.waits[0]),
                (StallKind::Waiting, _) if has_fault => {
                    writeln!(f, "also: {} ({count} waits are at that line)", stall.waits[0])
                }
                (_, 1) => writeln!(f, "{stall}"),
                (StallKind::Waiting, _) => writeln!(f, "{stall}\n  {count} waits are at that line"),
                _ => writeln!(f, "{stall}\n  there are {count} like this at the same lines"),
            }?;
        }
        match self.0.len().saturating_sub(MAX_STALLS) {
            0 => Ok(()),
            more => writeln!(f, "and {more} more"),
        }
    }
}

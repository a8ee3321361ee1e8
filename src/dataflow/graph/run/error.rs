//! Why a running graph stopped.

use crate::dataflow::graph::build::Identity;
use std::error::Error;
use std::fmt;
use std::sync::Arc;

/// This stage, process or participant can never go on, because another has ended.
///
/// It names the one that ended. If several have, it names the one that stops this one soonest. A
/// handle that is dropped after it got `Closed` passes that same `Closed` along. A stage
/// that panics after it has passed everything on is not reported, so check its task too.
// It is two words, so that the result of an acquire travels in registers.
#[derive(Clone, PartialEq, Eq)]
pub struct Closed {
    ended: Arc<Identity>,
    panicked: bool,
}

impl Closed {
    pub(crate) fn new(ended: &Arc<Identity>, panicked: bool) -> Self {
        Self { ended: Arc::clone(ended), panicked }
    }

    /// The index of the stage, process or participant that ended.
    pub fn stage(&self) -> usize {
        self.ended.index
    }

    /// Its name, such as `stage 1` in a chain.
    pub fn name(&self) -> &str {
        &self.ended.name
    }

    /// Whether its handle was dropped during a panic.
    pub fn panicked(&self) -> bool {
        self.panicked
    }
}

impl fmt::Display for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` {}", self.name(), if self.panicked { "panicked" } else { "has ended" })
    }
}

impl fmt::Debug for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Closed");
        fields.field("stage", &self.stage()).field("name", &self.name());
        fields.field("panicked", &self.panicked).finish()
    }
}

impl Error for Closed {}

/// Why `try_acquire` failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TryAcquireError {
    /// A token has yet to arrive.
    NotReady,
    /// It never will.
    Closed(Closed),
}

impl fmt::Display for TryAcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotReady => f.write_str("nothing is ready to acquire"),
            Self::Closed(closed) => closed.fmt(f),
        }
    }
}

impl Error for TryAcquireError {}

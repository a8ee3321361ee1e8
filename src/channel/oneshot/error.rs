//! Why no value was received.

use std::error::Error;
use std::fmt;

/// No value will come: the sender was dropped, or the receiver was closed first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecvError(pub(super) ());

/// Why a receive that does not wait, or not for long, gave no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// The value may still come.
    Empty,
    /// No value will come, or it has been taken already.
    Closed,
}

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TryRecvError::Closed.fmt(f)
    }
}

impl fmt::Display for TryRecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "channel empty",
            Self::Closed => "channel closed",
        })
    }
}

impl Error for RecvError {}
impl Error for TryRecvError {}

//! The errors of a [`broadcast`](super) channel.

use std::error::Error;
use std::fmt;

/// There was no receiver. This gives the value back.
#[derive(Debug)]
pub struct SendError<T>(pub T);

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        RecvError::Closed.fmt(f)
    }
}

impl<T: fmt::Debug> Error for SendError<T> {}

/// Why [`Receiver::recv`](super::Receiver::recv) gave no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RecvError {
    /// Every sender is gone, and this receiver has had all that was left.
    Closed,
    /// This many values were [dropped before it got them](super#lagging). It can go on receiving.
    Lagged(u64),
}

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Closed => f.write_str("channel closed"),
            Self::Lagged(missed) => write!(f, "channel lagged by {missed}"),
        }
    }
}

impl Error for RecvError {}

/// Why [`Receiver::try_recv`](super::Receiver::try_recv) gave no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// This receiver has had every value so far, and more may come.
    Empty,
    /// Every sender is gone, and this receiver has had all that was left.
    Closed,
    /// This many values were [dropped before it got them](super#lagging). It can go on receiving.
    Lagged(u64),
}

impl TryRecvError {
    /// For a receiver that has waited until there was something for it.
    pub(super) fn after_wait(self) -> RecvError {
        match self {
            Self::Empty => unreachable!("nobody else can take a receiver's value"),
            Self::Closed => RecvError::Closed,
            Self::Lagged(missed) => RecvError::Lagged(missed),
        }
    }
}

impl fmt::Display for TryRecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("channel empty"),
            other => other.clone().after_wait().fmt(f),
        }
    }
}

impl Error for TryRecvError {}

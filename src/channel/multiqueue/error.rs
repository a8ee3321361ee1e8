//! Why a send or a receive failed. A failed send gives its value back.

use std::error::Error;
use std::fmt;

const CLOSED: &str = "the channel is closed";
const DRAINED: &str = "the channel is closed and empty";

/// The channel is closed. This holds the value that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why a send that does not wait failed, with the value that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// No slot is free.
    Full(T),
    /// The channel is closed.
    Closed(T),
}

/// Why a send with a timeout failed, with the value that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// No slot came free in time.
    Timeout(T),
    /// The channel is closed.
    Closed(T),
}

/// The channel is closed, and nothing is left to receive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

/// Why a receive that does not wait failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There is nothing to receive now, but more may come.
    Empty,
    /// The channel is closed, and nothing is left to receive.
    Disconnected,
}

/// Why a receive with a timeout failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// Nothing came in time.
    Timeout,
    /// The channel is closed, and nothing is left to receive.
    Disconnected,
}

impl<T> TrySendError<T> {
    /// The value that was not sent.
    pub fn into_inner(self) -> T {
        let (Self::Full(value) | Self::Closed(value)) = self;
        value
    }

    /// The same error, holding `value`.
    pub(super) fn with<U>(self, value: U) -> TrySendError<U> {
        match self {
            Self::Full(_) => TrySendError::Full(value),
            Self::Closed(_) => TrySendError::Closed(value),
        }
    }
}

impl<T> SendTimeoutError<T> {
    /// The value that was not sent.
    pub fn into_inner(self) -> T {
        let (Self::Timeout(value) | Self::Closed(value)) = self;
        value
    }
}

impl<T> From<SendError<T>> for TrySendError<T> {
    fn from(SendError(value): SendError<T>) -> Self {
        Self::Closed(value)
    }
}

// These leave the value out, so that `unwrap` and `?` work for every `T`.

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SendError(..)")
    }
}

impl<T> fmt::Debug for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "Full(..)",
            Self::Closed(_) => "Closed(..)",
        })
    }
}

impl<T> fmt::Debug for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout(_) => "Timeout(..)",
            Self::Closed(_) => "Closed(..)",
        })
    }
}

/// Implements `Display` and `Error` from a message for each variant.
macro_rules! messages {
    ($name:ident $(<$param:ident>)? { $($variant:pat => $message:expr),+ }) => {
        impl $(<$param>)? fmt::Display for $name $(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $($variant => $message),+ })
            }
        }

        impl $(<$param>)? Error for $name $(<$param>)? {}
    };
}

messages!(SendError<T> { Self(_) => CLOSED });
messages!(TrySendError<T> { Self::Full(_) => "the channel is full", Self::Closed(_) => CLOSED });
messages!(SendTimeoutError<T> {
    Self::Timeout(_) => "timed out waiting for a free slot in the channel",
    Self::Closed(_) => CLOSED
});
messages!(RecvError { Self => DRAINED });
messages!(TryRecvError { Self::Empty => "the channel is empty", Self::Disconnected => DRAINED });
messages!(RecvTimeoutError {
    Self::Timeout => "timed out waiting for an item in the channel",
    Self::Disconnected => DRAINED
});

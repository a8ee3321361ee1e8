//! Why a send or a receive failed. A failed send gives its value back.
//!
//! The messages are tokio's, so logs and tests that match on them stay as they are.

use std::error::Error;
use std::fmt;

pub use crate::channel::multiqueue::RecvTimeoutError;

const CLOSED: &str = "channel closed";

/// The channel is closed. This holds the value that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why a send that does not wait failed, with the value that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// No slot is free, or other senders wait for one.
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

/// Why a receive that does not wait failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There is nothing to receive now, but more may come.
    Empty,
    /// There is nothing to receive, and nothing more can come.
    Disconnected,
}

/// Nothing returns this. Tokio still has the name.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct RecvError(());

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

    /// The same error, holding `value`.
    pub(super) fn with<U>(self, value: U) -> SendTimeoutError<U> {
        match self {
            Self::Timeout(_) => SendTimeoutError::Timeout(value),
            Self::Closed(_) => SendTimeoutError::Closed(value),
        }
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
        f.debug_struct("SendError").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(if let Self::Full(_) = self { "Full(..)" } else { "Closed(..)" }, f)
    }
}

impl<T> fmt::Debug for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(if let Self::Timeout(_) = self { "Timeout(..)" } else { "Closed(..)" }, f)
    }
}

/// Implements `Display` and `Error` from a message for each variant.
macro_rules! messages {
    ($name:ident $(<$param:ident>)? { $($variant:pat => $message:expr),+ }) => {
        impl $(<$param>)? fmt::Display for $name $(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $($variant => $message),+ })
            }
        }

        impl $(<$param>)? Error for $name $(<$param>)? {}
    };
}

messages!(SendError<T> { Self(_) => CLOSED });
messages!(RecvError { Self(()) => CLOSED });
messages!(TrySendError<T> { Self::Full(_) => "no available capacity", Self::Closed(_) => CLOSED });
messages!(SendTimeoutError<T> {
    Self::Timeout(_) => "timed out waiting on send operation",
    Self::Closed(_) => CLOSED
});
messages!(TryRecvError {
    Self::Empty => "receiving on an empty channel",
    Self::Disconnected => "receiving on a closed channel"
});

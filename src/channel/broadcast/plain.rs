//! The sender of [`sync::broadcast`](crate::sync::broadcast).

super::sender::sender!();

/// Sends to every receiver of a [`broadcast`](crate::broadcast) channel.
///
/// For a `Sink`, convert it into a [`syncbit::broadcast::Sender`](crate::broadcast::Sender).
pub struct Sender<T> {
    pub(super) tx: Tx<T>,
}

impl<T> Sender<T> {
    fn with(tx: Tx<T>) -> Self {
        Self { tx }
    }
}

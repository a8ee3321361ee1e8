//! The sender of [`sync::watch`](crate::sync::watch).

super::sender::sender!();

/// Changes the value of a [`watch`](crate::watch) channel.
///
/// Each way to send blocks the thread while the value is [borrowed](crate::watch#borrowing). What was
/// done before a send is visible to a receiver that sees it.
///
/// For a `Sink`, convert it into a [`syncbit::watch::Sender`](crate::watch::Sender).
pub struct Sender<T> {
    pub(super) tx: Tx<T>,
}

impl<T> Sender<T> {
    fn with(tx: Tx<T>) -> Self {
        Self { tx }
    }
}

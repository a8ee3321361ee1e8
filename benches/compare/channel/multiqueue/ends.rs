//! Each library's channel behind one pair of traits, which hand on its own futures unwrapped.

use crossfire::{AsyncRx, AsyncTx, MAsyncRx, MAsyncTx, mpmc, mpsc, spsc};
use std::sync::Arc;
use syncbit::multiqueue;

/// An item of `WORDS` words, each of which holds its number.
pub type Item<const WORDS: usize> = [u64; WORDS];

pub trait Tx<const W: usize>: Send + 'static {
    fn put(&mut self, item: Item<W>) -> impl Future<Output = Result<(), impl Sized>> + Send;
}

pub trait Rx<const W: usize>: Send + 'static {
    /// Resolves to an `Option` or a `Result`.
    fn get(&mut self) -> impl Future<Output = impl IntoIterator<Item = Item<W>>> + Send;
}

/// Tokio has one receiver, which several tasks share under its mutex.
pub type SharedTokio<T> = Arc<tokio::sync::Mutex<tokio::sync::mpsc::Receiver<T>>>;

macro_rules! senders {
    ($($end:ty),+ $(,)?) => {$(
        impl<const W: usize> Tx<W> for $end {
            fn put(&mut self, item: Item<W>) -> impl Future<Output = Result<(), impl Sized>> + Send {
                self.send(item)
            }
        }
    )+};
}

macro_rules! receivers {
    ($($end:ty),+ $(,)?) => {$(
        impl<const W: usize> Rx<W> for $end {
            fn get(&mut self) -> impl Future<Output = impl IntoIterator<Item = Item<W>>> + Send {
                self.recv()
            }
        }
    )+};
}

senders!(
    multiqueue::Sender<Item<W>>,
    tokio::sync::mpsc::Sender<Item<W>>,
    kanal::AsyncSender<Item<W>>,
    asyncband::mpmc::BoundedSender<Item<W>>,
    AsyncTx<spsc::Array<Item<W>>>,
    MAsyncTx<mpsc::Array<Item<W>>>,
    MAsyncTx<mpmc::Array<Item<W>>>,
);

receivers!(
    multiqueue::Receiver<Item<W>>,
    tokio::sync::mpsc::Receiver<Item<W>>,
    kanal::AsyncReceiver<Item<W>>,
    asyncband::mpmc::BoundedReceiver<Item<W>>,
    AsyncRx<spsc::Array<Item<W>>>,
    AsyncRx<mpsc::Array<Item<W>>>,
    MAsyncRx<mpmc::Array<Item<W>>>,
);

impl<const W: usize> Rx<W> for SharedTokio<Item<W>> {
    async fn get(&mut self) -> impl IntoIterator<Item = Item<W>> {
        self.lock().await.recv().await
    }
}

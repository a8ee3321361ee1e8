//! The sending ends, written once and declared twice: in `root` as a `Sink`, and in `plain` for
//! [`sync`](crate::sync).

use super::ring::Ring;
use crate::backend::{self, Ordering::Relaxed};
use crate::wait::observer::Act;
use std::sync::Arc;

/// Keeps the channel open. The ring has counted it, and `Arc` stops that count from overflowing.
pub(super) struct Tx<T>(pub(super) Arc<Ring<T>>);

impl<T> Clone for Tx<T> {
    fn clone(&self) -> Self {
        backend::stop_point();
        self.0.senders.fetch_add(1, Relaxed);
        self.0.plate.count_senders(1);
        Self(Arc::clone(&self.0))
    }
}

impl<T> Drop for Tx<T> {
    fn drop(&mut self) {
        let _act = Act::dropping(|| self.0.plate.site());
        self.0.drop_sender();
    }
}

/// Declares all but the struct `Sender`, which has a field `tx`, and `Sender::with(tx)`.
macro_rules! sender {
    () => {
        use super::error::SendError;
        use super::receiver::Receiver;
        use super::ring::Ring;
        use super::sender::Tx;
        use super::wait::Closed;
        use crate::backend;
        use crate::backend::Ordering::{Acquire, Relaxed, Release};
        use crate::wait::observer::Act;
        use std::fmt;
        use std::sync::Arc;

        /// Makes a channel that keeps the last `capacity` values, rounded up to a power of two. It
        /// allocates room for all of them now.
        ///
        /// # Panics
        ///
        /// If `capacity` is 0 or above `usize::MAX / 2`, or that room is more than memory can address.
        #[track_caller]
        pub fn channel<T: Clone>(capacity: usize) -> (Sender<T>, Receiver<T>) {
            let sender = Sender::new(capacity);
            let receiver = sender.subscribe();
            (sender, receiver)
        }

        impl<T> Sender<T> {
            /// Like [`channel`], with no receiver yet.
            ///
            /// # Panics
            ///
            /// As `channel` does.
            #[track_caller]
            pub fn new(capacity: usize) -> Self {
                assert!(capacity > 0, "broadcast channel capacity cannot be zero");
                assert!(
                    capacity <= usize::MAX / 2,
                    "broadcast channel capacity exceeded `usize::MAX / 2`"
                );
                Self::with(Tx(Arc::new(Ring::new(capacity))))
            }

            /// Sends `value` to every receiver, and returns how many there are. It never waits, so a slow
            /// one may [miss it](crate::broadcast#lagging).
            ///
            /// # Errors
            ///
            /// With no receiver, this gives `value` back.
            #[inline]
            #[track_caller]
            pub fn send(&self, value: T) -> Result<usize, SendError<T>> {
                let _act = Act::here(&"broadcast::Sender::send");
                self.tx.0.send(value).map_err(SendError)
            }

            /// Makes a receiver of what is sent from now on.
            #[track_caller]
            pub fn subscribe(&self) -> Receiver<T> {
                Receiver::new(&self.tx.0)
            }

            /// Makes a handle that does not keep the channel open.
            #[must_use = "this makes a weak sender, and leaves the sender as it is"]
            pub fn downgrade(&self) -> WeakSender<T> {
                WeakSender::new(&self.tx.0)
            }

            /// How many values the channel keeps because some receiver has yet to get them.
            pub fn len(&self) -> usize {
                backend::stop_point();
                self.tx.0.len()
            }

            /// Whether every receiver has had every value.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Waits until there is no receiver. What the receivers did before they were dropped is visible
            /// afterwards. It may miss a moment with none that [`subscribe`](Self::subscribe) ends.
            ///
            /// # Cancel safety
            ///
            /// Waiting changes nothing, so dropping the future loses nothing.
            ///
            /// # Panics
            ///
            /// The future panics if it is polled after it has completed.
            ///
            /// # Examples
            ///
            /// ```
            /// # tokio_test::block_on(async {
            /// let (tx, mut rx) = syncbit::sync::broadcast::channel(1);
            /// tokio::spawn(async move { rx.recv().await });
            /// tx.send("stop").unwrap();
            /// tx.closed().await; // The worker has finished.
            /// # });
            /// ```
            #[track_caller]
            pub fn closed(&self) -> Closed<'_, T> {
                Closed::new(&self.tx.0)
            }

            /// How many receivers there are.
            pub fn receiver_count(&self) -> usize {
                self.tx.0.receivers()
            }

            /// How many senders there are.
            pub fn strong_count(&self) -> usize {
                self.tx.0.senders()
            }

            /// How many [`WeakSender`]s there are.
            pub fn weak_count(&self) -> usize {
                self.tx.0.weak_senders()
            }

            /// Whether both belong to one channel.
            pub fn same_channel(&self, other: &Self) -> bool {
                Arc::ptr_eq(&self.tx.0, &other.tx.0)
            }
        }

        impl<T> Clone for Sender<T> {
            fn clone(&self) -> Self {
                Self::with(self.tx.clone())
            }
        }

        impl<T> fmt::Debug for Sender<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("broadcast::Sender")
            }
        }

        /// A handle that can become a [`Sender`], and does not keep the channel open.
        ///
        /// # Examples
        ///
        /// ```
        /// let (tx, rx) = syncbit::sync::broadcast::channel::<u8>(1);
        /// let weak = tx.downgrade();
        /// assert!(weak.upgrade().is_some());
        /// drop(tx);
        /// assert!(rx.is_closed() && weak.upgrade().is_none());
        /// ```
        pub struct WeakSender<T> {
            ring: Arc<Ring<T>>,
        }

        impl<T> WeakSender<T> {
            fn new(ring: &Arc<Ring<T>>) -> Self {
                backend::stop_point();
                ring.weak_senders.fetch_add(1, Relaxed);
                Self { ring: Arc::clone(ring) }
            }

            /// Makes a sender, unless the last has been dropped.
            #[must_use]
            #[track_caller]
            pub fn upgrade(&self) -> Option<Sender<T>> {
                let _act = Act::here(&"broadcast::WeakSender::upgrade");
                let add = |senders| (senders > 0).then(|| senders + 1);
                self.ring.senders.fetch_update(Relaxed, Acquire, add).ok()?;
                self.ring.plate.count_senders(1);
                Some(Sender::with(Tx(Arc::clone(&self.ring))))
            }

            /// How many [`Sender`]s there are.
            pub fn strong_count(&self) -> usize {
                self.ring.senders()
            }

            /// How many weak senders there are.
            pub fn weak_count(&self) -> usize {
                self.ring.weak_senders()
            }
        }

        impl<T> Clone for WeakSender<T> {
            fn clone(&self) -> Self {
                Self::new(&self.ring)
            }
        }

        impl<T> Drop for WeakSender<T> {
            fn drop(&mut self) {
                self.ring.weak_senders.fetch_sub(1, Release);
            }
        }

        impl<T> fmt::Debug for WeakSender<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("broadcast::WeakSender")
            }
        }
    };
}
pub(super) use sender;

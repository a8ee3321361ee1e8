//! The sending end, written once and declared twice: in `root` as a `Sink`, and in `plain` for
//! [`sync`](crate::sync).

use super::shared::Shared;
use crate::backend;
use crate::backend::Ordering::{AcqRel, Relaxed};
use crate::wait::observer::Act;
use std::sync::Arc;

/// Keeps the channel open.
pub(super) struct Tx<T>(pub(super) Arc<Shared<T>>);

impl<T> Clone for Tx<T> {
    fn clone(&self) -> Self {
        backend::stop_point();
        // `Arc` stops the count from overflowing.
        let shared = Arc::clone(&self.0);
        shared.raw.senders.fetch_add(1, Relaxed);
        shared.raw.plate.count_senders(1);
        Self(shared)
    }
}

impl<T> Drop for Tx<T> {
    fn drop(&mut self) {
        let _act = Act::dropping(|| self.0.raw.plate.site());
        self.0.raw.plate.count_senders(-1);
        // Each `AcqRel` pairs with the next, so the close follows all that any sender did.
        if self.0.raw.senders.fetch_sub(1, AcqRel) == 1 {
            self.0.raw.close();
        }
    }
}

/// Declares all but the struct `Sender`, which has a field `tx`, and `Sender::with(tx)`.
macro_rules! sender {
    () => {
        use super::error::SendError;
        use super::receiver::Receiver;
        use super::sender::Tx;
        use super::shared::{Ref, Shared};
        use super::wait::Closed;
        use crate::backend::Ordering::Relaxed;
        use crate::wait::observer::Act;
        use std::sync::Arc;
        use std::{fmt, mem};

        /// Makes a channel that holds `init`, which the receiver counts as seen.
        #[track_caller]
        pub fn channel<T>(init: T) -> (Sender<T>, Receiver<T>) {
            let sender = Sender::new(init);
            let receiver = sender.subscribe();
            (sender, receiver)
        }

        impl<T> Sender<T> {
            /// Makes a channel that holds `init`, and has no receiver yet.
            #[track_caller]
            pub fn new(init: T) -> Self {
                Self::with(Tx(Arc::new(Shared::new(init))))
            }

            /// Replaces the value, and wakes the receivers.
            ///
            /// # Errors
            ///
            /// With no receiver, this gives `value` back and changes nothing. The other ways to send
            /// store it all the same, for receivers to come.
            #[inline]
            #[track_caller]
            pub fn send(&self, value: T) -> Result<(), SendError<T>> {
                if self.is_closed() {
                    return Err(SendError(value));
                }
                self.send_replace(value);
                Ok(())
            }

            /// Replaces the value, wakes any receivers, and returns the old one.
            #[inline]
            #[track_caller]
            pub fn send_replace(&self, mut value: T) -> T {
                self.send_modify(|current| mem::swap(current, &mut value));
                value
            }

            /// Changes the value in place, and wakes any receivers.
            ///
            /// `modify` has the value to itself, so it must not borrow or send on this channel.
            ///
            /// # Panics
            ///
            /// A panic in `modify` reaches the caller. The value stays as `modify` left it, and does not
            /// count as changed.
            #[inline]
            #[track_caller]
            pub fn send_modify<F: FnOnce(&mut T)>(&self, modify: F) {
                self.tx.0.modify(|value| {
                    modify(value);
                    true
                });
            }

            /// Like [`send_modify`](Self::send_modify), but it counts as a change only if `modify` returns
            /// `true`. Returns what `modify` did.
            ///
            /// # Examples
            ///
            /// ```
            /// let (tx, rx) = syncbit::sync::watch::channel(5);
            /// let set = |new| tx.send_if_modified(|value| std::mem::replace(value, new) != new);
            /// assert!(!set(5) && !rx.has_changed().unwrap());
            /// assert!(set(6) && rx.has_changed().unwrap());
            /// ```
            #[inline]
            #[track_caller]
            pub fn send_if_modified<F: FnOnce(&mut T) -> bool>(&self, modify: F) -> bool {
                self.tx.0.modify(modify)
            }

            /// [Borrows](crate::watch#borrowing) the current value.
            #[inline]
            #[track_caller]
            pub fn borrow(&self) -> Ref<'_, T> {
                self.tx.0.borrow(|_| false)
            }

            /// Makes a receiver that has seen the current value.
            #[track_caller]
            pub fn subscribe(&self) -> Receiver<T> {
                let _act = Act::here(&"watch::Sender::subscribe");
                Receiver::new(&self.tx.0, self.tx.0.raw.state().version())
            }

            /// Whether there is no receiver now.
            #[inline]
            pub fn is_closed(&self) -> bool {
                self.receiver_count() == 0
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
            /// let (stop, mut stopping) = syncbit::sync::watch::channel(false);
            /// tokio::spawn(async move { stopping.changed().await });
            /// stop.send_replace(true);
            /// stop.closed().await; // The worker has finished.
            /// # });
            /// ```
            #[track_caller]
            pub fn closed(&self) -> Closed<'_, T> {
                Closed::new(&self.tx.0)
            }

            /// How many receivers there are.
            #[inline]
            pub fn receiver_count(&self) -> usize {
                self.tx.0.raw.receivers.load(Relaxed)
            }

            /// How many senders there are.
            pub fn sender_count(&self) -> usize {
                self.tx.0.raw.senders.load(Relaxed)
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

        impl<T: Default> Default for Sender<T> {
            #[track_caller]
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T: fmt::Debug> fmt::Debug for Sender<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.tx.0.debug("Sender", f)
            }
        }
    };
}
pub(super) use sender;

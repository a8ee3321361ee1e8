//! Sending into a bounded channel.

macro_rules! sending {
    () => {
        // SAFETY: the channel stays in place while the `Arc` shares it, and nothing replaces the
        // `Arc` of a sender that a wait owns.
        unsafe impl<T> Handle for Sender<T> {
            type Raw = Chan<T>;

            #[inline]
            fn raw(&self) -> &Chan<T> {
                self.chan()
            }
        }

        impl<T> Sender<T> {
            #[inline]
            pub(super) fn chan(&self) -> &Chan<T> {
                &self.tx.chan
            }

            /// Waits for a slot, and sends `value`.
            ///
            /// # Errors
            ///
            /// Gives the value back if the receiver has been closed or dropped. `Ok` does not promise that
            /// the item is received: the receiver may be dropped next.
            ///
            /// # Cancel safety
            ///
            /// If the future is dropped, the value is dropped with it and was not sent. Its place in the
            /// queue is lost, and a slot that it had been given goes to the next sender. To keep the value,
            /// wait with [`reserve`](Self::reserve).
            ///
            /// # Examples
            ///
            /// ```
            /// # #[tokio::main] async fn main() {
            /// let (tx, rx) = syncbit::sync::mpsc::channel(1);
            /// assert!(tx.send("first").await.is_ok());
            /// drop(rx);
            /// assert_eq!(tx.send("second").await.unwrap_err().0, "second");
            /// # }
            /// ```
            #[inline]
            #[track_caller]
            pub fn send(&self, value: T) -> SendFuture<'_, T> {
                SendFuture::new(self.chan(), value)
            }

            /// Sends `message` if that needs no wait. It never passes a sender that waits.
            #[inline]
            #[track_caller]
            pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
                let _act = Act::here(&"mpsc::Sender::try_send");
                let mut value = Some(message);
                match (self.chan().try_send(&mut value, true), value) {
                    (Err(refusal), Some(value)) => Err(refusal.with(value)),
                    _ => Ok(()),
                }
            }

            /// Like [`send`](Self::send), but parks the thread: see [blocking calls](crate#blocking-calls).
            #[track_caller]
            pub fn blocking_send(&self, value: T) -> Result<(), SendError<T>> {
                wait::block_on(std::pin::pin!(self.send(value)))
            }

            /// Waits until the receiver is closed or dropped, so that work on items can be given up.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses nothing.
            #[track_caller]
            pub fn closed(&self) -> ClosedFuture<'_, T> {
                ClosedFuture { inner: Wait::new(self.chan(), Watch(PhantomData)) }
            }

            /// Whether the receiver has been closed or dropped.
            pub fn is_closed(&self) -> bool {
                self.chan().is_closed()
            }

            /// Whether both send into one channel.
            pub fn same_channel(&self, other: &Self) -> bool {
                std::ptr::eq(self.chan(), other.chan())
            }

            /// How many slots a new send could take: those that hold no item and are not reserved. That is
            /// 0 while any sender waits.
            pub fn capacity(&self) -> usize {
                crate::backend::stop_point();
                self.chan().free_slots()
            }

            /// The capacity that the channel was made with.
            pub fn max_capacity(&self) -> usize {
                self.chan().capacity()
            }

            /// How many senders keep the channel open.
            pub fn strong_count(&self) -> usize {
                handle::strong_count(self.chan())
            }

            /// How many weak senders there are.
            pub fn weak_count(&self) -> usize {
                handle::weak_count(self.chan())
            }

            /// Like [`send`](Self::send) in cancel safety, but waits for at most `timeout` from its first
            /// poll. Either error gives the value back. It needs the feature `time`.
            ///
            /// # Panics
            ///
            /// The future panics outside a tokio runtime whose timer is enabled.
            ///
            /// # Examples
            ///
            /// ```
            /// # #[tokio::main] async fn main() {
            /// use syncbit::sync::mpsc::{self, error::SendTimeoutError};
            ///
            /// let (tx, _rx) = mpsc::channel(1);
            /// let patience = std::time::Duration::from_millis(5);
            /// assert_eq!(tx.send_timeout(1, patience).await, Ok(()));
            /// assert_eq!(tx.send_timeout(2, patience).await, Err(SendTimeoutError::Timeout(2)));
            /// # }
            /// ```
            #[cfg(all(feature = "time", not(loom)))]
            #[track_caller]
            pub fn send_timeout(
                &self,
                value: T,
                timeout: std::time::Duration,
            ) -> super::SendTimeoutFuture<'_, T> {
                super::SendTimeoutFuture::new(self.chan(), value, timeout)
            }
        }

        impl<T> Clone for Sender<T> {
            #[inline]
            fn clone(&self) -> Self {
                Self::new(self.tx.clone())
            }
        }

        impl<T> fmt::Debug for Sender<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct("Sender")
                    .field("max_capacity", &self.max_capacity())
                    .field("closed", &self.is_closed())
                    .finish()
            }
        }

        named_future! {
            /// The future of [`Sender::closed`], bounded or not.
            ClosedFuture<'a, T>(Wait<&'a Chan<T>, Watch<T, CLOSED_YIELDS>>) -> () = |_| ()
        }
    };
}
pub(in crate::channel::mpsc) use sending;

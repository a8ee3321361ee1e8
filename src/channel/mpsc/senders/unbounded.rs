//! Sending into an unbounded channel.

macro_rules! sending {
    () => {
        impl<T> UnboundedSender<T> {
            /// Sends `message`. This never waits, so it works in any code.
            ///
            /// # Errors
            ///
            /// Gives the message back if the receiver has been closed or dropped.
            #[inline]
            #[track_caller]
            pub fn send(&self, message: T) -> Result<(), SendError<T>> {
                let _act = Act::here(&"mpsc::UnboundedSender::send");
                let mut value = Some(message);
                match (self.tx.chan.try_send(&mut value, false), value) {
                    (Err(_), Some(value)) => Err(SendError(value)),
                    _ => Ok(()),
                }
            }

            /// Waits until the receiver is closed or dropped, so that work on items can be given up.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses nothing.
            #[track_caller]
            pub fn closed(&self) -> ClosedFuture<'_, T> {
                ClosedFuture { inner: Wait::new(&*self.tx.chan, Watch(PhantomData)) }
            }

            /// Whether the receiver has been closed or dropped.
            pub fn is_closed(&self) -> bool {
                self.tx.chan.is_closed()
            }

            /// Whether both send into one channel.
            pub fn same_channel(&self, other: &Self) -> bool {
                std::sync::Arc::ptr_eq(&self.tx.chan, &other.tx.chan)
            }

            /// How many senders keep the channel open.
            pub fn strong_count(&self) -> usize {
                handle::strong_count(&self.tx.chan)
            }

            /// How many weak senders there are.
            pub fn weak_count(&self) -> usize {
                handle::weak_count(&self.tx.chan)
            }
        }

        impl<T> Clone for UnboundedSender<T> {
            #[inline]
            fn clone(&self) -> Self {
                Self { tx: self.tx.clone() }
            }
        }

        impl<T> fmt::Debug for UnboundedSender<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct("UnboundedSender").field("closed", &self.is_closed()).finish()
            }
        }
    };
}
pub(in crate::channel::mpsc) use sending;

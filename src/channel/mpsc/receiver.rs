//! The receiving end, bounded or not.

use super::error::{RecvTimeoutError, TryRecvError};
use super::handle::{self, Rx, recv_call};
use super::recv::{RecvFuture, RecvManyFuture};
use crate::wait;
use crate::wait::observer::Act;
use futures_core::{FusedStream, Stream};
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

/// Declares a receiver. `$channel` is the call that makes one in an example.
macro_rules! receiver {
    ($(#[$doc:meta])* $name:ident, $channel:literal) => {
        $(#[$doc])*
        ///
        /// It is a `Stream` of its items. Dropping it closes the channel, and drops the items that
        /// are left.
        pub struct $name<T> {
            pub(super) rx: Rx<T>,
        }

        impl<T> $name<T> {
            /// Waits for the next item. It gives `None` once the channel is empty and no more can
            /// come: every sender is gone, or it has been [closed](Self::close) and no permit is left.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses nothing: an item is taken only in the poll that returns it.
            /// The waker of its last poll stays with the receiver, and is still woken.
            ///
            /// # Examples
            ///
            /// ```
            /// # #[tokio::main] async fn main() {
            #[doc = concat!("let (tx, mut rx) = syncbit::sync::mpsc::", $channel, ";")]
            /// drop(tx);
            /// assert_eq!(rx.recv().await, None::<u32>);
            /// # }
            /// ```
            #[inline]
            #[track_caller]
            pub fn recv(&mut self) -> RecvFuture<'_, T> {
                RecvFuture::new(&mut self.rx)
            }

            /// Waits for an item, appends up to `limit` of those that are there to `buffer`, and
            /// returns how many. That is 0 only where [`recv`](Self::recv) would give `None`, or at
            /// once if `limit` is 0.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses nothing, and leaves `buffer` as it was.
            #[inline]
            #[track_caller]
            pub fn recv_many<'a>(
                &'a mut self,
                buffer: &'a mut Vec<T>,
                limit: usize,
            ) -> RecvManyFuture<'a, T> {
                RecvManyFuture::new(&mut self.rx, buffer, limit)
            }

            /// Takes the next item if that needs no wait.
            #[inline]
            #[track_caller]
            pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
                let _act = Act::here(&"mpsc::Receiver::try_recv");
                self.rx.chan.plate().received(None);
                // SAFETY: this is the receiver, and it takes only an item that it has found.
                unsafe {
                    match self.rx.chan.peek() {
                        Some(true) => Ok(self.rx.chan.pop()),
                        Some(false) => Err(TryRecvError::Disconnected),
                        None => Err(TryRecvError::Empty),
                    }
                }
            }

            /// Polls for what [`recv`](Self::recv) would give. Only the waker of the latest call is
            /// woken.
            #[inline]
            #[track_caller]
            pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
                self.rx.wait.rename(recv_call());
                let polled = self.rx.poll_one(std::ptr::null::<()>(), cx);
                self.rx.ended = matches!(polled, Poll::Ready(None));
                polled
            }

            /// Polls for what [`recv_many`](Self::recv_many) would give, as
            /// [`poll_recv`](Self::poll_recv) does.
            #[track_caller]
            pub fn poll_recv_many(
                &mut self,
                cx: &mut Context<'_>,
                buffer: &mut Vec<T>,
                limit: usize,
            ) -> Poll<usize> {
                self.rx.wait.rename(recv_call());
                self.rx.poll_many(std::ptr::null::<()>(), cx, buffer, limit)
            }

            /// Like [`recv`](Self::recv), but parks the thread: see
            /// [blocking calls](crate#blocking-calls).
            #[track_caller]
            pub fn blocking_recv(&mut self) -> Option<T> {
                wait::block_on(self.recv())
            }

            /// Like [`recv_many`](Self::recv_many), but parks the thread.
            #[track_caller]
            pub fn blocking_recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
                wait::block_on(self.recv_many(buffer, limit))
            }

            /// Like [`recv`](Self::recv), but parks the thread for at most `timeout`.
            #[track_caller]
            pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
                match wait::block_on_timeout(self.recv(), timeout) {
                    Ok(Some(item)) => Ok(item),
                    Ok(None) => Err(RecvTimeoutError::Disconnected),
                    Err(_) => Err(RecvTimeoutError::Timeout),
                }
            }

            /// Like [`recv_many`](Self::recv_many), but parks the thread for at most `timeout`. It
            /// gives `Ok(0)` only if `limit` is 0.
            #[track_caller]
            pub fn blocking_recv_many_timeout(
                &mut self,
                buffer: &mut Vec<T>,
                limit: usize,
                timeout: Duration,
            ) -> Result<usize, RecvTimeoutError> {
                match wait::block_on_timeout(self.recv_many(buffer, limit), timeout) {
                    Ok(0) if limit > 0 => Err(RecvTimeoutError::Disconnected),
                    received => received.map_err(|_| RecvTimeoutError::Timeout),
                }
            }

            /// Makes every present and future send fail, except through a permit that is held
            /// already. The items in the channel can still be received.
            #[track_caller]
            pub fn close(&mut self) {
                let _act = Act::here(&"mpsc::Receiver::close");
                self.rx.chan.close(false);
            }

            /// Whether it has been closed, or every sender is gone. Items may be left all the same.
            pub fn is_closed(&self) -> bool {
                self.sender_strong_count() == 0 || self.rx.chan.is_closed()
            }

            /// Whether the channel holds no item.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// How many items the channel holds.
            pub fn len(&self) -> usize {
                // SAFETY: the receiver is borrowed.
                unsafe { self.rx.chan.len() }
            }

            /// How many senders keep the channel open.
            pub fn sender_strong_count(&self) -> usize {
                handle::strong_count(&self.rx.chan)
            }

            /// How many weak senders there are.
            pub fn sender_weak_count(&self) -> usize {
                handle::weak_count(&self.rx.chan)
            }
        }

        impl<T> Stream for $name<T> {
            type Item = T;

            #[inline]
            #[track_caller]
            fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
                self.get_mut().poll_recv(cx)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                (self.len(), None)
            }
        }

        impl<T> FusedStream for $name<T> {
            fn is_terminated(&self) -> bool {
                self.rx.ended
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("len", &self.len())
                    .field("closed", &self.is_closed())
                    .finish()
            }
        }
    };
}

receiver! {
    /// Receives the items of a bounded [`channel`](super::channel).
    Receiver, "channel(4)"
}

receiver! {
    /// Receives the items of an [`unbounded_channel`](super::unbounded_channel).
    UnboundedReceiver, "unbounded_channel()"
}

impl<T> Receiver<T> {
    /// How many slots a new send could take: those that hold no item and are not reserved. That is
    /// 0 while any sender waits.
    pub fn capacity(&self) -> usize {
        crate::backend::stop_point();
        self.rx.chan.free_slots()
    }

    /// The capacity that the channel was made with.
    pub fn max_capacity(&self) -> usize {
        self.rx.chan.capacity()
    }
}

//! Taking a slot first, and making the item later.

macro_rules! reserving {
    () => {
        impl<T> Sender<T> {
            /// Waits for a slot, and keeps it for one item.
            ///
            /// # Errors
            ///
            /// If the receiver has been closed or dropped.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses only its place in the queue. A slot that it had been given goes to
            /// the next sender.
            ///
            /// # Examples
            ///
            /// ```
            /// # #[tokio::main] async fn main() {
            /// let (tx, mut rx) = syncbit::sync::mpsc::channel(1);
            /// let permit = tx.reserve().await.unwrap();
            /// assert!(tx.try_send("no room").is_err());
            /// permit.send("made once there was room");
            /// assert!(rx.recv().await.is_some());
            /// # }
            /// ```
            #[inline]
            #[track_caller]
            pub fn reserve(&self) -> ReserveFuture<'_, T> {
                ReserveFuture::new(self.chan())
            }

            /// Like [`reserve`](Self::reserve) in cancel safety, but takes `n` slots at once. Later senders
            /// wait behind it meanwhile. Asking for 0 never waits.
            ///
            /// # Errors
            ///
            /// If the receiver has been closed or dropped, or `n` is more than the channel's capacity.
            #[track_caller]
            pub fn reserve_many(&self, n: usize) -> ReserveManyFuture<'_, T> {
                ReserveManyFuture::new(self.chan(), n)
            }

            /// Like [`reserve`](Self::reserve) in errors and cancel safety, but the permit owns this sender.
            /// An error or a cancellation drops the sender.
            #[track_caller]
            pub fn reserve_owned(self) -> ReserveOwnedFuture<T> {
                ReserveOwnedFuture { inner: Wait::new(Self::new(self.into_tx()), Reserve::new(1)) }
            }

            /// Reserves a slot if that needs no wait.
            #[inline]
            #[track_caller]
            pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
                let _act = Act::here(&"mpsc::Sender::try_reserve");
                Permit::try_new(self.chan())
            }

            /// Reserves `n` slots if that needs no wait. More than the channel's capacity is always
            /// [`Full`](TrySendError::Full).
            #[track_caller]
            pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TrySendError<()>> {
                let _act = Act::here(&"mpsc::Sender::try_reserve");
                if n > self.max_capacity() {
                    return Err(TrySendError::Full(()));
                }
                // SAFETY: the slots have just been reserved.
                self.chan().try_reserve(n, true).map(|()| unsafe { PermitIterator::new(self.chan(), n) })
            }

            /// Like [`try_reserve`](Self::try_reserve), but the permit or the error owns this sender.
            #[track_caller]
            pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, TrySendError<Self>> {
                let _act = Act::here(&"mpsc::Sender::try_reserve");
                let sender = Self::new(self.into_tx());
                match sender.chan().try_reserve(1, true) {
                    // SAFETY: the slot has just been reserved.
                    Ok(()) => Ok(unsafe { OwnedPermit::new(sender) }),
                    Err(refusal) => Err(refusal.with(sender)),
                }
            }
        }

        /// Like a [`Permit`], but it owns its sender, so it can move into a spawned task. It comes
        /// from [`Sender::reserve_owned`].
        pub struct OwnedPermit<T>(OwnedSlot<T>);

        impl<T> OwnedPermit<T> {
            /// # Safety
            ///
            /// The caller has a slot of the sender's channel reserved, and gives it up.
            unsafe fn new(sender: Sender<T>) -> Self {
                // SAFETY: the caller has the slot reserved.
                Self(unsafe { OwnedSlot::new(sender.into_tx()) })
            }

            /// Sends `value` as [`Permit::send`] does, and gives the sender back.
            #[track_caller]
            pub fn send(self, value: T) -> Sender<T> {
                let _act = Act::here(&"mpsc::Permit::send");
                Sender::new(self.0.finish(|permit| permit.fill(value)))
            }

            /// Frees the slot, and gives the sender back.
            pub fn release(self) -> Sender<T> {
                Sender::new(self.0.finish(|_| ()))
            }

            /// Whether both slots are in one channel.
            pub fn same_channel(&self, other: &Self) -> bool {
                std::ptr::eq(self.0.chan(), other.0.chan())
            }

            /// Whether the slot is in the channel of `sender`.
            pub fn same_channel_as_sender(&self, sender: &Sender<T>) -> bool {
                std::ptr::eq(self.0.chan(), sender.chan())
            }
        }

        debug_as_name!([T] OwnedPermit<T>);

        named_future! {
            /// The future of [`Sender::reserve_owned`].
            ReserveOwnedFuture<T>(Wait<Sender<T>, Reserve<T>>) -> Result<OwnedPermit<T>, SendError<()>>
            // SAFETY: the wait has reserved the slot.
            = |(sender, slots)| slots.map(|_| unsafe { OwnedPermit::new(sender) })
        }
    };
}
pub(in crate::channel::mpsc) use reserving;

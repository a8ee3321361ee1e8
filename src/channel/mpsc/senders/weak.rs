//! Senders that do not keep a channel open.

/// Declares the weak form of `$strong`, which `$make` builds from a counted reference.
macro_rules! weak_sender {
    ($name:ident, $strong:ident, $make:expr) => {
        #[doc = concat!("Stands for a [`", stringify!($strong), "`], but does not keep the channel open.")]
        ///
        /// An actor can hold one to itself, and still stop when its last client has gone.
        pub struct $name<T>(WeakTx<T>);

        impl<T> $strong<T> {
            /// Makes a weak sender for the same channel.
            #[must_use = "this sender stays, and still keeps the channel open"]
            pub fn downgrade(&self) -> $name<T> {
                $name(WeakTx::new(&self.tx.chan))
            }
        }

        impl<T> $name<T> {
            /// Makes a sender, unless the last one has been dropped.
            #[track_caller]
            pub fn upgrade(&self) -> Option<$strong<T>> {
                self.0.upgrade().map($make)
            }

            /// How many senders keep the channel open.
            pub fn strong_count(&self) -> usize {
                handle::strong_count(&self.0.chan)
            }

            /// How many weak senders there are.
            pub fn weak_count(&self) -> usize {
                handle::weak_count(&self.0.chan)
            }
        }

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                Self(WeakTx::new(&self.0.chan))
            }
        }

        debug_as_name!([T] $name<T>);
    };
}
pub(in crate::channel::mpsc) use weak_sender;

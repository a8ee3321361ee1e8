//! `tokio::sync`, path for path. A program that works on that compiles and behaves the same on this.
//!
//! ```
//! use syncbit::sync::{RwLock, mpsc}; // was `use tokio::sync::{RwLock, mpsc};`
//!
//! # #[tokio::main] async fn main() {
//! let (tx, mut rx) = mpsc::channel(4);
//! tokio::spawn(async move { tx.send("Ada").await });
//! let users = RwLock::new(Vec::new());
//! users.write().await.extend(rx.recv().await);
//! # }
//! ```
//!
//! Most of these are the types of the crate's root. The rest differ from their namesakes there, to do
//! what tokio's do:
//!
//! | Here | At the root |
//! |---|---|
//! | [`RwLock`] is first come, first served. | It puts writers first. |
//! | A dropped wait on a [`Barrier`] still counts as arrived. | It is withdrawn. |
//! | No sender is a `Sink`, so `SinkExt::send` cannot take the place of its own `send`. | Each is. Convert with `into()`. |

pub use crate::lock::rwlock::fifo::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock,
};
pub use crate::meeting::barrier::firm::Barrier;
pub use crate::{AcquireError, OwnedSemaphorePermit, Semaphore, SemaphorePermit, TryAcquireError};
pub use crate::{BarrierWaitResult, Notify, OnceCell, SetError, SetOnce, SetOnceError};
pub use crate::{MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use crate::{RwLockMappedWriteGuard, RwLockReadGuard, RwLockWriteGuard, TryLockError};

/// The futures of [`Notify`].
pub mod futures {
    pub use crate::futures::{Notified, OwnedNotified};
}

/// A channel on which every receiver gets every value. [`syncbit::broadcast`](crate::broadcast)
/// explains it.
pub mod broadcast {
    pub use crate::broadcast::plain::{Sender, WeakSender, channel};
    pub use crate::broadcast::{Receiver, error};
}

/// A queue from many senders to one receiver. [`syncbit::mpsc`](crate::mpsc) explains it.
pub mod mpsc {
    pub use crate::mpsc::plain::{OwnedPermit, Sender, WeakSender, channel};
    pub use crate::mpsc::plain::{UnboundedSender, WeakUnboundedSender, unbounded_channel};
    pub use crate::mpsc::{Permit, PermitIterator, Receiver, UnboundedReceiver};

    /// Why a send or a receive failed.
    pub mod error {
        pub use crate::mpsc::error::{RecvError, SendError, SendTimeoutError};
        pub use crate::mpsc::error::{TryRecvError, TrySendError};
    }
}

/// A channel for one value. [`syncbit::oneshot`](crate::oneshot) explains it.
pub mod oneshot {
    pub use crate::oneshot::{Receiver, Sender, channel, error};
}

/// A channel that keeps only its latest value. [`syncbit::watch`](crate::watch) explains it.
pub mod watch {
    pub use crate::watch::plain::{Sender, channel};
    pub use crate::watch::{Receiver, Ref};

    /// Why a send or a wait failed.
    pub mod error {
        pub use crate::watch::error::{RecvError, SendError};
    }
}

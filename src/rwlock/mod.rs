//! The policies and futures of [`RwLock`] and [`ShardedRwLock`](crate::ShardedRwLock).

mod acquire;
mod hold;
mod line;
mod raw;
pub(crate) mod read_guard;
pub(crate) mod sharded;
pub(crate) mod sharded_guard;
mod state;
mod stripes;
pub(crate) mod typed;
pub(crate) mod upgradable;
pub(crate) mod write_guard;

pub use sharded::{ShardedRead, ShardedReadOwned, ShardedWrite, ShardedWriteOwned};
pub use typed::{Read, ReadOwned, Write, WriteOwned};
pub use upgradable::{UpgradableRead, UpgradableReadOwned, Upgrade, UpgradeOwned};

use typed::RwLock;

/// Who gets an [`RwLock`] when readers and writers both want it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// Waiting writers go before readers, but nobody starves. This is the fastest
    /// under a mixed load.
    ///
    /// - A new reader does not pass a waiting writer, unless it is parked when the readers'
    ///   turn comes or a writer downgrades.
    /// - Waiting writers keep their order. Until the first of them runs, new writers
    ///   may pass it: [`MAX_OVERTAKES`](Self::MAX_OVERTAKES) at most.
    /// - Parked readers are woken when no writer is left, or are let in after
    ///   [`MAX_WRITES_AHEAD`](Self::MAX_WRITES_AHEAD) writes at most. Under a cap on
    ///   readers, that holds for as many of them at a time as the cap admits.
    /// - A woken reader holds nobody up until it runs. If a writer has got in by
    ///   then, the reader parks again. After [`MAX_LOST_RACES`](Self::MAX_LOST_RACES)
    ///   of those, it is handed the lock and not just woken.
    #[default]
    WriterFirst,
    /// Everyone goes in order of arrival, and neighbouring readers go together.
    /// This is tokio's order.
    Fifo,
    /// A reader waits only for a writer that holds the lock, so a task may read
    /// recursively. Readers that keep overlapping starve writers.
    ReaderFirst,
}

impl Policy {
    /// How many new writers or upgradable readers may pass the first in line under
    /// [`WriterFirst`](Self::WriterFirst).
    pub const MAX_OVERTAKES: u32 = 32;

    /// How many writes may go ahead of a parked reader under
    /// [`WriterFirst`](Self::WriterFirst).
    pub const MAX_WRITES_AHEAD: u32 = 192;

    /// How often a woken reader may find the lock taken again under
    /// [`WriterFirst`](Self::WriterFirst).
    pub const MAX_LOST_RACES: u32 = 8;
}

//! The orders in which a readers/writers lock can serve its callers.

/// Who gets an [`RwLock`](crate::RwLock) when readers and writers both want it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// Waiting writers go before readers, but nobody starves. This is the fastest
    /// under a mixed load.
    ///
    /// - Holders that keep the lock across an `.await` pass a waiter twice at most. After that,
    ///   everyone who waits at that time is served in order of arrival.
    /// - A new reader does not pass a waiting writer.
    /// - Waiting writers keep their order. Until the first of them runs, new writers
    ///   may pass it: [`MAX_OVERTAKES`](Self::MAX_OVERTAKES) at most.
    /// - Parked readers are woken when no writer is left. At most
    ///   [`MAX_WRITES_AHEAD`](Self::MAX_WRITES_AHEAD) later writes pass them, however short.
    /// - A woken reader holds nobody up until it runs. If a writer has got in by then, the reader
    ///   parks again, [a bounded number of times](Self::MAX_LOST_RACES).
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
    /// How many new writers or upgradable readers may pass the first in the queue under
    /// [`WriterFirst`](Self::WriterFirst).
    pub const MAX_OVERTAKES: u32 = 32;

    /// How many writes may go ahead of a parked reader under
    /// [`WriterFirst`](Self::WriterFirst).
    pub const MAX_WRITES_AHEAD: u32 = 192;

    /// How often a woken reader may find the lock held across an `.await` by a new writer under
    /// [`WriterFirst`](Self::WriterFirst). On a multi-threaded runtime it may also lose up to
    /// eight races to short holds.
    pub const MAX_LOST_RACES: u32 = 1;
}

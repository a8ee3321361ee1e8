//! A lock's identity, and what can be asked of it.

use super::entry::{Access, Facts, Tag};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Gives a lock a number on first use. The number moves with the lock, and is never used again,
/// so a new lock at an old address is not taken for the old one.
pub(crate) struct Label(AtomicU64);

impl Label {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline(always)]
    pub(super) fn tag(&self) -> Tag {
        match self.0.load(Relaxed) {
            0 => self.assign(),
            tag => Tag(tag),
        }
    }

    #[cold]
    fn assign(&self) -> Tag {
        static NEXT: AtomicU64 = AtomicU64::new(Tag::NUMBER);
        let new = NEXT.fetch_add(Tag::NUMBER, Relaxed);
        Tag(self.0.compare_exchange(0, new, Relaxed, Relaxed).err().unwrap_or(new))
    }

    /// Notes that a guard has been dropped by another task than took it.
    pub(super) fn note_move(&self, owned: bool) {
        if !self.tag().moves_guards(owned) {
            self.0.fetch_or(Tag::moves_flag(owned), Relaxed);
        }
    }

    #[inline(always)]
    fn want(&self, access: Access) -> Want<'_> {
        Want { label: Some(self), access, ..Want::EVENT }
    }

    #[inline(always)]
    pub(crate) fn event(&self) -> Want<'_> {
        self.want(Access::Event)
    }

    #[inline(always)]
    pub(crate) fn exclusive(&self) -> Want<'_> {
        self.want(Access::Exclusive)
    }

    /// A read, of which there may be `limit` at once.
    #[inline(always)]
    pub(crate) fn shared(&self, limit: u64, passes_writers: bool) -> Want<'_> {
        Want { limit, ..self.want(if passes_writers { Access::ReadFirst } else { Access::Read }) }
    }

    #[inline(always)]
    pub(crate) fn upgradable(&self) -> Want<'_> {
        self.want(Access::Upgradable)
    }

    #[inline(always)]
    pub(crate) fn upgrade(&self) -> Want<'_> {
        self.want(Access::Upgrade)
    }
}

/// A semaphore's label, and how many permits it has, held or not.
pub(crate) struct Stock {
    label: Label,
    total: AtomicU64,
    began_empty: bool,
}

impl Stock {
    pub(crate) const fn new(permits: usize) -> Self {
        Self {
            label: Label::new(),
            total: AtomicU64::new(permits as u64),
            began_empty: permits == 0,
        }
    }

    pub(crate) fn add(&self, n: usize) {
        self.total.fetch_add(n as u64, Relaxed);
    }

    pub(crate) fn remove(&self, n: usize) {
        self.total.fetch_sub(n as u64, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn permits(&self, amount: usize) -> Want<'_> {
        let flags = if self.began_empty { Facts::SIGNAL } else { 0 };
        Want { amount, flags, total: Some(&self.total), ..self.label.want(Access::Permits) }
    }
}

/// What an operation waits for, or a guard holds.
#[derive(Clone, Copy)]
pub(crate) struct Want<'a> {
    pub(super) label: Option<&'a Label>,
    pub(super) access: Access,
    pub(super) amount: usize,
    pub(super) empty_signal: Option<u8>,
    pub(super) flags: u64,
    limit: u64,
    total: Option<&'a AtomicU64>,
}

impl Want<'_> {
    /// Something that nobody holds, and that keeps nobody else waiting once it has come.
    pub(crate) const EVENT: Self = Self {
        label: None,
        access: Access::Event,
        amount: 1,
        empty_signal: None,
        flags: 0,
        limit: u64::MAX,
        total: None,
    };

    /// A `oneshot`'s value, which is likely to come from the receiver of `channel`.
    pub(super) fn reply_from(channel: u64) -> Self {
        Self { limit: channel, ..Self::EVENT.flagged(Facts::REPLY) }
    }

    #[inline(always)]
    pub(super) fn flagged(self, flags: u64) -> Self {
        Self { flags, ..self }
    }

    /// The same, but what comes is kept for the waiter who is signalled.
    #[inline(always)]
    pub(crate) fn kept(self) -> Self {
        Self { access: Access::Turn, ..self }
    }

    /// Names the one signal that hands the waiter nothing which others need.
    #[inline(always)]
    pub(crate) fn not_granted_by(self, signal: u8) -> Self {
        Self { empty_signal: Some(signal), ..self }
    }

    #[inline]
    pub(super) fn limit(self) -> u64 {
        self.total.map_or(self.limit, |total| total.load(Relaxed))
    }
}

//! The layout of the ring's atomic words.
//!
//! | Word  | Bits 63..32          | 31..3        | 2        | 1      | 0         |
//! |-------|----------------------|--------------|----------|--------|-----------|
//! | tail  | position, modulo 2³² | reservations | `CLOSED` | `KEPT` | `WAITING` |
//! | head  | position             | position     | position | `KEPT` | `WAITING` |
//! | stamp | lap or address       | the same     | the same | multi  | single    |
//!
//! The two low flags of the tail and the head are those of an [`End`](super::End).

use crate::channel::multiqueue::MAX_CAPACITY;
use crate::channel::multiqueue::waiters::{KEPT, WAITING};

/// Where the next item goes, and how many slots are promised to permits.
#[derive(Clone, Copy)]
pub(in crate::channel::multiqueue) struct Tail(pub(super) u64);

impl Tail {
    pub(super) const CLOSED: u64 = 1 << 2;
    pub(super) const RESERVATION: u64 = 1 << 3;
    pub(super) const RESERVATIONS: u64 = Self::STEP - Self::RESERVATION;
    pub(super) const STEP: u64 = 1 << 32;

    #[inline]
    pub(super) fn position(self) -> u32 {
        (self.0 / Self::STEP) as u32
    }

    #[inline]
    pub(super) fn reservations(self) -> u32 {
        self.0 as u32 / Self::RESERVATION as u32
    }

    #[inline]
    pub(super) fn is_closed(self) -> bool {
        self.0 & Self::CLOSED != 0
    }

    /// Whether the channel is open, and no slot is promised to anyone.
    #[inline]
    pub(super) fn is_plain(self) -> bool {
        self.0 & (Self::CLOSED | Self::RESERVATIONS | KEPT) == 0
    }

    /// Whether no item will ever be added.
    #[inline]
    pub(super) fn is_final(self) -> bool {
        self.0 & (Self::CLOSED | Self::RESERVATIONS) == Self::CLOSED
    }

    #[inline]
    pub(super) fn keeps_a_slot(self) -> bool {
        self.0 & KEPT != 0
    }

    #[inline]
    pub(super) fn receivers_wait(self) -> bool {
        self.0 & WAITING != 0
    }

    /// How many items lie between `head` and here. It is negative if the head was read later and
    /// has gone past.
    #[inline]
    pub(super) fn lead_over(self, head: Head) -> i32 {
        self.position().wrapping_sub(head.position() as u32) as i32
    }
}

const _: () = assert!(MAX_CAPACITY as u64 <= Tail::RESERVATIONS / Tail::RESERVATION);

/// Where the next item comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Head(pub(super) u64);

impl Head {
    pub(super) const STEP: u64 = 1 << 2;

    #[inline]
    pub(super) fn position(self) -> u64 {
        self.0 / Self::STEP
    }

    #[inline]
    pub(super) fn keeps_an_item(self) -> bool {
        self.0 & KEPT != 0
    }

    #[inline]
    pub(super) fn senders_wait(self) -> bool {
        self.0 & WAITING != 0
    }
}

/// What a slot holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::channel::multiqueue) struct Stamp(pub(super) u64);

impl Stamp {
    const SINGLE: u64 = 1;
    const MULTI: u64 = 2;

    /// The slot waits for its item of `lap`.
    #[inline]
    pub(super) fn free(lap: u64) -> Self {
        Self(lap << 2)
    }

    /// What a `free` stamp becomes when a single item goes in.
    #[inline]
    pub(super) fn filled(self) -> Self {
        Self(self.0 | Self::SINGLE)
    }

    /// The slot holds the multi-item at `address`, which is a multiple of 4.
    pub(super) fn multi(address: usize) -> Self {
        Self(address as u64 | Self::MULTI)
    }

    /// Whether the slot waits for its item of a lap that the tail calls `lap`.
    #[inline]
    pub(super) fn is_free_for(self, lap: u64) -> bool {
        self.0.rotate_right(2) & (3 << 62 | u64::from(u32::MAX)) == lap
    }

    /// The lap of a stamp that is not `multi`.
    #[inline]
    pub(super) fn lap(self) -> u64 {
        self.0 >> 2
    }

    #[inline]
    pub(super) fn address(self) -> Option<usize> {
        (self.0 & Self::MULTI != 0).then(|| (self.0 - Self::MULTI) as usize)
    }
}

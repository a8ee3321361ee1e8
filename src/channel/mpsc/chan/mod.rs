//! The state machine. Senders take turns under the spin lock of the queue that they wait in. The
//! receiver reads and parks without it, so a sender that is preempted never holds the receiver up.
//!
//! Each end counts its items in a word on its own cache line, and keeps a copy of the other's count,
//! which it renews only when the copy says that it cannot go on.
//!
//! | Word    | Bits     | Meaning                                                       |
//! |---------|----------|---------------------------------------------------------------|
//! | `sent`  | `ITEM`.. | items written                                                 |
//! |         | `CLOSED` | no more slots are given out                                   |
//! |         | `ENDED`  | no more items can come: no senders, or closed with no permits |
//! |         | `PARKED` | the receiver's waker is set: see [`parking`]                  |
//! |         | `CELL`   | which of two cells that waker is in                           |
//! | `freed` | `ITEM`.. | items received, in a bounded channel                          |
//! |         | `QUEUED` | senders may wait, so whoever frees a slot must grant it       |
//!
//! All of `sent` but `PARKED` changes only under the spin lock, and so does `QUEUED`. A count has 60
//! bits and is never reset: at one item a nanosecond it lasts for 36 years.
//!
//! Orderings: each `Release` of `sent` pairs with its `Acquire` loads, and publishes the items, the
//! close or the end. The `Release` that adds to `freed` pairs with the senders' `Acquire`, and ends
//! the use of the slots. Each drop of a sender is `AcqRel`, and pairs with later ones and with each
//! `Acquire` that finds no senders left.

mod offers;
mod parking;
mod receiving;
mod sending;
mod slots;
mod state;

pub(super) use slots::Seeker;
pub(super) use state::{Chan, LateItems, Place, Queue, Refusal};

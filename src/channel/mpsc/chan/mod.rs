//! The state machine. Senders take turns under the spin lock of the queue that everyone waits in,
//! and the receiver reads without it.
//!
//! That lock is a send's only atomic read-modify-write. Under it the sender sees exactly whether the
//! channel is closed, whether others wait ahead of it, and whether the receiver has parked. Each end
//! counts its items in a word on its own cache line, and keeps a copy of the other's count, which it
//! renews only when the copy says that it cannot go on.
//!
//! | Word    | Bits       | Meaning                                                       |
//! |---------|------------|---------------------------------------------------------------|
//! | `sent`  | `ITEM`..   | items written                                                 |
//! |         | `CLOSED`   | no more slots are given out                                   |
//! |         | `DESERTED` | the receiver is gone, so not even a permit can send           |
//! |         | `ENDED`    | no more items can come: no senders, or closed with no permits |
//! | `freed` | `ITEM`..   | items received, in a bounded channel                          |
//! |         | `QUEUED`   | senders wait, so whoever frees a slot must grant it           |
//!
//! `sent` and `QUEUED` change only under the spin lock. A count has 61 bits and is never reset: at
//! one item a nanosecond it lasts for 73 years.
//!
//! Orderings: each `Release` of `sent` pairs with its `Acquire` loads, and publishes the items, the
//! close or the end. The `Release` that adds to `freed` pairs with the senders' `Acquire`, and ends
//! the use of the slots. Each drop of a sender is `AcqRel`, and pairs with later ones and with each
//! `Acquire` that finds no senders left.

mod receiving;
mod sending;
mod state;

pub(super) use state::{Chan, Place, Queue, Refusal};

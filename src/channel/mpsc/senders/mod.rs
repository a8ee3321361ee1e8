//! The senders, written once and declared twice: in `root` for the crate's root, and in `plain` for
//! [`sync`](crate::sync), where they implement no `Sink`.

pub(super) mod bounded;
pub(super) mod reserve;
pub(super) mod unbounded;
pub(super) mod weak;

/// Declares all but the two structs `Sender` and `UnboundedSender`, each with a field `tx`.
///
/// The caller also supplies `Sender::new(tx)` and `Sender::into_tx`. `$closed_yields` says whether a
/// wait for the close takes part in the budget.
macro_rules! senders {
    (closed_yields: $closed_yields:literal) => {
        use super::chan::Chan;
        use super::error::{SendError, TrySendError};
        use super::handle::{self, Tx, WeakTx};
        use super::operation::{Reserve, Watch};
        use super::permit::{OwnedSlot, Permit, PermitIterator};
        use super::reserve::{ReserveFuture, ReserveManyFuture};
        use super::send::SendFuture;
        use crate::wait::observer::Act;
        use crate::wait::{self, Handle, Wait, debug_as_name, named_future};
        use std::fmt;
        use std::marker::PhantomData;

        const CLOSED_YIELDS: bool = $closed_yields;

        super::senders::bounded::sending!();
        super::senders::reserve::reserving!();
        super::senders::unbounded::sending!();
        super::senders::weak::weak_sender!(WeakSender, Sender, Sender::new);
        super::senders::weak::weak_sender!(WeakUnboundedSender, UnboundedSender, |tx| {
            UnboundedSender { tx }
        });
    };
}
pub(super) use senders;

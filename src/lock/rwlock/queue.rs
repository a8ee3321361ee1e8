//! The queue of a readers/writers lock, which `in_order` and `overtaking` serve in their own ways.

use super::overtaking::{Ticket, Turns};
use super::state::Access;
use crate::wait::{self, Signal};

/// The lane of writers and upgradable readers. Under `Fifo`, readers wait in it too.
pub(super) const AT_GATE: u8 = 0;
pub(super) const READERS: u8 = 1;
/// The lane of the gate's owner, while it waits for readers to leave.
pub(super) const DRAIN: u8 = 2;

/// The waiter has the access that it asked for.
pub(super) const GRANTED: Signal = Signal(0);
/// A reader should try again, or the first at the gate is `WOKEN`.
pub(super) const RETRY: Signal = Signal(1);

#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(super) access: Access,
    pub(super) ticket: Ticket,
}

pub(super) type Queue = wait::Queue<Request, Turns, 3>;
pub(super) type Place<'a> = wait::Place<'a, Queue>;
pub(super) type Locked<'a> = wait::Locked<'a, Request, Turns, 3>;

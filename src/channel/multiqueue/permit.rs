//! A reserved slot.

use super::TrySendError;
use super::ring::{Ring, Room};
use crate::wait::observer::Act;
use std::fmt;
use std::mem::ManuallyDrop;

/// The right to send one item or multi-item without waiting, from [`Sender::reserve`].
///
/// It counts against the capacity but has no place in the order, so it holds up no other item.
/// Dropping it frees the slot. It stays good if the channel closes, and receivers wait for it
/// before they report "closed".
///
/// [`Sender::reserve`]: super::Sender::reserve
#[must_use = "dropping a permit gives its slot up"]
pub struct Permit<'a, T> {
    ring: &'a Ring<T>,
}

impl<'a, T> Permit<'a, T> {
    /// # Safety
    ///
    /// The caller hands over a reservation in `ring`, whose sender stays for `'a`.
    #[inline]
    pub(super) unsafe fn new(ring: &'a Ring<T>) -> Self {
        Self { ring }
    }

    /// Reserves a slot in the ring of a sender that stays for `'a`. One that `defers` leaves a slot
    /// for each woken sender.
    #[inline]
    pub(super) fn reserve(
        ring: Option<&'a Ring<T>>,
        defers: bool,
    ) -> Result<Self, TrySendError<()>> {
        let ring = ring.ok_or(TrySendError::Closed(()))?;
        ring.reserve(false, defers).map(|()| Self { ring })
    }

    /// Sends `value`. If every receiver has left, it is dropped.
    #[inline]
    #[track_caller]
    pub fn send(self, value: T) {
        let _act = Act::here(&"multiqueue::Permit::send");
        // SAFETY: the permit has a reservation, and is not dropped.
        unsafe { ManuallyDrop::new(self).ring.fill(Room::Reserved, value) }
    }

    /// Sends `copies` copies of `value`, as [`Sender::send_n`](super::Sender::send_n) does. With
    /// 0 it sends nothing and frees the slot.
    pub fn send_n(self, value: T, copies: usize)
    where
        T: Clone + Sync,
    {
        match copies {
            0 => drop(self),
            1 => self.send(value),
            // SAFETY: the permit has a reservation, and is not dropped.
            _ => unsafe { ManuallyDrop::new(self).ring.push_copies_reserved(value, copies) },
        }
    }
}

impl<T> Drop for Permit<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the permit has a reservation that it has not used.
        unsafe { self.ring.unreserve() }
    }
}

impl<T> fmt::Debug for Permit<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ring.describe("Permit", f)
    }
}

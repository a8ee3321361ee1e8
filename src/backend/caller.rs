//! The user's line, for the simulator's errors. Without the simulator it is empty.

use std::panic::Location;

#[derive(Clone, Copy)]
pub(crate) struct Caller(#[cfg(all(feature = "sim", not(loom)))] &'static Location<'static>);

impl Caller {
    #[inline(always)]
    pub(crate) fn at(_location: &'static Location<'static>) -> Self {
        Self(
            #[cfg(all(feature = "sim", not(loom)))]
            _location,
        )
    }

    /// Says that the calling processor is about to poll this call, which is a stop point.
    #[inline(always)]
    pub(crate) fn note(self) {
        #[cfg(all(feature = "sim", not(loom)))]
        crate::sim::World::with(|world| world.note_wait(self.0));
        super::stop_point();
    }
}

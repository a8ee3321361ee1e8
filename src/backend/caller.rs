//! The user's line, for the simulator's errors. Without the simulator it is empty.

#[derive(Clone, Copy)]
pub(crate) struct Caller(
    #[cfg(all(feature = "sim", not(loom)))] &'static std::panic::Location<'static>,
);

impl Caller {
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here() -> Self {
        Self(
            #[cfg(all(feature = "sim", not(loom)))]
            std::panic::Location::caller(),
        )
    }

    /// Says that the calling processor is in this call.
    #[inline(always)]
    pub(crate) fn note(self) {
        #[cfg(all(feature = "sim", not(loom)))]
        crate::sim::World::with(|world| world.note_wait(self.0));
    }
}

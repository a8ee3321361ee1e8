//! The auto traits of the public types.

use std::cell::Cell;
use std::rc::Rc;
use syncbit::pipeline::{Acquire, AcquireBatch, Batch, Joined, Shared, Slot, Stage};
use syncbit::{graph, team};

/// Whether `$type` implements `$trait`. An inherent constant that applies hides the fallback.
macro_rules! has {
    ($type:ty: $trait:path) => {{
        struct Probe<T>(std::marker::PhantomData<T>);
        #[allow(dead_code, reason = "only one of the two constants is chosen")]
        trait Fallback {
            const HAS: bool = false;
        }
        impl<T> Fallback for Probe<T> {}
        #[allow(dead_code, reason = "only one of the two constants is chosen")]
        impl<T: $trait> Probe<T> {
            const HAS: bool = true;
        }
        <Probe<$type>>::HAS
    }};
}

macro_rules! check {
    ($($expected:expr => $($type:ty),+;)+) => {$($(
        let found = [has!($type: Send), has!($type: Sync), has!($type: Unpin)];
        assert_eq!(found, $expected, "Send, Sync and Unpin of {}", stringify!($type));
    )+)+};
}

#[test]
fn send_sync_and_unpin_follow_the_buffers() {
    type Local = Rc<u8>;
    type Unshared = Cell<u8>;
    type Unsent = std::sync::MutexGuard<'static, u8>;
    check! {
        [true, true, true] =>
            Stage<u8>, Stage<Unshared>, Stage<u8, Shared>, Slot<'_, u8>, Batch<'_, u8>,
            graph::Builder, graph::Graph, graph::Process, graph::Firing<'_>, graph::Monitor,
            graph::Closed, graph::BuildError, graph::WritePort<Unshared>, team::Participant;
        [true, false, true] =>
            Slot<'_, Unshared>, Batch<'_, Unshared>, Slot<'_, (u8, Unshared), Joined>;
        [false, false, true] =>
            Stage<Local>, Stage<Unsent, Shared>, Stage<(u8, Local), Joined>, Slot<'_, Local>;
        [true, true, false] =>
            Acquire<'_, Unshared>, AcquireBatch<'_, u8>, graph::Acquire<'_>, team::Wait<'_>;
        [false, false, false] => Acquire<'_, Local>, AcquireBatch<'_, Local>;
    }
}

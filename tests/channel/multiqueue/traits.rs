//! Auto traits, `Debug` and error messages. What must not compile is in the crate's doctests.

use std::cell::Cell;
use std::error::Error;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use syncbit::multiqueue::*;

/// `Send`, and neither `Sync` nor `Unpin`.
type Awkward = (Cell<u8>, PhantomPinned);

const _: () = {
    const fn handle<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    const fn future<T: Send + std::fmt::Debug>() {}
    const fn error<T: Error + Send + Sync + 'static>() {}

    handle::<Sender<Awkward>>();
    handle::<Receiver<Awkward>>();
    handle::<Permit<'_, Awkward>>();
    future::<SendFuture<'_, Awkward>>();
    future::<SendNFuture<'_, Awkward>>();
    future::<ReserveFuture<'_, Awkward>>();
    future::<RecvFuture<'_, Awkward>>();
    future::<RecvIndexedFuture<'_, Awkward>>();
    future::<RecvManyFuture<'_, Awkward>>();

    struct NoDebug;
    error::<SendError<NoDebug>>();
    error::<TrySendError<NoDebug>>();
    error::<SendTimeoutError<NoDebug>>();
    error::<RecvError>();
    error::<TryRecvError>();
    error::<RecvTimeoutError>();
};

#[test]
fn handles_show_their_state_and_know_their_channel() {
    let ((tx, rx), (other_tx, other_rx)) = (super::full(2), bounded(2));
    assert_eq!(format!("{tx:?}"), "Sender { len: 2, capacity: 2, closed: false }");
    rx.close();
    assert_eq!(format!("{rx:?}"), "Receiver { len: 2, capacity: 2, closed: true }");
    assert!(tx.same_channel(&tx.clone()) && !tx.same_channel(&other_tx));
    assert!(rx.same_channel(&rx.clone()) && !rx.same_channel(&other_rx));
}

#[test]
fn errors_name_their_cause() {
    let cases: [(&dyn Error, &str); 5] = [
        (&SendError(1), "closed"),
        (&TrySendError::Full(1), "full"),
        (&SendTimeoutError::Timeout(1), "timed out"),
        (&TryRecvError::Disconnected, "closed"),
        (&RecvTimeoutError::Timeout, "timed out"),
    ];
    for (error, cause) in cases {
        assert!(error.to_string().contains(cause), "{error}");
    }
}

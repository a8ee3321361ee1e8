//! The auto traits that code written for tokio relies on. What must not compile is in
//! `tests/compile_fail`.

use std::cell::Cell;
use std::fmt::Debug;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use syncbit::mpsc::*;

/// It is `Send`, and has no other trait.
type Bare = (Cell<u8>, PhantomPinned, Box<dyn Send>);

fn handle<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug>() {}
fn future<T: Future + Send + Sync + Debug>() {}
fn holds_item<T: Future + Send + Debug>() {}

const _: &[fn()] = &[
    handle::<Sender<Bare>>,
    handle::<WeakSender<Bare>>,
    handle::<Receiver<Bare>>,
    handle::<UnboundedSender<Bare>>,
    handle::<WeakUnboundedSender<Bare>>,
    handle::<UnboundedReceiver<Bare>>,
    handle::<Permit<'_, Bare>>,
    handle::<PermitIterator<'_, Bare>>,
    handle::<OwnedPermit<Bare>>,
    future::<RecvFuture<'_, Bare>>,
    future::<ClosedFuture<'_, Bare>>,
    future::<ReserveFuture<'_, Bare>>,
    future::<ReserveManyFuture<'_, Bare>>,
    future::<ReserveOwnedFuture<Bare>>,
    future::<SendFuture<'_, u8>>,
    holds_item::<SendFuture<'_, Bare>>,
    holds_item::<RecvManyFuture<'_, Bare>>,
    #[cfg(feature = "time")]
    holds_item::<SendTimeoutFuture<'_, Bare>>,
];

#[test]
fn a_message_that_holds_its_own_kind_of_sender_can_go_to_a_task() {
    #[expect(dead_code)]
    enum Message<'a> {
        Join(Sender<Message<'a>>, &'a str),
        Ask(syncbit::oneshot::Sender<Receiver<Message<'a>>>),
    }
    crate::support::on_tokio(0, async {
        let (tx, mut rx) = channel(1);
        tokio::spawn(async move { tx.send(Message::Join(tx.clone(), "a name")).await.is_ok() });
        assert!(tokio::spawn(async move { rx.recv().await.is_some() }).await.unwrap());
    });
}

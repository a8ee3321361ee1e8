//! The auto traits and variance that code written for tokio relies on. What must not compile is in
//! `tests/compile_fail`.

use std::cell::Cell;
use std::fmt::Debug;
use std::future::Ready;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use syncbit::futures::{GetOrInit, GetOrTryInit, SetOnceWait};
use syncbit::{OnceCell, SetOnce, broadcast, watch};

/// It is `Send` and `Sync`, and has no other trait.
type Shared = (PhantomPinned, Box<dyn Send + Sync>);
/// It is only `Send` and `Clone`.
type Bare = (Cell<u8>, PhantomPinned, std::sync::Arc<dyn Send + Sync>);

fn handle<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn future<T: Future + Send + Sync + Debug>() {}
fn guard<T: Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug>() {}
fn cell<T: Send + Unpin + UnwindSafe + Debug>() {}

const _: &[fn()] = &[
    handle::<watch::Sender<Shared>>,
    handle::<watch::Receiver<Shared>>,
    handle::<broadcast::Sender<Bare>>,
    handle::<broadcast::WeakSender<Bare>>,
    handle::<broadcast::Receiver<Bare>>,
    guard::<watch::Ref<'_, u8>>,
    cell::<OnceCell<Cell<u8>>>,
    cell::<SetOnce<Cell<u8>>>,
    future::<watch::Changed<'_, Shared>>,
    future::<watch::Closed<'_, Shared>>,
    future::<watch::WaitFor<'_, Shared, fn(&Shared) -> bool>>,
    future::<broadcast::Recv<'_, Bare>>,
    future::<broadcast::Closed<'_, Bare>>,
    future::<GetOrInit<'_, Shared, fn() -> Ready<Shared>, Ready<Shared>>>,
    future::<GetOrTryInit<'_, u8, (), fn() -> Ready<Result<u8, ()>>, Ready<Result<u8, ()>>>>,
    future::<SetOnceWait<'_, Shared>>,
];

const _: for<'a> fn(watch::Ref<'a, &'static u8>) -> watch::Ref<'a, &'a u8> = |value| value;

/// Bounds on a future's closure would keep this from compiling.
#[test]
fn a_spawned_task_may_join_waits_whose_closures_and_values_borrow() {
    let task = async {
        let (name, cell, other) = (String::from("a"), OnceCell::new(), OnceCell::new());
        let ((tx, mut rx), (all, mut each)) = (watch::channel("a"), broadcast::channel(1));
        let name = name.as_str();
        all.send(name).unwrap();
        let joined = tokio::join!(
            cell.get_or_init(|| async move { name }),
            other.get_or_try_init(|| async move { Ok::<_, &str>(name) }),
            each.recv(),
            async { rx.wait_for(|value| *value == name).await.is_ok() },
        );
        assert_eq!((joined, *tx.borrow()), ((&"a", Ok(&"a"), Ok("a"), true), "a"));
    };
    crate::support::on_tokio(0, task);
}

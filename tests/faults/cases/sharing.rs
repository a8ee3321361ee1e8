//! The waits for a value that many share: `watch`, `broadcast` and the cells.

use super::{Case, Scene, dropping, shared};
use futures::FutureExt;
use std::future::{pending, ready};
use std::sync::Arc;
use syncbit::{OnceCell, SetOnce, broadcast, watch};

fn unchanged(n: usize) -> Scene<watch::Receiver<u32>> {
    let (tx, rx) = watch::channel(0);
    let seats = vec![rx.clone(); n];
    let touch = Arc::new(move || _ = rx.clone().wait_for(|_| false).now_or_never());
    Scene { seats, release: Box::new(move || _ = tx.send(1)), touch }
}

fn silent(n: usize) -> Scene<broadcast::Receiver<u32>> {
    let tx = broadcast::Sender::new(1);
    let (seats, other) = ((0..n).map(|_| tx.subscribe()).collect(), tx.clone());
    let touch = Arc::new(move || _ = other.len());
    Scene { seats, release: Box::new(move || _ = tx.send(1)), touch }
}

/// Its release cancels the attempt that is running.
fn initializing(n: usize) -> Scene<Arc<OnceCell<u32>>> {
    let begin = |cell: Arc<OnceCell<u32>>| {
        let mut attempt = Box::pin(async move { *cell.get_or_init(pending).await });
        assert!((&mut attempt).now_or_never().is_none());
        dropping(attempt)
    };
    shared(n, OnceCell::new(), begin, |cell| {
        cell.get_or_init(pending).now_or_never().is_some().into()
    })
}

cases! {
    WatchChanged(watch::Receiver<u32>): unchanged, |rx| rx.changed();
    WatchWaitFor(watch::Receiver<u32>): unchanged, |rx| rx.wait_for(|n| *n == 1);
    WatchClosed(Arc<watch::Sender<u32>>): |n| {
        let touch = |tx: &watch::Sender<_>| tx.closed().now_or_never().is_some().into();
        shared(n, watch::Sender::new(0), |tx| dropping(tx.subscribe()), touch)
    }, |tx| tx.closed();
    BroadcastRecv(broadcast::Receiver<u32>): silent, |rx| rx.recv();
    BroadcastClosed(Arc<broadcast::Sender<u32>>): |n| {
        let touch = |tx: &broadcast::Sender<_>| tx.closed().now_or_never().map_or(tx.len(), |()| 0);
        shared(n, broadcast::Sender::new(1), |tx| dropping(tx.subscribe()), touch)
    }, |tx| tx.closed();
    GetOrInit(Arc<OnceCell<u32>>): initializing, |cell| cell.get_or_init(|| ready(1));
    GetOrTryInit(Arc<OnceCell<u32>>): initializing, |cell| cell.get_or_try_init(|| ready(Err(())));
    SetOnceWait(Arc<SetOnce<u32>>): |n| {
        let touch = |cell: &SetOnce<_>| cell.wait().now_or_never().is_some().into();
        shared(n, SetOnce::new(), |cell| Box::new(move || _ = cell.set(1)), touch)
    }, |cell| cell.wait();
}

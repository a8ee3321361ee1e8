//! Large values and long chains fit the 2 MiB stack of a worker, also in a debug build.

use super::sync::{self, broadcast, mpsc, oneshot, watch};
use std::any::Any;

type Big = [u8; 160 << 10];
static BIG: Big = [7; _];

fn on_a_worker(test: impl Future<Output = ()> + Send + 'static) {
    crate::support::on_tokio(1, Box::pin(async { tokio::spawn(test).await.unwrap() }));
}

#[test]
fn a_large_value_fits_in_a_cell() {
    static CELLS: [sync::OnceCell<Big>; 3] = [const { sync::OnceCell::const_new() }; 3];
    static ONCE: sync::SetOnce<Big> = sync::SetOnce::const_new();
    on_a_worker(async { assert_eq!(CELLS[0].get_or_init(|| async { BIG }).await[9], 7) });
    on_a_worker(async {
        assert!(CELLS[1].get_or_try_init(|| async { Ok::<_, ()>(BIG) }).await.is_ok());
    });
    on_a_worker(async { assert!(CELLS[2].set(BIG).is_ok()) });
    on_a_worker(async { assert!(ONCE.set(BIG).is_ok()) });
    on_a_worker(async {
        let cell = Box::new(sync::OnceCell::new());
        assert_eq!(cell.get_or_init(|| async { BIG }).await[9], 7);
    });
}

#[test]
fn a_chain_of_channels_each_queued_in_the_next_can_be_dropped() {
    type Link = Box<dyn Any + Send + Sync>;
    let links: [fn(Link) -> Link; 5] = [
        |link| Box::new(Some(mpsc::channel(1)).inspect(|(tx, _)| drop(tx.try_send(link)))),
        |link| Box::new(Some(mpsc::unbounded_channel()).inspect(|(tx, _)| drop(tx.send(link)))),
        |link| Box::new(Some(oneshot::channel()).map(|(tx, rx)| (tx.send(link).is_ok(), rx))),
        |link| Box::new(watch::channel(link)),
        |link| {
            let send = |(tx, _): &(broadcast::Sender<_>, _)| drop(tx.send(std::sync::Arc::new(link)));
            Box::new(Some(broadcast::channel(1)).inspect(send))
        },
    ];
    for wrap in links {
        on_a_worker(async move { drop((0..1_000).fold(Box::new(()) as Link, |link, _| wrap(link))) });
    }
}

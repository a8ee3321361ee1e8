//! One to many, keys, workers' states and rate limits.

use super::{after, endless, ms, paused, timed};
use crate::support::{on_tokio, panic_message};
use futures::{StreamExt, stream};
use std::future::ready;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use syncbit::flow::{self, Flow};
use tokio::time::Instant;

#[test]
fn one_item_becomes_many_even_endlessly_many_until_an_error() {
    paused(async {
        let many = flow::from_iter([2, 0, 3]).flat_map_iter(|n| 0..n);
        assert_eq!(many.collect::<Vec<_>>().await, [0, 1, 0, 1, 2]);
        assert_eq!(endless().0.flat_map_iter(|n| n..).take(999).count().await, 999);
        let some =
            endless().0.map(Ok).try_flat_map_iter(|n| if n < 2 { Ok([n, n]) } else { Err(n) });
        assert_eq!(some.collect::<Vec<_>>().await, [Ok(0), Ok(0), Ok(1), Ok(1), Err(2)]);
    });
}

#[test]
fn a_slow_key_keeps_its_order_and_holds_up_no_other() {
    paused(async {
        let slow = (0..50).map(|n| ('s', n));
        let items = slow.chain((0..50).map(|n| (['a', 'b'][n % 2], n)));
        let work = |item: (char, _)| after(if item.0 == 's' { 100 } else { 1 }, item);
        let mut flow = flow::from_iter(items).then_by_key(3, |item| item.0, work);
        let (quick, took) = timed(flow.by_ref().take(50).collect::<Vec<_>>()).await;
        assert!(took == 25 && quick.iter().filter(|it| it.0 == 'a').map(|it| it.1).is_sorted());
        let (slow, took) = timed(flow.map(|item| item.1).collect::<Vec<_>>()).await;
        assert!(slow.into_iter().eq(0..50) && took == 5_000 - 25);
    });
}

#[test]
fn keys_are_forgotten_once_their_items_are_done() {
    paused(async {
        let token = Arc::new(());
        let shared = token.clone();
        let mut flow = endless().0.then_by_key(2, move |&n| (n, shared.clone()), ready).window(10);
        assert_eq!(flow.by_ref().take(10_000).count().await, 10_000);
        assert!(Arc::strong_count(&token) < 50);
    });
}

#[test]
fn after_an_error_earlier_items_still_run_and_no_later_one_of_its_key() {
    paused(async {
        let items = [('a', 30), ('a', 31), ('b', 0), ('b', 1)].map(Ok);
        let work = |(_, n)| after(n, if n == 0 { Err(n) } else { Ok(n) });
        let flow = flow::from_iter(items).try_then_by_key(4, |item| item.0, work);
        assert_eq!(flow.collect::<Vec<_>>().await, [Ok(30), Ok(31), Err(0)]);
    });
}

#[test]
fn each_worker_makes_one_state_and_drops_it_before_the_end() {
    async fn query(connection: &mut (u64, Arc<AtomicU64>), n: u64) -> (u64, u64) {
        after(1, (connection.0, n)).await
    }
    on_tokio(2, async {
        let made = Arc::new(AtomicU64::new(0));
        let counter = made.clone();
        let connect = move || ready((counter.fetch_add(1, SeqCst), counter.clone()));
        let all: Vec<_> = flow::from_iter(0..60).then_with(3, connect, query).collect().await;
        assert!(all.iter().map(|it| it.1).eq(0..60) && all.iter().any(|it| it.0 == 2));
        assert_eq!((made.load(SeqCst), Arc::strong_count(&made)), (3, 1));
    });
}

#[test]
fn a_state_that_cannot_be_made_is_the_flows_error() {
    paused(async {
        let flow = |state: Result<u64, &'static str>| {
            flow::from_iter([Ok(1), Ok(2)]).try_then_with(
                1,
                move || ready(state),
                async |sum, n| {
                    *sum += after(1, n).await;
                    Ok(*sum)
                },
            )
        };
        assert_eq!(flow(Ok(10)).collect::<Vec<_>>().await, [Ok(11), Ok(13)]);
        assert_eq!(flow(Err("refused")).collect::<Vec<_>>().await, [Err("refused")]);
    });
}

type Starts = Arc<Mutex<Vec<Instant>>>;

fn note(starts: &Starts) -> impl Fn(u64) -> u64 + use<> {
    let starts = starts.clone();
    move |n| (starts.lock().unwrap().push(Instant::now()), n).1
}

fn most_in(period: Duration, starts: &Starts) -> usize {
    let starts = starts.lock().unwrap();
    let after =
        |&first: &Instant| starts.iter().filter(|it| (first..first + period).contains(it)).count();
    starts.iter().map(after).max().unwrap()
}

#[test]
fn a_rate_limit_holds_for_each_kind_of_stage_also_after_stalls() {
    type Add = fn(Flow<u64>, Box<dyn Fn(u64) -> u64 + Send + Sync>) -> Flow<u64>;
    let cases: [Add; 5] = [
        |flow, note| {
            flow.then(8, move |n| after(n % 7 * 90, note(n))).rate_limit(2, ms(100)).window(5)
        },
        |flow, note| flow.then_by_key(8, |n| n % 3, move |n| ready(note(n))).rate_limit(2, ms(100)),
        |flow, note| flow.map(note).rate_limit(2, ms(100)).window(5),
        |flow, note| flow.rate_limit(2, ms(100)).map(note).window(5),
        |flow, note| flow.batch(1, ms(1)).rate_limit(2, ms(100)).map(move |all| note(all[0])),
    ];
    paused(async move {
        for add in cases {
            let starts = Starts::default();
            let source = stream::iter(0..40).then(|n| after(if n == 9 { 1_050 } else { 0 }, n));
            let flow = add(flow::from_stream(source), Box::new(note(&starts)));
            flow.for_each(|n| after(if n == 20 { 1_030 } else { 0 }, ())).await;
            assert_eq!((most_in(ms(100), &starts), starts.lock().unwrap().len()), (2, 40));
        }
    });
}

#[test]
fn limits_add_up_and_delay_neither_the_first_items_nor_the_end() {
    paused(async {
        let starts = Starts::default();
        let note = note(&starts);
        let flow = flow::from_iter(0..10).then(1_000, move |n| ready(note(n)));
        let flow = flow.rate_limit(2, ms(10)).rate_limit(5, ms(1_000));
        assert_eq!(timed(flow.count()).await, (10, 1_020));
        assert_eq!([10, 1_000].map(|period| most_in(ms(period), &starts)), [2, 5]);
        assert_eq!(timed(flow::from_iter(0..2).rate_limit(2, Duration::MAX).count()).await, (2, 0));
    });
    assert!(panic_message(|| endless().0.rate_limit(0, ms(1))).contains("`items` is 0"));
}

#[test]
fn threads_keep_to_a_rate_limit_too() {
    on_tokio(0, async {
        let flow = flow::from_iter(0..7).map_blocking(4, drop).rate_limit(2, ms(20));
        let (count, took) = timed(flow.count()).await;
        assert!(count == 7 && took >= 60, "{took} ms");
    });
}

#[test]
fn an_item_that_is_cancelled_while_it_waits_for_the_rate_lets_no_other_through() {
    paused(async {
        let starts = Starts::default();
        let note = note(&starts);
        let items = flow::from_iter([('a', 1), ('a', 0), ('b', 2), ('c', 0)].map(Ok));
        let work = move |(_, n)| after(note(n), if n == 2 { Err(n) } else { Ok(n) });
        let flow = items.try_then_by_key(4, |item| item.0, work).rate_limit(2, ms(100));
        assert_eq!(flow.collect::<Vec<_>>().await, [Ok(1), Ok(0), Err(2)]);
        assert_eq!(most_in(ms(100), &starts), 2);
    });
}

//! Random chains with random delays, errors, panics, stops and drops, beside plain iterators.

use super::{after, ms, paused, until};
use crate::support::on_tokio;
use futures::{FutureExt, StreamExt};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::future::ready;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use syncbit::flow::{self, Flow};
use tokio::runtime::Handle;

/// A number, and a token that counts the items in flight.
type Item = Result<(u64, Arc<()>), u64>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Map,
    Filter,
    Double,
    Batch,
    Then,
    With,
    Blocking,
    Unordered,
    Keyed,
}

#[derive(Clone, Copy, Debug)]
struct Stage {
    kind: Kind,
    workers: usize,
    window: usize,
    is_limited: bool,
    salt: u64,
    /// It fails at this number, by a panic if that is odd.
    fails_at: Option<u64>,
}

const BATCH: usize = 3;
const KEYS: u64 = 4;

impl Stage {
    /// What plain iterators make of `input`, and the number at which the stage fails.
    fn model(self, input: Vec<u64>) -> (Vec<u64>, Option<u64>) {
        let failure = self.fails_at.filter(|n| input.contains(n));
        let before = input.into_iter().take_while(|&n| Some(n) != failure);
        let copies = |n: u64| match self.kind {
            Kind::Filter => usize::from(!(n + self.salt).is_multiple_of(5)),
            Kind::Double => 2,
            _ => 1,
        };
        (before.flat_map(|n| vec![n; copies(n)]).collect(), failure)
    }

    fn check(self, item: (u64, Arc<()>)) -> Item {
        match self.fails_at {
            Some(n) if n == item.0 && n % 2 == 1 => resume_unwind(Box::new(n)),
            Some(n) if n == item.0 => Err(n),
            _ => Ok(item),
        }
    }

    async fn work(self, item: (u64, Arc<()>)) -> Item {
        match (item.0 * 7 + self.salt) % 23 {
            delay @ ..2 => after(delay, ()).await,
            2..9 => tokio::task::yield_now().await,
            _ => {}
        }
        self.check(item)
    }

    fn add(self, flow: Flow<Item>) -> Flow<Item> {
        let Self { workers, window, .. } = self;
        let flow = match self.kind {
            Kind::Map => return flow.try_map(move |item| self.check(item)),
            Kind::Filter => {
                let flow = flow.try_map(move |item| self.check(item));
                return flow.try_filter(move |item| !(item.0 + self.salt).is_multiple_of(5));
            }
            Kind::Double => {
                flow.try_flat_map_iter(move |item| self.check(item).map(|it| [it.clone(), it]))
            }
            Kind::Batch => {
                let batches = flow.try_map(move |item| self.check(item)).try_batch(BATCH, ms(1));
                batches.window(window).try_flat_map_iter(Ok)
            }
            Kind::Then => flow.try_then(workers, move |item| self.work(item)),
            Kind::With => flow.try_then_with(
                workers,
                move || ready(Ok(self)),
                async |it, item| it.work(item).await,
            ),
            Kind::Blocking => flow.try_map_blocking(workers, move |item| self.check(item)),
            Kind::Unordered => flow.try_then_unordered(workers, move |item| self.work(item)),
            Kind::Keyed => flow.try_then_by_key(workers, |it| it.0 % KEYS, move |it| self.work(it)),
        };
        if self.is_limited { flow.rate_limit(40, ms(2)) } else { flow }.window(window)
    }

    fn most_held(self) -> usize {
        match self.kind {
            Kind::Map | Kind::Filter => 0,
            // The copy that is left, and the item or batch that waits for the rate.
            Kind::Double => self.window + 1,
            Kind::Batch => self.window * BATCH + self.window + BATCH,
            _ => self.window,
        }
    }
}

#[derive(Debug)]
struct Case {
    length: u64,
    is_blocking: bool,
    stages: Vec<Stage>,
    fails_fast: bool,
    stops_after: Option<usize>,
    leaves_after: Option<usize>,
}

fn case(seed: u64, has_threads: bool) -> Case {
    let mut dice = TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
    let (length, count) = (dice.random_range(0..150), dice.random_range(0..6));
    let stages = (1..=count).map(|place| {
        use Kind::*;
        let kinds = [Map, Filter, Double, Batch, Then, With, Blocking, Unordered, Keyed];
        // After a stage that reorders, an iterator could not say which item fails first.
        let kind = kinds[dice.random_range(0..if place == count { 9 } else { 7 })];
        Stage {
            kind: if kind == Blocking && !has_threads { Then } else { kind },
            workers: dice.random_range(1..5),
            window: dice.random_range(1..10),
            is_limited: dice.random_ratio(1, 6),
            salt: dice.random_range(0..1_000),
            fails_at: dice.random_ratio(1, 5).then(|| dice.random_range(0..150)),
        }
    });
    Case {
        stages: stages.collect(),
        length,
        is_blocking: has_threads && dice.random(),
        fails_fast: dice.random_ratio(1, 4),
        stops_after: dice.random_ratio(1, 4).then(|| dice.random_range(0..50)),
        leaves_after: dice.random_ratio(1, 5).then(|| dice.random_range(0..50)),
    }
}

/// What the consumer got.
struct Got {
    items: Vec<u64>,
    failure: Option<u64>,
    has_left: bool,
    /// How many the source gave.
    taken: u64,
}

async fn run(case: &Case) -> Got {
    let (token, taken, tasks) = (Arc::new(()), Arc::new(AtomicU64::new(0)), Arc::new(()));
    let (weak, counter, alive) = (Arc::downgrade(&token), taken.clone(), Arc::downgrade(&tasks));
    let bound = 4 + case.stages.iter().map(|stage| stage.most_held()).sum::<usize>();
    let source = (0..case.length).map(move |n| {
        counter.fetch_add(1, SeqCst);
        Ok((n, weak.upgrade().unwrap()))
    });
    let source =
        if case.is_blocking { flow::from_blocking_iter(source) } else { flow::from_iter(source) };
    let (stop, stopped) = syncbit::oneshot::channel::<()>();
    let flow = case.stages.iter().fold(source.window(3), |flow, stage| stage.add(flow));
    let flow = flow.stop_when(stopped).in_context(move |task| {
        let alive = alive.upgrade();
        async move { (task.await, drop(alive)).0 }
    });
    let (mut flow, mut stop) = (if case.fails_fast { flow.fail_fast() } else { flow }, Some(stop));

    let (mut items, mut failure) = (Vec::new(), None);
    let has_left = loop {
        stop.take_if(|_| case.stops_after == Some(items.len()));
        if case.leaves_after == Some(items.len()) {
            break true;
        }
        match AssertUnwindSafe(flow.next()).catch_unwind().await {
            Ok(None) => break false,
            Ok(Some(_)) if failure.is_some() => panic!("an item after the error in {case:#?}"),
            Ok(Some(Ok((n, _)))) => items.push(n),
            Ok(Some(Err(n))) => failure = Some(n),
            Err(payload) => break (failure = Some(*payload.downcast().unwrap()), false).1,
        }
        after(items.len() as u64 % 16 / 15, ()).await;
        assert!(Arc::strong_count(&token) - 1 <= bound, "too many in flight in {case:#?}");
    };
    let is_all_gone = || Arc::strong_count(&tasks) == 1 && Arc::strong_count(&token) == 1;
    if has_left && case.length.is_multiple_of(2) {
        drop(flow);
        until(is_all_gone).await;
    } else if has_left || failure.is_some() && (case.is_blocking || case.fails_fast) {
        flow.cancel().await;
    }
    assert!(is_all_gone(), "work is left in {case:#?}");
    until(|| Handle::current().metrics().num_alive_tasks() == 0).await;
    Got { items, failure, has_left, taken: taken.load(SeqCst) }
}

fn compare(case: &Case, Got { mut items, failure, has_left, taken }: Got) {
    let is_cut_short = has_left || case.fails_fast && failure.is_some();
    let length = if case.stops_after.is_some() { taken } else { case.length };
    let (mut expected, mut expected_failure) = ((0..length).collect::<Vec<_>>(), None);
    let last = case.stages.last().map(|stage| stage.kind);
    let is_ordered = !matches!(last, Some(Kind::Unordered | Kind::Keyed));
    let mut possible = Vec::new();
    for stage in &case.stages {
        possible = expected.clone();
        let (output, failure) = stage.model(expected);
        (expected, expected_failure) = (output, failure.or(expected_failure));
    }
    if case.fails_fast && failure.is_some() {
        assert!(case.stages.iter().any(|stage| stage.fails_at == failure), "{case:#?}");
    } else if !has_left {
        assert_eq!(failure, expected_failure, "{case:#?}");
    }
    if last == Some(Kind::Keyed) {
        assert!(
            (0..KEYS).all(|key| items.iter().filter(|&n| n % KEYS == key).is_sorted()),
            "{case:#?}"
        );
    }
    if !is_ordered {
        // Results of later items may come before an error.
        items.sort_unstable();
        assert!(items.iter().all(|n| possible.contains(n)), "{case:#?}");
        assert!(is_cut_short || items.starts_with(&expected), "{case:#?}");
        assert!(failure.is_some() || has_left || items == expected, "{case:#?}");
    } else if is_cut_short {
        assert!(expected.starts_with(&items), "{items:?} in {case:#?}");
    } else {
        assert_eq!(items, expected, "{case:#?}");
    }
}

async fn check(seeds: std::ops::Range<u64>, has_threads: bool) {
    for case in seeds.map(|seed| case(seed, has_threads)) {
        compare(&case, run(&case).await);
    }
}

#[test]
fn on_a_paused_clock() {
    paused(check(0..1_500, false));
}

#[test]
fn on_workers_and_threads() {
    std::thread::scope(|scope| {
        for start in (0..8).map(|part| 10_000 + part * 50) {
            scope.spawn(move || on_tokio(3, check(start..start + 50, true)));
        }
    });
}

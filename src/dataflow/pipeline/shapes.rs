//! The ready-made graphs. Each goes through the same checks as a user's own.

use super::{Access, Joined, Shared, Stage};
use crate::dataflow::count::check_count;
use crate::dataflow::graph::build::{MAX_NODES, MAX_TOKENS, Plan};
use crate::dataflow::graph::run::{Buffers, PoolCursor, Runners};

/// `N` stages, one after another, over `buffers` buffers that `init` makes.
///
/// # Panics
///
/// As for [`chain_of`], with `N` as `stages`.
///
/// # Examples
///
/// See the [module](super).
#[track_caller]
pub fn chain<T, const N: usize>(buffers: usize, init: impl FnMut() -> T) -> [Stage<T>; N] {
    check_count("N", N, MAX_NODES);
    chain_of(N, buffers, init).try_into().expect("there are N stages")
}

/// A [`chain`] whose length is set at run time.
///
/// # Panics
///
/// Unless `stages` is 1 to [`MAX_NODES`] and `buffers` is 1 to [`MAX_TOKENS`], or if
/// there is no memory for the buffers.
///
/// # Examples
///
/// ```
/// let mut stages = syncbit::pipeline::chain_of(5, 2, || 0);
/// for (stage, visits) in stages.iter_mut().zip(0..) {
///     let mut slot = stage.try_acquire()?;
///     assert_eq!(*slot, visits);
///     *slot += 1;
///     slot.pass_on();
/// }
/// # Ok::<(), syncbit::pipeline::TryAcquireError>(())
/// ```
#[track_caller]
pub fn chain_of<T>(stages: usize, buffers: usize, init: impl FnMut() -> T) -> Vec<Stage<T>> {
    check_count("stages", stages, MAX_NODES);
    check_count("buffers", buffers, MAX_TOKENS);
    let mut plan = Plan::default();
    let nodes: Vec<usize> = (0..stages).map(|i| stage(&mut plan, &format!("stage {i}"))).collect();
    let pools = [ring(&mut plan, "buffers", &nodes, buffers, init)];
    let mut runners = build(plan);
    (0..stages).map(|_| next_stage(&mut runners, &pools)).collect()
}

/// A first stage, then `readers` stages that read each buffer side by side, then a
/// last stage that gets the buffer once all of them have passed it on.
///
/// # Panics
///
/// Unless `readers` is 1 to [`MAX_NODES`] - 2 and `buffers` is 1 to [`MAX_TOKENS`], or
/// if there is no memory for the buffers.
///
/// # Examples
///
/// ```
/// let (mut first, mut readers, mut last) = syncbit::pipeline::fan_out(2, 4, String::new);
/// let mut slot = first.try_acquire()?;
/// slot.push_str("news");
/// slot.pass_on();
///
/// let [left, right] = &mut readers[..] else { unreachable!() };
/// let (left, right) = (left.try_acquire()?, right.try_acquire()?);
/// assert!(std::ptr::eq(&*left, &*right));
/// left.pass_on();
/// assert!(last.try_acquire().is_err());
/// right.pass_on();
/// assert_eq!(*last.try_acquire()?, "news");
/// # Ok::<(), syncbit::pipeline::TryAcquireError>(())
/// ```
#[track_caller]
pub fn fan_out<T: Sync>(
    readers: usize,
    buffers: usize,
    init: impl FnMut() -> T,
) -> (Stage<T>, Vec<Stage<T, Shared>>, Stage<T>) {
    check_count("readers", readers, MAX_NODES - 2);
    check_count("buffers", buffers, MAX_TOKENS);
    let mut plan = Plan::default();
    let first = stage(&mut plan, "first");
    let middle: Vec<usize> =
        (0..readers).map(|i| stage(&mut plan, &format!("reader {i}"))).collect();
    let last = stage(&mut plan, "last");
    let (pool, memory) = Buffers::add(&mut plan, "buffers", buffers, init);
    plan.access(first, pool, true);
    plan.access(last, pool, true);
    plan.edge(Some(pool), last, first, buffers);
    for reader in middle {
        plan.access(reader, pool, false);
        plan.edge(Some(pool), first, reader, 0);
        plan.edge(Some(pool), reader, last, 0);
    }
    three_parts(build(plan), readers, &[memory])
}

/// Two producers, each with buffers of its own, and a consumer that takes one
/// buffer from each at a time.
///
/// # Panics
///
/// Unless each count is 1 to [`MAX_TOKENS`], or if there is no memory for the buffers.
///
/// # Examples
///
/// ```
/// let (mut names, mut ages, mut both) = syncbit::pipeline::join(3, || "", 2, || 0u8);
/// let (mut name, mut age) = (names.try_acquire()?, ages.try_acquire()?);
/// (*name, *age) = ("oak", 200);
/// name.pass_on();
/// age.pass_on();
/// assert_eq!(both.try_acquire()?.get(), (&"oak", &200));
/// # Ok::<(), syncbit::pipeline::TryAcquireError>(())
/// ```
#[track_caller]
#[expect(clippy::type_complexity, reason = "the three stages are clearest spelled out")]
pub fn join<L, R>(
    left_buffers: usize,
    left_init: impl FnMut() -> L,
    right_buffers: usize,
    right_init: impl FnMut() -> R,
) -> (Stage<L>, Stage<R>, Stage<(L, R), Joined>) {
    check_count("left_buffers", left_buffers, MAX_TOKENS);
    check_count("right_buffers", right_buffers, MAX_TOKENS);
    let mut plan = Plan::default();
    let [left, right, both] = ["left", "right", "consumer"].map(|name| stage(&mut plan, name));
    let lefts = ring(&mut plan, "left", &[left, both], left_buffers, left_init);
    let rights = ring(&mut plan, "right", &[right, both], right_buffers, right_init);
    let mut runners = build(plan);
    let left = Stage { runner: runners.next(|pools| PoolCursor::new(&lefts, pools[0])) };
    let right = Stage { runner: runners.next(|pools| PoolCursor::new(&rights, pools[0])) };
    let runner = runners
        .next(|pools| (PoolCursor::new(&lefts, pools[0]), PoolCursor::new(&rights, pools[1])));
    (left, right, Stage { runner })
}

/// A first stage that deals its buffers to `workers` stages in turn, and a last
/// stage that collects them in the same order.
///
/// Each worker has `buffers_each` buffers. The turns are fixed, so more buffers let
/// the others run further ahead of a worker that has a slow item.
///
/// # Panics
///
/// Unless `workers` is 1 to [`MAX_NODES`] / 3 and `buffers_each` is 1 to
/// [`MAX_TOKENS`], or if there is no memory for the buffers.
///
/// # Examples
///
/// ```
/// let (mut first, workers, mut last) = syncbit::pipeline::spread(3, 2, || 0u32);
/// for mut worker in workers {
///     std::thread::spawn(move || {
///         while let Ok(mut slot) = worker.blocking_acquire() {
///             *slot = slot.pow(2);
///             slot.pass_on();
///         }
///     });
/// }
/// for n in 1..=5 {
///     let mut slot = first.blocking_acquire()?;
///     *slot = n;
///     slot.pass_on();
/// }
/// for square in [1, 4, 9, 16, 25] {
///     let slot = last.blocking_acquire()?;
///     assert_eq!(*slot, square);
///     slot.pass_on();
/// }
/// # Ok::<(), syncbit::pipeline::Closed>(())
/// ```
#[track_caller]
pub fn spread<T>(
    workers: usize,
    buffers_each: usize,
    mut init: impl FnMut() -> T,
) -> (Stage<T>, Vec<Stage<T>>, Stage<T>) {
    check_count("workers", workers, MAX_NODES / 3);
    check_count("buffers_each", buffers_each, MAX_TOKENS);
    let mut plan = Plan::default();
    let first = plan.process("first");
    let middle: Vec<usize> =
        (0..workers).map(|i| stage(&mut plan, &format!("worker {i}"))).collect();
    let last = plan.process("last");
    let lanes = middle.into_iter().enumerate().map(|(i, worker)| {
        let lane = format!("lane {i}");
        let nodes = [plan.node(first, &lane), worker, plan.node(last, &lane)];
        ring(&mut plan, &lane, &nodes, buffers_each, &mut init)
    });
    let pools: Vec<_> = lanes.collect();
    three_parts(build(plan), workers, &pools)
}

/// Adds a process with one node, and returns the node.
fn stage(plan: &mut Plan, name: &str) -> usize {
    let process = plan.process(name);
    plan.node(process, "step")
}

/// Adds a pool that each of `nodes` writes in turn, with every buffer before the first.
fn ring<T>(
    plan: &mut Plan,
    name: &str,
    nodes: &[usize],
    buffers: usize,
    init: impl FnMut() -> T,
) -> Buffers<T> {
    let (pool, memory) = Buffers::add(plan, name, buffers, init);
    nodes.iter().for_each(|&node| plan.access(node, pool, true));
    nodes.windows(2).for_each(|pair| plan.edge(Some(pool), pair[0], pair[1], 0));
    plan.edge(Some(pool), nodes[nodes.len() - 1], nodes[0], buffers);
    memory
}

#[track_caller]
fn build(plan: Plan) -> Runners {
    match plan.build() {
        Ok(graph) => Runners::new(graph),
        Err(error) => panic!("{error}"),
    }
}

/// The next process, each of whose nodes uses one of `pools`.
fn next_stage<T, A>(runners: &mut Runners, pools: &[Buffers<T>]) -> Stage<T, A>
where
    A: Access<T, Rings = PoolCursor<T>>,
{
    Stage { runner: runners.next(|rights| PoolCursor::new(&pools[rights[0].pool], rights[0])) }
}

fn three_parts<T, A: Access<T, Rings = PoolCursor<T>>>(
    mut runners: Runners,
    width: usize,
    pools: &[Buffers<T>],
) -> (Stage<T>, Vec<Stage<T, A>>, Stage<T>) {
    let first = next_stage(&mut runners, pools);
    let middle = (0..width).map(|_| next_stage(&mut runners, pools)).collect();
    (first, middle, next_stage(&mut runners, pools))
}

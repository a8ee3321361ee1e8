//! Seeded random sequences of create, poll, change waker, drop and release, checked
//! against small sequential models.

mod exact;
mod overtaking;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake};

/// What a wait resolves to: a number to check, and something to hold.
type Grant = (usize, Box<dyn std::any::Any>);
type Waiting = Pin<Box<dyn Future<Output = Grant>>>;

/// The real primitive beside its model. Waits are known by their numbers.
trait Pair {
    /// Makes a real wait. `kind` is any small number.
    fn create(&mut self, id: usize, kind: u8) -> Waiting;
    /// The wait is about to be polled for the first time.
    fn arrive(&mut self, id: usize, kind: u8);
    /// The wait was polled, and gave this number if it was ready.
    fn polled(&mut self, id: usize, result: Option<usize>);
    /// A wait that had arrived was dropped.
    fn cancel(&mut self, id: usize);
    /// What a wait resolved to was dropped.
    fn release(&mut self, id: usize);
    /// Does something else to both, if there is anything else to do.
    fn act(&mut self, _kind: u8) {}
    /// Checks the waits that are pending, and whether each has been woken.
    fn check(&self, pending: &[(usize, bool)]);
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

enum Actor {
    Fresh(Waiting, u8),
    Pending(Waiting, Arc<Woken>),
    Holding(#[expect(dead_code, reason = "it is held to be dropped")] Grant),
}

fn poll(pair: &mut impl Pair, id: usize, actor: Actor, new_waker: bool) -> Actor {
    let (mut future, woken) = match actor {
        Actor::Fresh(future, kind) => (pair.arrive(id, kind), (future, Arc::default())).1,
        Actor::Pending(future, _) if new_waker => (future, Arc::default()),
        Actor::Pending(future, woken) => (future, woken),
        holding => return holding,
    };
    woken.0.store(false, Relaxed);
    match future.as_mut().poll(&mut Context::from_waker(&woken.clone().into())) {
        Poll::Ready(grant) => (pair.polled(id, Some(grant.0)), Actor::Holding(grant)).1,
        Poll::Pending => (pair.polled(id, None), Actor::Pending(future, woken)).1,
    }
}

fn end(pair: &mut impl Pair, id: usize, actor: Actor) {
    match actor {
        Actor::Fresh(..) => {}
        Actor::Pending(..) => pair.cancel(id),
        Actor::Holding(_) => pair.release(id),
    }
}

fn run(mut pair: impl Pair, steps: &[(u8, usize, u8)]) {
    let mut actors: Vec<(usize, Actor)> = Vec::new();
    let drop_all = steps.iter().map(|_| &(7, 0, 0));
    for (new_id, &(step, pick, kind)) in steps.iter().chain(drop_all).enumerate() {
        let picked = (matches!(step, 2..=8) && !actors.is_empty()).then(|| pick % actors.len());
        match (step, picked.map(|at| actors.remove(at))) {
            (0..=1, _) => actors.push((new_id, Actor::Fresh(pair.create(new_id, kind), kind))),
            (2..=6, Some((id, actor))) => actors.push((id, poll(&mut pair, id, actor, step == 6))),
            (7..=8, Some((id, actor))) => end(&mut pair, id, actor),
            (9, _) => pair.act(kind),
            _ => {}
        }
        let pending = actors.iter().filter_map(|(id, actor)| match actor {
            Actor::Pending(_, woken) => Some((*id, woken.0.load(Relaxed))),
            _ => None,
        });
        pair.check(&pending.collect::<Vec<_>>());
    }
}

/// Checks 200 sequences from a fixed seed, and shrinks one that fails.
fn explore<P: Pair>(make: impl Fn() -> P) {
    let config = Config { cases: 200, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let steps = prop::collection::vec((0..10u8, 0..64usize, 0..12u8), 1..150);
    let check = |steps: Vec<_>| {
        run(make(), &steps);
        Ok(())
    };
    runner.run(&steps, check).unwrap();
}

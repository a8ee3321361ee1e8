//! Every primitive stays correct under every fault, while waits are cancelled at random.

mod guarding;
mod meeting;
mod moving;
mod mpsc;
mod sharing;

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use syncbit::sim::{self, Error, Faults, Machine, Report};

/// Seeds for each kind of fault. `SIM_SEEDS` asks for a longer search.
fn seeds() -> u64 {
    std::env::var("SIM_SEEDS").map_or(6, |seeds| seeds.parse().expect("SIM_SEEDS is a number"))
}

/// Runs `trial` under each fault alone and under all at once. Each run must also replay.
fn survives(processors: usize, trial: impl Fn(&Machine) -> Result<Report, Error>) {
    let none = Faults::none();
    let mixes = [
        none,
        none.queue_breakdown(0.7),
        none.ignored_hints(0.7),
        none.stalls(0.1, 3_000),
        none.spurious_wakes(1.0),
        Faults::all(),
    ];
    for faults in mixes {
        let machine = Machine::new(processors).faults(faults);
        let either_network = |machine: &Machine| {
            let report = trial(machine)?;
            trial(&machine.clone().combining(true)).map(|_| report)
        };
        let reports = machine.explore(0..seeds(), either_network);
        let reports = reports.unwrap_or_else(|error| panic!("{error}\nunder {faults:?}"));
        assert_eq!(trial(&machine).as_ref(), Ok(&reports[0]));
        assert!(faults != Faults::all() || reports.iter().any(|run| run.total().faults() > 0));
    }
}

fn pause() {
    sim::work(sim::random() % 200);
}

fn one_in(odds: u64) -> bool {
    sim::random().is_multiple_of(odds)
}

/// Awaits `future`, but one time in three drops it a while after it was first pending.
async fn impatiently<F: Future>(future: F) -> Option<F::Output> {
    let mut future = pin!(future);
    if !one_in(3) {
        return Some(future.await);
    }
    if let Poll::Ready(output) = poll_fn(|cx| Poll::Ready(future.as_mut().poll(cx))).await {
        return Some(output);
    }
    sim::work(sim::random() % 1_000);
    None
}

/// Awaits what `attempt` makes, starting again each time that it is dropped.
macro_rules! persistently {
    ($attempt:expr) => {
        loop {
            if let Some(output) = $crate::faults::impatiently($attempt).await {
                break output;
            }
        }
    };
}
use persistently;

//! Looking for a run that fails in the same way with fewer task switches.
//!
//! A *turn* is a task's unbroken series of moves. Stretches of turns, long ones first, are left out
//! or regrouped by task, and each such script is tried. What is reported is always a real run.

use super::run::{Run, Runner};
use super::schedule::{Action, Move, Script};
use std::collections::HashMap;

/// The search stops after this many runs, or this many steps in all.
const MAX_RUNS: u32 = 400;
const MAX_STEPS: u64 = 200_000;

pub(super) fn shrink(
    runner: &mut Runner<'_, '_>,
    seed: u64,
    mut best: Run,
    is_same: impl Fn(&Run) -> bool,
) -> Run {
    let (mut runs, mut steps, mut widest) = (0, 0, usize::MAX);
    'search: loop {
        for (width, script) in simpler(best.moves.clone(), widest) {
            if runs == MAX_RUNS || steps + best.steps > MAX_STEPS {
                return best;
            }
            let run = runner.run(seed, Script::new(script), true);
            (runs, steps) = (runs + 1, steps + run.steps);
            if is_same(&run) && run.overtaken.is_empty() && cost(&run) < cost(&best) {
                // Wider stretches have just been tried in vain, and get their next chance last.
                (best, widest) = (run, width);
                continue 'search;
            }
        }
        if std::mem::replace(&mut widest, usize::MAX) == usize::MAX {
            return best;
        }
    }
}

fn cost(run: &Run) -> (usize, usize) {
    let delays = run.moves.iter().filter(|it| is_delay(it)).count();
    (run.trace.switches() + delays, run.moves.len())
}

fn is_delay(it: &Move) -> bool {
    matches!(it.action, Action::Delay(_))
}

/// The scripts to try, each with the number of turns that it changes. A delay is a turn by itself.
fn simpler(moves: Vec<Move>, widest: usize) -> impl Iterator<Item = (usize, Vec<Move>)> {
    let is_one_turn = |a: &Move, b: &Move| a.task == b.task && !is_delay(a) && !is_delay(b);
    let mut starts = vec![0];
    for turn in moves.chunk_by(is_one_turn) {
        starts.push(starts[starts.len() - 1] + turn.len());
    }
    let turns = starts.len() - 1;
    let widths = std::iter::successors(Some(turns.min(widest)), |&width| match width {
        ..=8 => width.checked_sub(1),
        _ => Some(width.div_ceil(2)),
    });
    let stretches = widths.take_while(|&width| width > 0).flat_map(move |width| {
        (0..=turns - width)
            .rev()
            .step_by((width / 4).max(1))
            .map(move |first| (first, first + width))
    });
    stretches.flat_map(move |(first, end)| {
        let (before, rest) = moves.split_at(starts[first]);
        let (stretch, after) = rest.split_at(starts[end] - starts[first]);
        let places = || stretch.iter().enumerate().map(|(place, it)| (it.task, place));
        let grouped_at = |places: HashMap<usize, usize>| {
            let mut grouped = stretch.to_vec();
            grouped.sort_by_key(|it| places[&it.task]);
            grouped
        };
        // Each task's moves go where its first was, or where its last was.
        let mut changes =
            vec![Vec::new(), grouped_at(places().rev().collect()), grouped_at(places().collect())];
        changes.dedup();
        changes.retain(|change| change != stretch);
        Vec::from_iter(changes.iter().map(|change| (end - first, [before, change, after].concat())))
    })
}

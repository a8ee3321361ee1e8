//! Following a list of moves, as far as it fits the run.

use super::step::{Action, Move, Step, Strategy};
use std::collections::VecDeque;

/// It skips a move whose task is not ready. After the last, it switches only when it must.
pub(crate) struct Script {
    moves: VecDeque<Move>,
    running: usize,
}

impl Script {
    pub(crate) fn new(moves: Vec<Move>) -> Self {
        Self { moves: moves.into(), running: 0 }
    }
}

impl Strategy for Script {
    fn passes(&mut self, Step { task, .. }: Step, _: &[usize]) -> bool {
        let passes = self.moves.front() == Some(&Move { task, action: Action::Pass });
        if passes {
            self.moves.pop_front();
            self.running = task;
        }
        passes
    }

    fn pick(&mut self, ready: &[usize]) -> Move {
        let next =
            std::iter::from_fn(|| self.moves.pop_front()).find(|it| ready.contains(&it.task));
        let unscripted = if ready.contains(&self.running) { self.running } else { ready[0] };
        self.running = next.map_or(unscripted, |next| next.task);
        let action = next.map(|next| next.action).filter(|&action| action != Action::Pass);
        Move { task: self.running, action: action.unwrap_or(Action::Release) }
    }

    fn favour(&mut self, task: usize) {
        self.running = task;
    }
}

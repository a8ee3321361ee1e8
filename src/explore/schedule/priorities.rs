//! The search: the task with the highest priority runs, and now and then priorities change.
//!
//! It follows Burckhardt and others, *A Randomized Scheduler with Probabilistic Guarantees of
//! Finding Bugs*. They spread a fixed number of changes over a run whose length is known. Here each
//! point has a chance of one, so that a seed needs no earlier run, and each seed has its own chances.

use super::step::{Action, Move, Step, Strategy};
use crate::random::Random;
use crate::wait::observer::Moment;
use std::panic::Location;
use std::time::Duration;

/// The chance of a change where a task is on a line for the first time, and where it has been before.
///
/// With no change, one task gets far ahead of another. With changes at new lines only, a race after
/// a long loop is as likely as one before it. With many, tasks interleave closely.
const CHANCES: [(f64, f64); 8] = [
    (0.0, 0.0),
    (0.0, 0.0),
    (0.5, 0.0),
    (0.75, 0.0),
    (0.25, 0.02),
    (0.5, 0.125),
    (0.5, 0.5),
    (0.875, 0.875),
];
/// The share of seeds in which the first in priority is not held, as on a plain runtime. Only there
/// does an operation that is polled just once take effect, as it does in a futurelock.
const EAGER_SEEDS: f64 = 0.125;
/// The chance that the task which is next is delayed, where that is allowed.
const DELAY_CHANCES: [f64; 4] = [0.5, 0.25, 0.06, 0.01];

pub(crate) struct Priorities {
    random: Random,
    chances: (f64, f64),
    is_eager: bool,
    delay_chance: f64,
    max_delay: Duration,
    tasks: Vec<Task>,
    /// A change moves a task to this far above or below 0, which is beyond all others.
    extreme: i64,
}

struct Task {
    priority: i64,
    visited: Vec<(*const Location<'static>, Moment)>,
}

impl Priorities {
    pub(crate) fn new(seed: u64, max_delay: Duration) -> Self {
        let mut random = Random::new(seed);
        Self {
            chances: one_of(&mut random, &CHANCES),
            is_eager: random.chance(EAGER_SEEDS),
            delay_chance: one_of(&mut random, &DELAY_CHANCES),
            max_delay,
            random,
            tasks: Vec::new(),
            extreme: u32::MAX.into(),
        }
    }

    fn move_to_end(&mut self, task: usize, sign: i64) {
        self.extreme += 1;
        self.tasks[task].priority = sign * self.extreme;
    }

    /// Half of all delays are spread evenly, and half over the orders of magnitude from 1 ms.
    fn delay(&mut self) -> Duration {
        let most = u32::try_from(self.max_delay.as_millis()).unwrap_or(u32::MAX).max(1);
        let halvings = if self.random.chance(0.5) { 0 } else { self.random.up_to(most.ilog2()) };
        Duration::from_millis(1 + self.random.up_to((most >> halvings) - 1))
    }
}

fn one_of<T: Copy>(random: &mut Random, all: &[T]) -> T {
    all[random.up_to(all.len() as u32 - 1) as usize]
}

impl Strategy for Priorities {
    fn passes(&mut self, Step { task, site, moment, .. }: Step, others: &[usize]) -> bool {
        while self.tasks.len() <= task {
            let priority = self.random.up_to(u32::MAX) as i64;
            self.tasks.push(Task { priority, visited: Vec::new() });
        }
        let (visited, line) = (&mut self.tasks[task].visited, (site.location as *const _, moment));
        let is_new = !visited.contains(&line);
        visited.extend(is_new.then_some(line));
        if !self.random.chance(if is_new { self.chances.0 } else { self.chances.1 }) {
            let is_behind = |&other: &usize| self.tasks[other].priority < self.tasks[task].priority;
            return self.is_eager && others.iter().all(is_behind);
        }
        // Demotion alone would have the others always take their turns in one order.
        if others.is_empty() || self.random.chance(0.5) {
            self.move_to_end(task, -1);
        } else {
            let other = one_of(&mut self.random, others);
            self.favour(other);
        }
        false
    }

    fn pick(&mut self, ready: &[usize]) -> Move {
        let first = ready.iter().max_by_key(|&&task| self.tasks[task].priority);
        let task = *first.expect("a task is ready");
        let delays = !self.max_delay.is_zero() && self.random.chance(self.delay_chance);
        Move { task, action: if delays { Action::Delay(self.delay()) } else { Action::Release } }
    }

    fn favour(&mut self, task: usize) {
        self.move_to_end(task, 1);
    }
}

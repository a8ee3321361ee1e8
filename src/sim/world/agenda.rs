//! Who runs next: a queue of turns in the order of time, and then of booking.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Booking {
    pub(super) time: u64,
    serial: u64,
    pub(super) cpu: usize,
}

pub(super) struct Agenda {
    turns: BinaryHeap<Reverse<Booking>>,
    /// Each processor's one valid turn. Others of its turns are skipped.
    booked: Vec<Option<Booking>>,
    /// Turns that `next` has passed over.
    held_back: Vec<Reverse<Booking>>,
    serial: u64,
}

impl Agenda {
    pub(super) fn new(processors: usize) -> Self {
        let booked = vec![None; processors];
        Self { turns: BinaryHeap::new(), booked, held_back: Vec::new(), serial: 0 }
    }

    /// Gives `cpu` a turn at `time`, unless it has one that is no later.
    pub(super) fn book(&mut self, cpu: usize, time: u64) {
        if self.booked[cpu].is_none_or(|turn| time < turn.time) {
            self.serial += 1;
            let turn = Booking { time, serial: self.serial, cpu };
            self.booked[cpu] = Some(turn);
            self.turns.push(Reverse(turn));
        }
    }

    /// Whether anyone may have a turn by `time`.
    pub(super) fn is_due(&self, time: u64) -> bool {
        !self.held_back.is_empty() || self.turns.peek().is_some_and(|turn| turn.0.time <= time)
    }

    /// Takes the earliest turn of a processor that is `eligible`. The turns that
    /// it passes over stay out of the running until `readmit`.
    pub(super) fn next(&mut self, eligible: impl Fn(usize) -> bool) -> Option<Booking> {
        while let Some(Reverse(turn)) = self.turns.pop() {
            if self.booked[turn.cpu] != Some(turn) {
                continue;
            }
            if eligible(turn.cpu) {
                return self.booked[turn.cpu].take();
            }
            self.held_back.push(Reverse(turn));
        }
        None
    }

    pub(super) fn readmit(&mut self) {
        while let Some(turn) = self.held_back.pop() {
            self.turns.push(turn);
        }
    }
}

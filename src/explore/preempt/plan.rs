//! Which points a seed pauses at. It is decided as the run goes, so a seed needs no earlier run.
//!
//! A *place* is a moment of an operation at one source line, and a *visit* is one arrival there.
//!
//! | Seeds | Pause once at |
//! |---|---|
//! | 0 | no point |
//! | from 1 | each visit in turn, with a loop's later ones thinned out. That is all of a small test. |
//! | from 100 | the first visit of each place, however much comes before it |
//! | from 400 | each visit in turn |
//! | from 800 | (up to four times) visits that are picked by chance |

use crate::explore::schedule::At;
use crate::random::Random;
use crate::wait::observer::Moment;
use std::collections::HashMap;

/// The first seed of each order in which visits are counted, and the first that pauses by chance.
const STARTS: [u64; 4] = [1, 100, 400, 800];
const MAX_PAUSES: usize = 4;
const CHANCES: [f64; 4] = [0.4, 0.2, 0.08, 0.02];

/// The addresses of a site's line and name, and the moment.
type Place = (usize, usize, Moment);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Visit(Place, u64);

/// The visits of one run.
#[derive(Default)]
pub(super) struct Census {
    visits: HashMap<Place, u64>,
    /// The first ones in each order.
    orders: [Vec<Visit>; 3],
}

impl Census {
    pub(super) fn add(&mut self, (site, moment): At) -> Visit {
        let place = (std::ptr::from_ref(site.location).addr(), site.name.as_ptr().addr(), moment);
        let nth = *self.visits.entry(place).and_modify(|count| *count += 1).or_insert(1);
        for (order, counts) in
            [nth <= 4 || nth.is_power_of_two(), nth == 1, true].into_iter().enumerate()
        {
            if counts && (self.orders[order].len() as u64) < STARTS[order + 1] - STARTS[order] {
                self.orders[order].push(Visit(place, nth));
            }
        }
        Visit(place, nth)
    }
}

pub(super) enum Plan {
    /// The visit with this index in this order.
    Nth(usize, usize),
    ByChance(Random, f64),
    Exactly(Vec<Visit>),
}

impl Plan {
    pub(super) fn of(seed: u64) -> Self {
        match STARTS.iter().rposition(|&start| start <= seed) {
            None => Self::Exactly(Vec::new()),
            Some(order @ 0..3) => Self::Nth(order, (seed - STARTS[order]) as usize),
            Some(_) => Self::ByChance(Random::new(seed), CHANCES[seed as usize % CHANCES.len()]),
        }
    }

    /// The visit that it would pause at in a run like that of `census`, if it pauses once.
    pub(super) fn target(&self, census: &Census) -> Option<Visit> {
        let &Self::Nth(order, index) = self else { return None };
        census.orders[order].get(index).copied()
    }

    /// `visit` has just been added to `census`, and there have been this many `pauses`.
    pub(super) fn pauses_at(&mut self, visit: Visit, census: &Census, pauses: usize) -> bool {
        match self {
            Self::Nth(..) => self.target(census) == Some(visit),
            // A long loop then takes no more of the pauses than a few lines do.
            Self::ByChance(random, chance) => {
                pauses < MAX_PAUSES && random.chance(*chance / visit.1 as f64)
            }
            Self::Exactly(visits) => visits.contains(&visit),
        }
    }
}

//! Which locks have been taken under which others.
//!
//! Linux's lockdep compares classes of locks. This compares the locks themselves, so code that takes
//! two of one kind in a fixed order needs no annotation. Locks do not say when they are dropped, so
//! the pairs that have gone unseen for longest are forgotten.

use super::context::lock;
use super::entry::{Entry, Facts, Owner};
use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::{LazyLock, Mutex, OnceLock};

/// A pair is remembered until at least this many others have been seen.
const PAIRS_PER_GENERATION: usize = 8192;
/// How many of a task's latest holds a new one is paired with.
const MAX_DEPTH: usize = 16;
/// How many locks the search for one cycle goes through.
const MAX_SEARCHED: usize = 256;

/// A hold, and one that was taken under it.
pub(crate) type Nesting = [Entry; 2];

static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
static REPORT: OnceLock<fn(Vec<Nesting>)> = OnceLock::new();

#[derive(Default)]
struct State {
    held: HashMap<Owner, Vec<Held>>,
    young: Generation,
    old: Generation,
}

struct Held {
    entry: Entry,
    /// What was taken under an owned guard. That counts once the guard proves not to have moved.
    inner: Vec<Entry>,
}

#[derive(Default)]
struct Generation {
    /// By the numbers of the outer and the inner lock.
    pairs: HashMap<u64, HashMap<u64, Nesting>>,
    inner_locks: HashSet<u64>,
    len: usize,
}

impl Generation {
    fn get(&self, outer: u64, inner: u64) -> Option<&Nesting> {
        self.pairs.get(&outer)?.get(&inner)
    }
}

pub(crate) fn on_inversion(report: fn(Vec<Nesting>)) {
    REPORT.get_or_init(|| report);
}

/// Notes a new hold. One that could not have waited cannot be the last step to a deadlock.
pub(super) fn taken(entry: Entry, may_wait: bool) {
    let mut state = lock(&STATE);
    let (held, mut pairs) = (state.held.entry(entry.owner()).or_default(), Vec::new());
    for outer in held
        .iter_mut()
        .rev()
        .take(MAX_DEPTH)
        .filter(|outer| may_wait && nests(&outer.entry, &entry))
    {
        if !outer.entry.facts.has(Facts::OWNED) {
            pairs.push([outer.entry, entry]);
        } else if outer.inner.len() < MAX_DEPTH
            && outer.inner.iter().all(|inner| inner.resource() != entry.resource())
        {
            outer.inner.push(entry);
        }
    }
    held.push(Held { entry, inner: Vec::new() });
    add_all(state, pairs);
}

fn nests(outer: &Entry, inner: &Entry) -> bool {
    outer.resource() != inner.resource()
        && (outer.facts.has(Facts::OWNED) || !outer.lock.moves_guards(false))
        && (inner.thread.blocks()
            || outer.is_continued_by(inner)
            || outer.may_be_continued_by(inner))
}

pub(super) fn released(entry: &Entry, moved: bool) {
    let mut state = lock(&STATE);
    let Some(held) = state.held.get_mut(&entry.owner()) else { return };
    let same = |held: &Held| held.entry.since == entry.since && held.entry.lock == entry.lock;
    let Some(Held { inner, .. }) = held.iter().rposition(same).map(|at| held.remove(at)) else {
        return;
    };
    if held.is_empty() {
        state.held.remove(&entry.owner());
    }
    add_all(state, inner.into_iter().filter(|_| !moved).map(|inner| [*entry, inner]).collect());
}

fn add_all(mut state: std::sync::MutexGuard<'_, State>, pairs: Vec<Nesting>) {
    let cycles: Vec<_> = pairs.into_iter().filter_map(|pair| state.add(pair)).collect();
    drop(state);
    REPORT.get().inspect(|&&report| cycles.into_iter().for_each(report));
}

impl State {
    /// Returns the cycle that `pair` closes, if it is new.
    fn add(&mut self, pair: Nesting) -> Option<Vec<Nesting>> {
        let [outer, inner] = pair.map(|entry| entry.lock.number());
        if self.young.get(outer, inner).is_some() {
            return None;
        }
        let is_new = self.old.get(outer, inner).is_none();
        let path = is_new.then(|| self.path(inner, outer)).flatten();
        if path.as_deref().is_some_and(|path| matches!(path, [other] if are_branches(other, &pair)))
        {
            return None;
        }
        if self.young.len == PAIRS_PER_GENERATION {
            self.old = std::mem::take(&mut self.young);
        }
        self.young.pairs.entry(outer).or_default().insert(inner, pair);
        self.young.inner_locks.insert(inner);
        self.young.len += 1;
        path.map(|path| [path, vec![pair]].concat())
    }

    /// The fewest pairs that lead from one lock to another.
    fn path(&self, from: u64, to: u64) -> Option<Vec<Nesting>> {
        let both = [&self.young, &self.old];
        both.iter().find(|generation| generation.inner_locks.contains(&to))?;
        let (mut reached_by, mut due) = (HashMap::from([(from, None)]), VecDeque::from([from]));
        while let Some(lock) = due.pop_front() {
            if let Some(last) = both.iter().find_map(|generation| generation.get(lock, to)) {
                let before = |pair: &&Nesting| reached_by[&pair[0].lock.number()];
                let mut path: Vec<_> = std::iter::successors(Some(last), before).copied().collect();
                path.reverse();
                return Some(path);
            }
            let pairs = both.iter().filter_map(|generation| generation.pairs.get(&lock)).flatten();
            for (&inner, pair) in pairs.take(MAX_SEARCHED - reached_by.len()) {
                reached_by.entry(inner).or_insert_with(|| {
                    due.push_back(inner);
                    Some(pair)
                });
            }
        }
        None
    }
}

/// Whether the same two lines have run in both orders, as the branches of a `join!` do.
fn are_branches([a, b]: &Nesting, [c, d]: &Nesting) -> bool {
    a.site == d.site && b.site == c.site && !d.thread.blocks() && !c.is_continued_by(d)
}

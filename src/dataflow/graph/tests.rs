//! Random graphs, run beside a plain token game.
//!
//! These tests are inside the crate so that they can start the counters near overflow.

use super::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::VecDeque;
use std::task::Poll;
use tokio_test::task;

/// The random choices of one case. When they run out, each is 0.
#[derive(Clone)]
struct Dice(std::vec::IntoIter<u8>);

impl Dice {
    fn below(&mut self, sides: usize) -> usize {
        usize::from(self.0.next().unwrap_or(0)) % sides
    }
}

#[derive(Clone)]
struct Link {
    from: usize,
    to: usize,
    pool: Option<usize>,
    /// Each token, with the buffer that it stands for once that has been seen.
    tokens: VecDeque<Option<usize>>,
    initial: usize,
    in_process: bool,
}

/// A marked graph that keeps real tokens on its edges.
#[derive(Clone, Default)]
struct Game {
    /// The process of each node.
    owners: Vec<usize>,
    links: Vec<Link>,
    pool_sizes: Vec<usize>,
    /// Node, pool, and whether it writes.
    uses: Vec<(usize, usize, bool)>,
    halted: Vec<bool>,
}

impl Game {
    /// Edges that lead to a later node may be empty, and the others rarely are.
    fn random(dice: &mut Dice) -> Self {
        let processes = 1 + dice.below(5);
        let mut owners: Vec<usize> = (0..processes).collect();
        for _ in 0..dice.below(6) {
            owners.insert(dice.below(owners.len()), dice.below(processes));
        }
        let nodes = owners.len();
        let mut game = Self { halted: vec![false; nodes], owners, ..Self::default() };
        for from in 0..nodes {
            let same_process = |to: &usize| game.owners[*to] == game.owners[from];
            let to = (from + 1..nodes).chain(0..=from).find(same_process).unwrap();
            game.add(None, from, to, usize::from(to <= from)).in_process = true;
        }
        let ring = (0..nodes).map(|from| (from, (from + 1) % nodes));
        let extra = (0..dice.below(4)).map(|_| (dice.below(nodes), dice.below(nodes)));
        for (from, to) in ring.chain(extra).collect::<Vec<_>>() {
            let least = usize::from(to <= from && dice.below(30) > 0);
            game.add(None, from, to, least + dice.below(2) * dice.below(5));
        }
        (0..dice.below(3)).for_each(|pool| game.add_pool(pool, dice));
        game
    }

    /// A pool that forks and joins at random, so that it may or may not be safe.
    fn add_pool(&mut self, pool: usize, dice: &mut Dice) {
        let size = 1 + dice.below(4);
        self.pool_sizes.push(size);
        let mut depth = 0;
        let mut members: Vec<(usize, usize)> = Vec::new();
        let mut passes_on = Vec::new();
        for node in 0..self.owners.len() {
            if dice.below(3) == 0 {
                continue;
            }
            for _ in 0..members.len().min(1 + dice.below(2)) {
                let (from, behind) = members[members.len() - 1 - dice.below(members.len().min(3))];
                self.add(Some(pool), from, node, depth - behind + usize::from(dice.below(60) == 1));
                passes_on.push(from);
            }
            if let role @ 0..4 = dice.below(5) {
                self.uses.push((node, pool, role < 2));
            }
            members.push((node, depth));
            depth = size.min(depth + usize::from(dice.below(4) == 1));
        }
        for &(from, depth) in members.iter().filter(|(node, _)| !passes_on.contains(node)) {
            self.add(Some(pool), from, members[0].0, size - depth);
        }
    }

    fn add(&mut self, pool: Option<usize>, from: usize, to: usize, initial: usize) -> &mut Link {
        let tokens = vec![None; initial].into();
        self.links.push(Link { from, to, pool, tokens, initial, in_process: false });
        self.links.last_mut().unwrap()
    }

    fn can_fire(&self, node: usize) -> bool {
        !self.halted[node]
            && self.links.iter().all(|link| link.to != node || !link.tokens.is_empty())
    }

    /// Fires `node`, which was given these buffers of these pools.
    fn fire(&mut self, node: usize, given: &[(usize, usize)]) {
        assert!(self.can_fire(node));
        let mut buffers = vec![None; self.pool_sizes.len()];
        given.iter().for_each(|&(pool, buffer)| buffers[pool] = Some(buffer));
        for link in self.links.iter_mut().filter(|link| link.to == node) {
            if let (Some(buffer), Some(pool)) = (link.tokens.pop_front().unwrap(), link.pool) {
                assert_eq!(
                    *buffers[pool].get_or_insert(buffer),
                    buffer,
                    "not the buffer passed on"
                );
            }
        }
        for link in self.links.iter_mut().filter(|link| link.from == node) {
            link.tokens.push_back(link.pool.and_then(|pool| buffers[pool]));
        }
    }

    fn can_ever_fire(&self, node: usize) -> bool {
        let mut game = self.clone();
        while !game.can_fire(node) {
            let Some(other) = (0..game.owners.len()).find(|&n| game.can_fire(n)) else {
                return false;
            };
            game.fire(other, &[]);
        }
        true
    }

    fn next_of(&self, process: usize) -> usize {
        let holds_token = |link: &&Link| link.in_process && !link.tokens.is_empty();
        self.links
            .iter()
            .filter(holds_token)
            .find(|link| self.owners[link.to] == process)
            .unwrap()
            .to
    }

    /// The rule that the module's documentation gives.
    fn end(&mut self, process: usize) {
        (0..self.owners.len()).for_each(|node| self.halted[node] |= self.owners[node] == process);
        let starts_full = |node| {
            self.links.iter().all(|link| link.to != node || link.in_process || link.initial > 0)
        };
        for link in self.links.iter().cycle().take(self.links.len() * self.owners.len()) {
            self.halted[link.from] |= link.initial == 0 && self.halted[link.to];
            self.halted[link.to] |=
                link.in_process && self.halted[link.from] && starts_full(link.to);
        }
    }
}

/// Reads which buffer a firing has, through one kind of port.
type Probe = Box<dyn Fn(&mut Firing<'_>) -> usize>;

struct Real {
    processes: Vec<Option<Process>>,
    /// One for each of the game's `uses`.
    probes: Vec<Probe>,
    nodes: Vec<NodeId>,
}

fn build(game: &Game, start: u64) -> Result<Real, BuildError> {
    let mut builder = Builder::new();
    builder.plan.start = start;
    let ids = 0..=*game.owners.iter().max().unwrap();
    let ids: Vec<_> = ids.map(|process| builder.process(&process.to_string())).collect();
    let nodes: Vec<_> = game.owners.iter().map(|&owner| builder.node(ids[owner], "n")).collect();
    let pools = game.pool_sizes.iter().map(|&size| {
        let mut numbers = 0..;
        builder.pool("p", size, || numbers.next().unwrap())
    });
    let pools: Vec<Pool<usize>> = pools.collect();
    for link in game.links.iter().filter(|link| !link.in_process) {
        match link.pool {
            Some(pool) => {
                builder.carry(pools[pool], nodes[link.from], nodes[link.to], link.initial)
            }
            None => builder.edge(nodes[link.from], nodes[link.to], link.initial),
        }
    }
    let probes = game.uses.iter().map(|&(node, pool, writes)| -> Probe {
        if writes {
            let port = builder.writes(nodes[node], pools[pool]);
            Box::new(move |firing| *firing.get(port))
        } else {
            let port = builder.reads(nodes[node], pools[pool]);
            Box::new(move |firing| *firing.get(port))
        }
    });
    let probes = probes.collect();
    let mut graph = builder.build()?;
    Ok(Real { processes: ids.into_iter().map(|id| Some(graph.take(id))).collect(), probes, nodes })
}

/// Plays a random schedule on both, and returns the marking after each step.
fn play(mut game: Game, mut dice: Dice, start: u64) -> Result<Vec<String>, BuildError> {
    let Real { mut processes, probes, nodes } = build(&game, start)?;
    let monitor = processes[0].as_ref().unwrap().monitor();
    let mut markings = Vec::new();
    for step in 0..60 {
        let (mover, ends) = (dice.below(processes.len()), step > 20 && dice.below(16) == 1);
        let ending = if ends { processes[mover].take() } else { None };

        // Everyone who can holds a firing at once, and everyone else parks.
        let (mut firings, mut parked, mut held) = (Vec::new(), Vec::new(), Vec::new());
        for (index, process) in processes.iter_mut().enumerate() {
            let Some(process) = process else { continue };
            let node = game.next_of(index);
            let mut wait = task::spawn(process.acquire());
            match wait.poll() {
                Poll::Ready(Ok(mut firing)) => {
                    assert!(game.can_fire(node) && firing.node() == nodes[node]);
                    let mut given = Vec::new();
                    let uses = game.uses.iter().zip(&probes).filter(|(used, _)| used.0 == node);
                    for (&(_, pool, writes), probe) in uses {
                        let buffer = (pool, probe(&mut firing));
                        assert!(
                            held.iter().all(|&(other, too)| other != buffer || !(writes || too))
                        );
                        held.push((buffer, writes));
                        given.push(buffer);
                    }
                    firings.push((firing, node, given));
                }
                Poll::Ready(Err(_)) => assert!(!game.can_ever_fire(node)),
                Poll::Pending => {
                    assert!(!game.can_fire(node) && game.can_ever_fire(node));
                    parked.push((wait, node));
                }
            }
        }
        if let Some(process) = ending {
            drop(process);
            game.end(mover);
        } else if !firings.is_empty() {
            let (firing, node, given) = firings.swap_remove(mover % firings.len());
            firing.pass_on();
            game.fire(node, &given);
        }
        for (wait, node) in parked {
            assert!(wait.is_woken() || (!game.can_fire(node) && game.can_ever_fire(node)));
        }
        markings.push(monitor.to_dot());
    }
    Ok(markings)
}

fn dice() -> impl Strategy<Value = Vec<u8>> {
    proptest::collection::vec(any::<u8>(), 400)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(0x1a3907),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// A refused graph is no case, and too many of those fail the test.
    #[test]
    fn runs_are_legal_and_free_of_conflicts_wherever_the_counters_start(rolls in dice()) {
        let mut dice = Dice(rolls.into_iter());
        let game = Game::random(&mut dice);
        let plain = play(game.clone(), dice.clone(), 0);
        prop_assume!(plain.is_ok());
        let start = [u64::MAX, i64::MAX as u64][dice.clone().below(2)] - dice.clone().below(5) as u64;
        prop_assert_eq!(plain, play(game, dice, start));
    }

    #[test]
    fn a_graph_is_refused_for_a_token_free_cycle_exactly_if_it_deadlocks(rolls in dice()) {
        let mut game = Game::random(&mut Dice(rolls.into_iter()));
        let refusal = build(&game, 0).err().map(|error| error.kind());
        // A graph is live if every node can fire once.
        while let Some(node) = (0..game.owners.len()).find(|&node| game.can_fire(node)) {
            game.links.iter_mut().filter(|link| link.from == node).for_each(|link| link.tokens.push_back(None));
            game.halted[node] = true;
        }
        let live = game.halted.iter().all(|&fired| fired);
        prop_assert_eq!(refusal == Some(BuildErrorKind::TokenFreeCycle), !live);
    }
}

//! What a virtual machine's host did during the run, which moves every contended row.

use crate::harness::median;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

/// Watches the machine from the first row to the last.
pub struct Conditions {
    ticks: Option<Ticks>,
    crossings: Vec<f64>,
}

impl Conditions {
    pub fn start() -> Self {
        Self { ticks: Ticks::now(), crossings: Vec::new() }
    }

    /// Call it between rows.
    pub fn sample(&mut self) {
        if std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1) {
            self.crossings.push(crossing());
        }
    }

    pub fn print(mut self) {
        println!();
        self.crossings.sort_by(f64::total_cmp);
        if let [least, .., most] = self.crossings[..] {
            let usual = median(self.crossings);
            println!("A cache line changed cores in {usual:.0} ns ({least:.0} to {most:.0}).");
        }
        if let Some((before, after)) = self.ticks.zip(Ticks::now()) {
            let stolen = after.stolen - before.stolen;
            let wanted = (stolen + after.used - before.used).max(1);
            println!("The host withheld {}% of the CPU time asked for.", 100 * stolen / wanted);
        }
    }
}

/// CPU time since boot, as Linux counts it.
struct Ticks {
    used: u64,
    stolen: u64,
}

impl Ticks {
    fn now() -> Option<Self> {
        let stat = std::fs::read_to_string("/proc/stat").ok()?;
        let fields = stat.lines().next()?.split_whitespace().skip(1);
        let fields: Vec<u64> = fields.map_while(|field| field.parse().ok()).collect();
        let &[user, nice, system, _idle, _io, irq, soft_irq, stolen] = fields.first_chunk()?;
        Some(Self { used: user + nice + system + irq + soft_irq, stolen })
    }
}

/// Nanoseconds for one thread to see another's write, as two pass a turn back and forth.
fn crossing() -> f64 {
    const LAPS: u32 = 21;
    const TURNS: u32 = 200;
    let turn = AtomicU32::new(0);
    let play = |mine: u32| {
        // The yield is for two threads that start on one core.
        while !(0..10_000).any(|_| turn.load(Relaxed) == mine) {
            std::thread::yield_now();
        }
        turn.store(mine + 1, Relaxed);
    };
    std::thread::scope(|scope| {
        scope.spawn(|| (1..LAPS * TURNS).step_by(2).for_each(play));
        let laps = (0..LAPS).map(|lap| {
            let start = Instant::now();
            (lap * TURNS..(lap + 1) * TURNS).step_by(2).for_each(play);
            start.elapsed().as_nanos() as f64 / f64::from(TURNS)
        });
        laps.fold(f64::INFINITY, f64::min)
    })
}

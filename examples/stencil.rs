//! Heat spreads along a rod, one task to a segment.
//!
//! In each step a task needs the cells on both sides of its segment. It takes its place
//! in line for the two borders with `enqueue`, works on the inside of the segment while
//! the lines move, and then collects the locks. A barrier keeps the steps apart.

mod cli;

use std::sync::Arc;
use syncbit::{Barrier, Mutex};

const SEGMENTS: usize = 4;
const WIDTH: usize = 64;
const STEPS: usize = 2_000;

/// The cells to the left and right of a border, for even and for odd steps.
type Border = Mutex<[[f64; 2]; 2]>;

fn initial(cell: usize) -> f64 {
    if cell == SEGMENTS * WIDTH / 3 { 1_000.0 } else { 0.0 }
}

fn smooth(left: f64, cell: f64, right: f64) -> f64 {
    (left + 2.0 * cell + right) / 4.0
}

async fn segment(me: usize, borders: Arc<[Border]>, barrier: Arc<Barrier>) -> Vec<f64> {
    let mut cells: Vec<f64> = (me * WIDTH..(me + 1) * WIDTH).map(initial).collect();
    let mut next = cells.clone();
    for step in 0..STEPS {
        let (now, then, last) = (step % 2, 1 - step % 2, WIDTH - 1);
        // A ticket counts as a held lock. Neighbours share just one, so no cycle can form.
        let (left, right) = (borders[me].enqueue(), borders[me + 1].enqueue());
        for cell in 1..last {
            next[cell] = smooth(cells[cell - 1], cells[cell], cells[cell + 1]);
        }
        let (mut left, mut right) = (left.await, right.await);
        next[0] = smooth(left[now][0], cells[0], cells[1]);
        next[last] = smooth(cells[last - 1], cells[last], right[now][1]);
        (left[then][1], right[then][0]) = (next[0], next[last]);
        drop((left, right));

        std::mem::swap(&mut cells, &mut next);
        barrier.wait().await;
    }
    cells
}

/// The same computation on one thread. Both ends of the rod stay cold.
fn sequential() -> Vec<f64> {
    let mut rod: Vec<f64> = (0..SEGMENTS * WIDTH).map(initial).collect();
    for _ in 0..STEPS {
        let padded = [&[0.0], &rod[..], &[0.0]].concat();
        rod = padded.windows(3).map(|w| smooth(w[0], w[1], w[2])).collect();
    }
    rod
}

#[tokio::main]
async fn main() {
    cli::no_arguments("Spreads heat along a rod, with one task to a segment.");
    // The hot cell is at no border, so they all start cold.
    let borders: Arc<[Border]> = (0..=SEGMENTS).map(|_| Border::default()).collect();
    let barrier = Arc::new(Barrier::new(SEGMENTS));
    let tasks: Vec<_> = (0..SEGMENTS)
        .map(|me| tokio::spawn(segment(me, borders.clone(), barrier.clone())))
        .collect();
    let mut rod = Vec::new();
    for task in tasks {
        rod.extend(task.await.unwrap());
    }
    assert_eq!(rod, sequential());
    let hottest = rod.iter().copied().fold(0.0, f64::max);
    println!("after {STEPS} steps the hottest cell is at {hottest:.2}, as on one thread");
}

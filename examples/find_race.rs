//! Finds a planted race in a small ticket service, replays it, and checks the repair. Then it finds
//! one that has no `.await` between its two steps.
//!
//! ```text
//! cargo run --features explore --example find_race
//! ```

mod cli;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use syncbit::RwLock;
use syncbit::explore::Explorer;
use tokio::task::JoinSet;

const SEATS: usize = 2;

#[derive(Default)]
struct BoxOffice {
    sold: RwLock<Vec<u32>>,
}

impl BoxOffice {
    /// The bug: another customer can take the last seat between the check and the sale.
    async fn sell(&self, customer: u32) {
        if self.sold.read().await.len() < SEATS {
            self.sold.write().await.push(customer);
        }
    }

    async fn sell_repaired(&self, customer: u32) {
        let mut sold = self.sold.write().await;
        if sold.len() < SEATS {
            sold.push(customer);
        }
    }
}

/// An ordinary tokio test, which passes every time on a plain test runtime.
async fn no_seat_is_sold_twice(repaired: bool) {
    let (office, mut customers) = (Arc::new(BoxOffice::default()), JoinSet::new());
    for customer in 0..3 {
        let office = office.clone();
        customers.spawn(async move {
            tokio::time::sleep(Duration::from_secs(60)).await; // The doors open.
            if repaired {
                office.sell_repaired(customer).await
            } else {
                office.sell(customer).await
            }
        });
    }
    customers.join_all().await;
    let sold = office.sold.read().await;
    assert!(sold.len() == SEATS, "{SEATS} seats went to the customers {sold:?}");
}

/// The bug: the ticket is announced just before it is printed, which only a second worker can see.
async fn a_ticket_that_is_announced_is_there() {
    let (ticket, (announce, announced)) = (Arc::new(OnceLock::new()), syncbit::oneshot::channel());
    let printer = ticket.clone();
    tokio::spawn(async move { (announce.send(()), printer.set("seat 1")) });
    announced.await.unwrap();
    assert!(ticket.get().is_some(), "the ticket is not there");
}

fn main() {
    cli::no_arguments("Finds a planted race with each of the two searches.");
    let mut plain = tokio::runtime::Builder::new_current_thread();
    plain.enable_time().start_paused(true).build().unwrap().block_on(no_seat_is_sold_twice(false));
    println!("on a plain runtime the test passes\n");

    let failure = Explorer::new().run(|| no_seat_is_sold_twice(false)).expect_err("the race");
    println!("{failure}\n");

    let seed = failure.seed();
    let replay = Explorer::new().seeds(seed..=seed).run(|| no_seat_is_sold_twice(false));
    assert_eq!(replay.expect_err("the same race").to_string(), failure.to_string());
    println!("seed {seed} alone gives the same report");

    let start = Instant::now();
    let summary = Explorer::new().run(|| no_seat_is_sold_twice(true)).expect("no race");
    println!("the repaired service passes {} seeds in {:.0?}", summary.seeds(), start.elapsed());

    let failure = Explorer::new().run_preempting(a_ticket_that_is_announced_is_there);
    println!("\n{}", failure.expect_err("the second race"));
}

//! A parallel for loop: one `send_n` hands out every iteration, in constant time.
//!
//! It counts the primes below a limit, a block of numbers per iteration, and checks the answer
//! against a sieve. Run it with `cargo run --release --example parallel_for`.

mod cli;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    const WORKERS: usize = 4;
    const BLOCKS: usize = 200;
    const BLOCK_SIZE: usize = 5_000;

    cli::no_arguments("Counts primes in a parallel loop.");
    let (tx, rx) = syncbit::multiqueue::bounded::<usize>(1);
    let workers = [(); WORKERS].map(|()| {
        let rx = rx.clone();
        tokio::spawn(async move {
            let (mut blocks, mut primes) = (0, 0);
            // Each index goes to one worker, so a worker that is quick simply gets more of them.
            while let Ok((size, index)) = rx.recv_indexed().await {
                primes += (index * size..(index + 1) * size).filter(|&n| is_prime(n)).count();
                blocks += 1;
                // A block is long work for a task, so let the others have the thread.
                tokio::task::yield_now().await;
            }
            (blocks, primes)
        })
    });

    tx.send_n(BLOCK_SIZE, BLOCKS).await?;
    // The workers stop once the last sender has left and every copy is taken.
    drop(tx);

    let mut total = 0;
    for (number, worker) in workers.into_iter().enumerate() {
        let (blocks, primes) = worker.await?;
        println!("worker {number} found {primes} primes in {blocks} blocks");
        total += primes;
    }
    assert_eq!(total, sieve(BLOCKS * BLOCK_SIZE), "the loop and the sieve disagree");
    println!("{total} primes below {}, as the sieve confirms", BLOCKS * BLOCK_SIZE);
    Ok(())
}

fn is_prime(n: usize) -> bool {
    n >= 2 && (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor))
}

/// Counts the primes below `limit` on one thread.
fn sieve(limit: usize) -> usize {
    let mut composite = vec![false; limit];
    for n in 2..=limit.isqrt() {
        (n * n..limit).step_by(n).for_each(|multiple| composite[multiple] = true);
    }
    (2..limit).filter(|&n| !composite[n]).count()
}

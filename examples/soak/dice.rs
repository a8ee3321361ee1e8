//! Random choices, cancellations and panics.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

/// The payload of a panic that is part of the soak.
pub struct Injected;

/// A small seeded generator (SplitMix64).
pub struct Dice(pub u64);

impl Dice {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    }

    pub fn roll(&mut self, sides: usize) -> usize {
        (self.next() % sides as u64) as usize
    }

    pub fn split(&mut self) -> Self {
        Self(self.next())
    }

    pub fn maybe_panic(&mut self) {
        if self.roll(5_000) == 0 {
            std::panic::resume_unwind(Box::new(Injected));
        }
    }

    /// Cancels `future` if it is not ready within a few polls.
    pub async fn briefly<F: Future>(&mut self, future: F) -> Option<F::Output> {
        let (mut future, mut polls) = (pin!(future), self.roll(3));
        poll_fn(|cx| match future.as_mut().poll(cx) {
            Poll::Ready(output) => Poll::Ready(Some(output)),
            Poll::Pending if polls == 0 => Poll::Ready(None),
            Poll::Pending => {
                polls -= 1;
                cx.waker().wake_by_ref();
                Poll::Pending
            }
        })
        .await
    }

    /// Usually waits to the end.
    pub async fn mostly<F: Future>(&mut self, future: F) -> Option<F::Output> {
        if self.roll(4) == 0 { self.briefly(future).await } else { Some(future.await) }
    }

    /// Takes `need` of a room's `size`, and may yield or panic while it does.
    pub async fn occupy(&mut self, room: &AtomicUsize, need: usize, size: usize) {
        let _leave = OnDrop(|| _ = room.fetch_sub(need, Relaxed));
        assert!(room.fetch_add(need, Relaxed) + need <= size, "too many are inside");
        if self.roll(20_000) == 0 {
            tokio::task::yield_now().await;
        }
        self.maybe_panic();
    }
}

pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

//! A scheduling point in the user's own code.

use crate::wait::debug_as_name;
use crate::wait::observer::Call;
use std::pin::Pin;
use std::task::{Context, Poll};

/// Lets an [`Explorer`](super::Explorer) run other tasks here. Outside one it is ready at once.
///
/// Put it between steps that another thread could come between, such as two uses of an atomic.
///
/// # Cancel safety
///
/// It holds nothing.
///
/// # Examples
///
/// ```
/// use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
/// use syncbit::explore::{self, Explorer};
///
/// let outcome = Explorer::new().run(|| async {
///     let ready = std::sync::Arc::new(AtomicU32::new(0));
///     let theirs = ready.clone();
///     tokio::spawn(async move {
///         explore::point().await;
///         theirs.store(1, SeqCst);
///     });
///     explore::point().await;
///     assert_eq!(ready.load(SeqCst), 1);
/// });
/// assert!(outcome.is_err());
/// ```
#[track_caller]
pub fn point() -> Point {
    Point(Call::here(&"explore::point"))
}

/// The future of [`point`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Point(Call);

impl Future for Point {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.get_mut().0.poll_start(cx)
    }
}

debug_as_name!([] Point);

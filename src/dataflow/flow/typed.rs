//! The flow itself: its plan, its settings, and its life as a stream.

use super::link::{End, Link};
use super::meter::{Busy, Meter};
use super::monitor::FlowMonitor;
use super::pool::{default_window, run_ahead};
use super::spawn::{FlowTask, Host, Spawner};
use crate::dataflow::count::check_count;
use crate::multiqueue::MAX_CAPACITY;
use futures_core::{FusedStream, Stream};
use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use std::{fmt, mem};

/// A pipeline whose stages run in tasks of their own. It is a `Stream` of the last stage's items.
///
/// Begin with [`from_iter`](super::from_iter), [`from_stream`](super::from_stream) or
/// [`from_blocking_iter`](super::from_blocking_iter), and add stages.
///
/// ```
/// # #[tokio::main] async fn main() {
/// use futures::StreamExt;
///
/// let squares = syncbit::pipeline::from_iter(1..=5)
///     .filter(|n| n % 2 == 1)
///     .then(4, |n| async move { n * n });
/// assert_eq!(squares.collect::<Vec<_>>().await, [1, 9, 25]);
/// # }
/// ```
///
/// Nothing runs until the flow is first polled. From then on the stages go on while the consumer
/// is busy, each as far ahead as its [`window`](Self::window) allows. Dropping the flow cancels
/// them all. A closure that is running at that moment runs to its end.
///
/// # Errors
///
/// On a flow of `Result`s, the `try_` stages work on the `Ok` values. The first `Err`, whether it
/// reaches such a stage or is made by it, comes after the results of all earlier items and is the
/// flow's last item. Work on later items is cancelled at once, in the earlier stages too.
/// To the other stages, an `Err` is an item like any other.
///
/// # Cancel safety
///
/// Dropping the future of `next()` loses no item.
///
/// # Panics
///
/// A panic in a stage stops the flow as an error does, and then goes on in the consumer, with its
/// payload. Polling also panics if the executor has dropped one of the flow's tasks, if there is
/// no tokio runtime and no [`spawn_with`](Self::spawn_with), and after any earlier panic.
#[must_use = "a flow does nothing unless it is polled"]
pub struct Flow<T> {
    state: State<T>,
    /// What the user has set for the last stage.
    window: Option<usize>,
    spawner: Spawner,
    meters: Vec<Arc<Meter>>,
    consumer: OnceLock<Arc<Meter>>,
    /// The consumer's work on the item that it got last.
    consuming: Option<Busy>,
}

/// Starts the last stage, with the window that was set for it, and all stages before it.
type Plan<T> = Box<dyn FnOnce(&mut Spawner, Option<usize>) -> Link<T> + Send>;

enum State<T> {
    Planned(Plan<T>),
    Running(Link<T>),
    Finished,
    Panicked,
}

const PANICKED: &str = "a `Flow` was polled after it had panicked";

impl<T: Send + 'static> State<T> {
    fn start(self, spawner: &mut Spawner, window: Option<usize>) -> Link<T> {
        let link = match self {
            Self::Planned(plan) => plan(spawner, window),
            Self::Running(link) => link,
            Self::Finished => Link::new(None, |_| Poll::Ready(Err(End::Finished))),
            Self::Panicked => panic!("{PANICKED}"),
        };
        match window {
            Some(window) if !link.is_queue => run_ahead(link, window, Host::Task, spawner),
            _ => link,
        }
    }
}

impl<T: Send + 'static> Flow<T> {
    pub(super) fn new(source: Link<T>, meter: Arc<Meter>) -> Self {
        Self {
            state: State::Planned(Box::new(|_, _| source)),
            window: None,
            spawner: Spawner::default(),
            meters: vec![meter],
            consumer: OnceLock::new(),
            consuming: None,
        }
    }

    /// Adds a stage, which `start` makes from its input and its window.
    pub(super) fn add<U>(
        self,
        meter: Option<Arc<Meter>>,
        start: impl FnOnce(Link<T>, Option<usize>, &mut Spawner) -> Link<U> + Send + 'static,
    ) -> Flow<U> {
        let Self { state, window: before, spawner, mut meters, consumer, .. } = self;
        meters.extend(meter);
        let state = State::Planned(Box::new(move |spawner, window| {
            start(state.start(spawner, before), window, spawner)
        }));
        Flow { state, window: None, spawner, meters, consumer, consuming: None }
    }

    /// Sets how many items the last stage so far may hold: queued, in work, or finished and not yet
    /// taken. That bounds its memory, and how far the other workers get ahead of a slow item.
    ///
    /// The default is 128 plus 32 for each worker, and 2 batches for `batch`. A window below the
    /// number of workers leaves some of them idle.
    ///
    /// A source, `map`, `filter` or `filter_map` holds no items, because it runs in the task that
    /// takes them. A window gives it a task and a queue of its own.
    ///
    /// # Panics
    ///
    /// If `window` is 0 or above [`multiqueue::MAX_CAPACITY`](MAX_CAPACITY), or if the flow has
    /// been polled since its last stage was added.
    ///
    /// # Examples
    ///
    /// ```
    /// // No more than 8 of these are in memory at once, beside the consumer's own.
    /// let images = syncbit::pipeline::from_iter(0..100)
    ///     .then(4, |shade| async move { vec![shade; 1 << 20] })
    ///     .window(8);
    /// ```
    #[track_caller]
    pub fn window(mut self, window: usize) -> Self {
        check_count("window", window, MAX_CAPACITY);
        assert!(
            matches!(self.state, State::Planned(_)),
            "`window` was called for a stage that has started"
        );
        self.window = Some(window);
        self
    }

    /// Has `spawn` start the flow's tasks, in place of `tokio::spawn`. It applies to every stage
    /// that has not started, wherever in the chain it is called.
    ///
    /// `spawn` must let the task run to its end. Where dropping a handle cancels it, detach it.
    ///
    /// ```
    /// use futures::StreamExt;
    ///
    /// let doubled = syncbit::pipeline::from_iter(1..=3)
    ///     .then(2, |n| async move { n * 2 })
    ///     .spawn_with(|task| smol::spawn(task).detach());
    /// assert_eq!(smol::block_on(doubled.collect::<Vec<_>>()), [2, 4, 6]);
    /// ```
    pub fn spawn_with(mut self, spawn: impl FnMut(FlowTask) + Send + 'static) -> Self {
        self.spawner = Spawner(Some(Box::new(spawn)));
        self
    }

    /// Starts to time the stages so far and the consumer, to show which is the bottleneck.
    ///
    /// Each of them then reads the clock twice for an item. With the feature `time` it is tokio's
    /// clock, which a test can pause.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// use futures::StreamExt;
    /// use tokio::time::{Duration, sleep};
    ///
    /// let flow = syncbit::pipeline::from_iter(0..100)
    ///     .then(8, |_| sleep(Duration::from_millis(10)))
    ///     .then_unordered(2, |()| sleep(Duration::from_millis(5)));
    /// let monitor = flow.monitor();
    /// flow.count().await;
    /// assert_eq!(monitor.bottleneck().name(), "then_unordered");
    /// println!("{monitor}");
    /// # }
    /// ```
    #[track_caller]
    pub fn monitor(&self) -> FlowMonitor {
        let consumer = Meter::new("consumer", 1);
        let consumer = self.consumer.get_or_init(|| consumer);
        FlowMonitor::new(self.meters.iter().chain([consumer]).cloned().collect())
    }

    /// Starts the stages. The last gets a task too, so that none runs in the consumer's.
    #[cold]
    fn start(&mut self) {
        let plan = mem::replace(&mut self.state, State::Panicked);
        let mut link = plan.start(&mut self.spawner, self.window.take());
        if !link.is_queue {
            link = run_ahead(link, default_window(1), Host::Task, &mut self.spawner);
        }
        self.state = State::Running(link);
    }

    #[cold]
    fn end(&mut self, end: End) {
        self.state = State::Panicked;
        match end {
            End::Finished => self.state = State::Finished,
            End::Panicked(payload) => resume_unwind(payload),
            End::Lost => {
                panic!("a task of a `Flow` was dropped unfinished: has its executor ended?")
            }
        }
    }
}

impl<T: Send + 'static> Stream for Flow<T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let this = self.get_mut();
        if let Some(busy) = this.consuming.take() {
            busy.finish();
        }
        loop {
            match &mut this.state {
                State::Planned(_) => this.start(),
                State::Running(link) => match ready!(link.poll(cx)) {
                    Ok(item) => {
                        this.consuming = this.consumer.get().map(Meter::begin);
                        return Poll::Ready(Some(item));
                    }
                    Err(end) => this.end(end),
                },
                State::Finished => return Poll::Ready(None),
                State::Panicked => panic!("{PANICKED}"),
            }
        }
    }
}

impl<T: Send + 'static> FusedStream for Flow<T> {
    fn is_terminated(&self) -> bool {
        matches!(self.state, State::Finished)
    }
}

impl<T> fmt::Debug for Flow<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stages: Vec<_> = self.meters.iter().map(|meter| meter.name).collect();
        f.debug_struct("Flow").field("stages", &stages).finish_non_exhaustive()
    }
}

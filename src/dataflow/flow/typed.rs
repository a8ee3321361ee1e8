//! The flow itself: its plan, its settings, and its life as a stream.

use super::feeder::{keep_from_consumer, run_ahead};
use super::inline::limited;
use super::link::{Break, Link, Origin, Rate};
use super::meter::{Busy, Meter};
use super::monitor::FlowMonitor;
use super::spawn::{Host, Spawner};
use crate::dataflow::count::check_count;
use crate::multiqueue::MAX_CAPACITY;
use crate::wait::scheduler::Background;
use futures_core::{FusedStream, Stream};
use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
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
/// let squares = syncbit::flow::from_iter(1..=5)
///     .filter(|n| n % 2 == 1)
///     .then(4, |n| async move { n * n });
/// assert_eq!(squares.collect::<Vec<_>>().await, [1, 9, 25]);
/// # }
/// ```
///
/// Nothing runs until the flow is first polled. From then on the stages go on while the consumer
/// is busy, each as far ahead as its [`window`](Self::window) allows. Dropping the flow cancels
/// them all. A closure that is running at that moment runs to its end, and [`cancel`](Self::cancel)
/// waits for it. The [module](super) has recipes.
///
/// # Errors
///
/// On a flow of `Result`s, the `try_` stages work on the `Ok` values. The first `Err`, whether it
/// reaches such a stage or is made by it, comes after the results of all earlier items and is the
/// flow's last item. Work on later items is cancelled at once, in the earlier stages too.
/// To the other stages, an `Err` is an item like any other. The flow's `None` comes when all work
/// has ended, but for a blocking source that is waiting for input.
///
/// # Cancel safety
///
/// Dropping the future of `next()` loses no item.
///
/// # Panics
///
/// A panic in a stage stops the flow as an error does, and then goes on in the consumer, with its
/// payload. One in a destructor goes on there after the last result. Polling also panics if the
/// executor has dropped one of the flow's tasks, if there is no tokio runtime and no
/// [`spawn_with`](Self::spawn_with), and after any earlier panic.
#[must_use = "a flow does nothing unless it is polled"]
pub struct Flow<T> {
    state: State<T>,
    /// Keeping this here spares `Stream` a bound on `T`, with which the compiler cannot prove that a
    /// task that awaits a flow of references is `Send`.
    start: fn(&mut Self),
    settings: Settings,
    pub(super) spawner: Spawner,
    meters: Vec<Arc<Meter>>,
    consumer: OnceLock<Arc<Meter>>,
    /// The consumer's work on the item that it got last.
    consuming: Option<Busy>,
}

/// What the user has set for the last stage. The stage takes out what it applies itself.
#[derive(Default)]
pub(super) struct Settings {
    pub(super) window: Option<usize>,
    pub(super) rate: Option<Rate>,
}

/// Starts the last stage, and all stages before it.
type Plan<T> = Box<dyn FnOnce(&mut Settings, &Spawner) -> Link<T> + Send>;

enum State<T> {
    Planned(Plan<T>),
    /// The stages have started, but something beside them has not.
    Amended(Plan<T>),
    Running(Link<T>),
    /// The last item has gone, and this is why. It has yielded so many times since.
    Ending(Break, u16),
    Finished,
    Panicked,
}

const PANICKED: &str = "a `Flow` was polled after it had panicked";
/// How often a consumer yields before it reports a lost task. A runtime that shuts down drops its
/// tasks one by one, and will drop the consumer long before that.
const SHUTDOWN_YIELDS: u16 = 10_000;

impl<T: Send + 'static> State<T> {
    fn start(self, settings: &mut Settings, spawner: &Spawner) -> Link<T> {
        let ended = |end| {
            let (origin, mut end) = (Origin { run: spawner.run.clone(), window: None }, Some(end));
            Link::new(origin, move |_| Poll::Ready(Err(end.take().unwrap_or(Break::Finished))))
        };
        let link = match self {
            Self::Planned(plan) | Self::Amended(plan) => plan(settings, spawner),
            Self::Running(link) => link.for_new_stages(),
            Self::Ending(end, _) => ended(end),
            Self::Finished => ended(Break::Finished),
            Self::Panicked => panic!("{PANICKED}"),
        };
        let link = limited(link, settings.rate.take());
        match settings.window.take() {
            Some(window) => run_ahead(link, window, Host::Task, spawner),
            None => link,
        }
    }
}

impl<T: Send + 'static> Flow<T> {
    pub(super) fn new(source: Link<T>, meter: Arc<Meter>) -> Self {
        Self {
            spawner: Spawner::new(source.origin.run.clone()),
            state: State::Planned(Box::new(|_, _| source)),
            start: Self::start,
            settings: Settings::default(),
            meters: vec![meter],
            consumer: OnceLock::new(),
            consuming: None,
        }
    }

    /// Adds a stage, which `start` makes from its input and its settings.
    pub(super) fn add<U: Send + 'static>(
        self,
        meter: Option<Arc<Meter>>,
        start: impl FnOnce(Link<T>, &mut Settings, &Spawner) -> Link<U> + Send + 'static,
    ) -> Flow<U> {
        let Self { state, settings: mut before, spawner, mut meters, consumer, .. } = self;
        meters.extend(meter);
        let state = State::Planned(Box::new(move |settings, spawner| {
            start(state.start(&mut before, spawner), settings, spawner)
        }));
        let (start, settings) = (Flow::start as _, Settings::default());
        Flow { state, start, settings, spawner, meters, consumer, consuming: None }
    }

    /// Has the next poll call `f` before it starts any stage.
    pub(super) fn before_start(mut self, f: impl FnOnce(&Spawner) + Send + 'static) -> Self {
        let state = mem::replace(&mut self.state, State::Panicked);
        let wrap = if matches!(state, State::Planned(_)) { State::Planned } else { State::Amended };
        self.state = wrap(Box::new(move |settings, spawner| {
            f(spawner);
            state.start(settings, spawner)
        }));
        self
    }

    #[track_caller]
    pub(super) fn settings(&mut self, method: &str) -> &mut Settings {
        let is_planned = matches!(self.state, State::Planned(_));
        assert!(is_planned, "`{method}` was called for a stage that has started");
        &mut self.settings
    }

    /// Sets how many items the last stage so far may hold: queued, in work, or finished and not yet
    /// taken. That bounds its memory, and how far the other workers get ahead of a slow item.
    ///
    /// The default is 128 plus 32 for each worker, and 2 batches for `batch`. A window below the
    /// number of workers leaves some of them idle.
    ///
    /// A source, `map` or filter holds no items, because it runs in the task that takes them. At the
    /// end of a flow, its results count towards the window before it. A window of its own gives it a
    /// task and a queue.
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
    /// let images = syncbit::flow::from_iter(0..100)
    ///     .then(4, |shade| async move { vec![shade; 1 << 20] })
    ///     .window(8);
    /// ```
    #[track_caller]
    pub fn window(mut self, window: usize) -> Self {
        check_count("window", window, MAX_CAPACITY);
        self.settings("window").window = Some(window);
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
    /// let flow = syncbit::flow::from_iter(0..100)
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

    #[cold]
    fn start(&mut self) {
        let (plan, spawner) = (mem::replace(&mut self.state, State::Panicked), self.spawner.here());
        let link = plan.start(&mut self.settings, &spawner);
        self.state = State::Running(keep_from_consumer(link, &spawner));
    }
}

impl<T> Flow<T> {
    /// Waits for the work that is left, and then finishes or panics.
    #[cold]
    fn poll_end(&mut self, cx: &Context<'_>) -> Poll<()> {
        let (State::Ending(end, yields), run) = (&mut self.state, &self.spawner.run) else {
            return Poll::Ready(());
        };
        if !matches!(end, Break::Panicked(_)) || !run.fails_fast.load(Relaxed) {
            ready!(run.poll_ended(cx, true));
        }
        let late_panic = run.take_panic();
        let is_unexplained = matches!(end, Break::Lost) && late_panic.is_none();
        if is_unexplained && *yields < SHUTDOWN_YIELDS && Background::current().is_some() {
            *yields += 1;
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        match (mem::replace(&mut self.state, State::Panicked), late_panic) {
            (State::Ending(Break::Panicked(panic), _), _) | (_, Some(panic)) => {
                resume_unwind(panic)
            }
            (State::Ending(Break::Lost, _), _) => {
                panic!("a task of a `Flow` was dropped unfinished: has its executor ended?")
            }
            _ => self.state = State::Finished,
        }
        Poll::Ready(())
    }
}

impl<T> Stream for Flow<T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let this = self.get_mut();
        if let Some(busy) = this.consuming.take() {
            busy.finish();
        }
        loop {
            match &mut this.state {
                State::Planned(_) | State::Amended(_) => (this.start)(this),
                State::Running(link) => match ready!(link.poll(cx)) {
                    Ok(item) => {
                        this.consuming = this.consumer.get().map(Meter::begin);
                        return Poll::Ready(Some(item));
                    }
                    Err(Break::Flush) => {}
                    Err(end) => this.state = State::Ending(end, 0),
                },
                State::Ending(..) => ready!(this.poll_end(cx)),
                State::Finished => return Poll::Ready(None),
                State::Panicked => panic!("{PANICKED}"),
            }
        }
    }
}

impl<T> FusedStream for Flow<T> {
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

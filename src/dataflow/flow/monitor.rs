//! The view that shows which stage holds a flow back.

use super::meter::Meter;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

/// Shows how busy each stage of a [`Flow`](super::Flow) is, while it runs or afterwards.
///
/// It comes from [`Flow::monitor`](super::Flow::monitor), and does not keep the flow running.
/// It prints as one line for each stage, with the bottleneck marked.
#[derive(Clone)]
pub struct FlowMonitor(Vec<Arc<Meter>>);

impl FlowMonitor {
    pub(super) fn new(meters: Vec<Arc<Meter>>) -> Self {
        meters.iter().for_each(|meter| meter.turn_on());
        Self(meters)
    }

    /// The source, each stage that runs your code, and the consumer, in that order.
    pub fn stages(&self) -> Vec<StageLoad> {
        self.0.iter().map(|meter| StageLoad::new(meter)).collect()
    }

    /// The stage whose workers have each been busy or throttled for longest.
    pub fn bottleneck(&self) -> StageLoad {
        let stages = self.stages();
        stages[busiest(&stages)]
    }
}

fn busiest(stages: &[StageLoad]) -> usize {
    let load = |&at: &usize| stages[at].busy.saturating_add(stages[at].throttled);
    (0..stages.len()).max_by_key(load).expect("a flow has a source")
}

impl fmt::Display for FlowMonitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stages = self.stages();
        let bottleneck = busiest(&stages);
        stages.iter().enumerate().try_for_each(|(at, stage)| {
            let mark = if at == bottleneck { "  <- bottleneck" } else { "" };
            write!(f, "{}{stage}{mark}", if at == 0 { "" } else { "\n" })
        })
    }
}

impl fmt::Debug for FlowMonitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FlowMonitor").field(&self.stages()).finish()
    }
}

/// What one stage has done since its [`FlowMonitor`] was made.
#[derive(Clone, Copy, Debug)]
pub struct StageLoad {
    name: &'static str,
    location: &'static Location<'static>,
    workers: usize,
    items: u64,
    busy: Duration,
    throttled: Duration,
}

impl StageLoad {
    fn new(meter: &Meter) -> Self {
        let &Meter { name, location, workers, .. } = meter;
        let (items, busy, throttled) = meter.read();
        let [busy, throttled] = [busy, throttled].map(|total| total / workers as u32);
        Self { name, location, workers, items, busy, throttled }
    }

    /// The function that made the stage, such as `"from_iter"` or `"then"`, or `"consumer"`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Where that function was called. For the consumer, it is where `monitor` was.
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }

    /// How many items it can work on at once.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// How many items it has finished.
    pub fn items(&self) -> u64 {
        self.items
    }

    /// How long its average worker has spent on items, those in hand included.
    ///
    /// Waiting for another stage does not count. A source is busy while it is asked for an item,
    /// and the consumer from when it gets one until it asks for the next.
    pub fn busy(&self) -> Duration {
        self.busy
    }

    /// How long its average worker was idle because the stage's [window](super::Flow::window) was
    /// full, while the next stage waited. A larger window would save that time.
    pub fn throttled(&self) -> Duration {
        self.throttled
    }
}

impl fmt::Display for StageLoad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, location, workers, items, busy, throttled } = self;
        write!(f, "{name} at {location}: {items} items, {workers} x {busy:.1?} busy")?;
        if throttled.is_zero() {
            Ok(())
        } else {
            write!(f, ", {throttled:.1?} held up by its window")
        }
    }
}

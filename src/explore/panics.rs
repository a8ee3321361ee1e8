//! Noticing a panic in any task. Tokio catches it, so only the panic hook sees it.

use super::schedule::with_schedule;
use std::any::Any;
use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Once, OnceLock};

thread_local!(static LISTENER: RefCell<Option<Arc<Panics>>> = const { RefCell::new(None) });

#[derive(Clone)]
pub(super) struct Panic {
    pub(super) location: Option<String>,
    pub(super) message: String,
}

/// The first panic of one run.
pub(super) struct Panics {
    first: OnceLock<Panic>,
    /// Whether the hook that was there before is kept from printing it.
    is_quiet: AtomicBool,
}

impl Panics {
    pub(super) fn new(is_quiet: bool) -> Arc<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let before = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if hear(info) != Some(true) {
                    before(info);
                }
            }));
        });
        Arc::new(Self { first: OnceLock::new(), is_quiet: is_quiet.into() })
    }

    /// Says who hears of this thread's panics.
    pub(super) fn listen(listener: Option<Arc<Self>>) {
        LISTENER.set(listener);
    }

    /// Keeps later panics from being printed.
    pub(super) fn hush(&self) {
        self.is_quiet.store(true, Relaxed);
    }

    /// Notes a panic in `f` that the hook has not heard of, as with `resume_unwind`.
    pub(super) fn contain<R>(&self, f: impl FnOnce() -> R) -> Option<R> {
        panic::catch_unwind(AssertUnwindSafe(f)).map_err(|payload| self.note(&*payload, None)).ok()
    }

    fn note(&self, payload: &dyn Any, location: Option<String>) {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        let message = text.unwrap_or("its payload is not text").into();
        let _ = self.first.set(Panic { location, message });
    }

    pub(super) fn first(&self) -> Option<&Panic> {
        self.first.get()
    }
}

/// Tells this thread's listener, if it has one, and returns whether that is quiet.
fn hear(info: &PanicHookInfo<'_>) -> Option<bool> {
    let listener = LISTENER.try_with(|listener| listener.borrow().clone()).ok()??;
    listener.note(info.payload(), info.location().map(ToString::to_string));
    // A run that tokio could not have produced is about to be made again.
    Some(listener.is_quiet.load(Relaxed) || with_schedule(|it| it.has_overtaken()) == Some(true))
}

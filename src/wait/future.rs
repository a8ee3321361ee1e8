//! The future behind every wait.
//!
//! The fast path is inlined and never touches the node, which is not even
//! initialized until the operation has to queue.

use super::budget::{self, Budget};
use super::node::Node;
use super::observer::{Call, Origin};
use super::place::WaitQueue;
use super::{Handle, Operation, Place, Spin, Step};
use crate::backend;
use std::cell::UnsafeCell;
use std::marker::PhantomPinned;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

/// How often one poll may advance an operation. Other threads could keep it going for ever.
const MAX_STEPS: u8 = 8;

type NodeOf<O> = Node<<<O as Operation>::Queue as WaitQueue>::Request>;

/// Makes a wait's result from its handle, which it may take, and the operation's output.
trait Finish<H, O: Operation, R>: FnOnce(&mut Option<H>, O::Output) -> R {}
impl<H, O: Operation, R, F: FnOnce(&mut Option<H>, O::Output) -> R> Finish<H, O, R> for F {}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WaitState {
    /// Nothing has happened.
    Fresh,
    /// The operation has had an effect that `cancel` undoes. There is no node yet.
    Begun,
    /// The node is initialized, and `cancel` is owed.
    Waiting,
}

/// Runs the operation `O` on the state machine behind `H`. It resolves to the
/// handle, for a guard to keep, and the operation's output.
pub(crate) struct Wait<H: Handle, O: Operation<Raw = H::Raw>> {
    /// `None` once the future has resolved.
    handle: Option<H>,
    operation: O,
    state: WaitState,
    budget: Budget,
    call: Call,
    node: UnsafeCell<MaybeUninit<NodeOf<O>>>,
    /// Lists point to the node. This also stops the compiler from treating a
    /// `&mut` to the future as exclusive.
    _pinned: PhantomPinned,
}

// SAFETY: the node's links are used under the queue's spin lock, from any thread.
// Its request is a copy of data that the `Sync` queue behind `H` already shares.
unsafe impl<H: Handle + Send, O: Operation<Raw = H::Raw> + Send> Send for Wait<H, O> {}
// SAFETY: `&Wait` reaches the handle and the operation, and never the node.
unsafe impl<H: Handle + Sync, O: Operation<Raw = H::Raw> + Sync> Sync for Wait<H, O> {}

impl<H: Handle, O: Operation<Raw = H::Raw>> Wait<H, O> {
    #[inline]
    #[track_caller]
    pub(crate) fn new(handle: H, operation: O) -> Self {
        Self::new_in(Call::here(const { &O::NAME }), handle, operation)
    }

    /// A wait that is part of `call`, and goes by its name and line.
    #[inline]
    pub(crate) fn new_in(call: Call, handle: H, operation: O) -> Self {
        Self::at(WaitState::Fresh, call, handle, operation)
    }

    /// A wait whose operation has already had an effect. It skips `try_now`, and
    /// calls `cancel` even if it is never polled.
    #[inline]
    #[track_caller]
    pub(crate) fn begun(handle: H, operation: O) -> Self {
        Self::begun_in(Call::here(const { &O::NAME }), handle, operation)
    }

    #[inline]
    pub(crate) fn begun_in(call: Call, handle: H, operation: O) -> Self {
        Self::at(WaitState::Begun, call, handle, operation)
    }

    #[inline]
    fn at(state: WaitState, call: Call, handle: H, operation: O) -> Self {
        Self {
            handle: Some(handle),
            operation,
            state,
            budget: Budget::default(),
            call,
            node: UnsafeCell::new(MaybeUninit::uninit()),
            _pinned: PhantomPinned,
        }
    }

    #[inline]
    pub(crate) fn call(&self) -> Call {
        self.call
    }

    /// The origin of a guard that a poll with `cx` makes.
    #[inline(always)]
    pub(crate) fn origin(&self, cx: &Context<'_>) -> Origin {
        Origin::awaited(self.call.site(), self, cx.waker())
    }

    /// The handle, until the future resolves.
    #[inline]
    pub(crate) fn handle(&self) -> Option<&H> {
        self.handle.as_ref()
    }

    #[inline]
    pub(crate) fn operation(self: Pin<&mut Self>) -> &mut O {
        // SAFETY: only the node is pinned.
        unsafe { &mut self.get_unchecked_mut().operation }
    }

    /// Resolves or takes a place in the queue now, with no waker, no budget and no spin on the node.
    pub(crate) fn enter(self: Pin<&mut Self>) -> Option<(H, O::Output)> {
        backend::stop_point();
        // SAFETY: nothing below moves the node.
        let this = unsafe { self.get_unchecked_mut() };
        let mut output = this.try_now();
        while output.is_none() {
            this.start_waiting();
            // SAFETY: the wait is `Waiting`.
            let (raw, place, operation) = unsafe { this.look(None) };
            if place.node.is_linked() {
                operation.catch_up(raw);
                (!place.node.is_linked()).then_some(())?;
            }
            match operation.advance(raw, &place, place.node.take_signal()) {
                Step::Ready(ready) => output = Some(ready),
                Step::Queued(_) => {}
                Step::Yield => return None,
            }
        }
        this.stop_waiting();
        Some((take(&mut this.handle), output?))
    }

    /// Polls the operation, and has `finish` make the result from its output.
    ///
    /// The fast and the slow path each get a copy of `finish`. If they met before it, the output
    /// would go through memory.
    #[inline(always)]
    pub(crate) fn poll_then<R>(
        self: Pin<&mut Self>,
        cx: &Context<'_>,
        finish: impl FnOnce(H, O::Output) -> R,
    ) -> Poll<R> {
        self.poll_inner(
            cx,
            #[inline(always)]
            |handle, output| finish(take(handle), output),
        )
    }

    /// The same, but it keeps the handle, so that the next poll starts the operation afresh.
    #[inline(always)]
    pub(super) fn poll_next<R>(
        self: Pin<&mut Self>,
        cx: &Context<'_>,
        finish: impl FnOnce(O::Output) -> R,
    ) -> Poll<R> {
        self.poll_inner(cx, |_, output| finish(output))
    }

    #[inline(always)]
    fn poll_inner<R>(
        self: Pin<&mut Self>,
        cx: &Context<'_>,
        finish: impl FnOnce(&mut Option<H>, O::Output) -> R,
    ) -> Poll<R> {
        // SAFETY: nothing below moves the node.
        let this = unsafe { self.get_unchecked_mut() };
        let (is_waiting, node) = (this.state == WaitState::Waiting, &this.node);
        // SAFETY: `Waiting` says that the node is initialized.
        let is_linked = || unsafe { (*node.get()).assume_init_ref() }.is_linked();
        ready!(this.call.poll_step(cx, || is_waiting.then(is_linked)));
        if is_waiting {
            // SAFETY: the wait is `Waiting`.
            return unsafe { this.poll_again(cx.waker(), MAX_STEPS, finish) };
        }
        let clear = !O::YIELDS || this.budget.is_clear();
        if clear && let Some(output) = this.try_now() {
            let result = finish(&mut this.handle, output);
            if O::YIELDS {
                budget::charge();
            }
            this.call.complete();
            return Poll::Ready(result);
        }
        this.poll_first(cx, clear, finish)
    }

    /// Begins to wait. `tried` says that the budget was clear, and the fast path has failed.
    #[cold]
    #[inline(never)]
    fn poll_first<R>(
        &mut self,
        cx: &Context<'_>,
        tried: bool,
        finish: impl Finish<H, O, R>,
    ) -> Poll<R> {
        if !tried && let Some(output) = ready!(self.poll_late(cx)) {
            return self.complete(output, finish);
        }
        self.start_waiting();
        // SAFETY: the wait is `Waiting`.
        unsafe { self.advance::<true, R>(cx.waker(), MAX_STEPS, finish) }
    }

    /// Asks the budget, and then tries the fast path.
    #[inline(never)]
    fn poll_late(&mut self, cx: &Context<'_>) -> Poll<Option<O::Output>> {
        let Some(handle) = &self.handle else { polled_after_completion() };
        let exempt = || self.state == WaitState::Begun || self.operation.is_busy(handle.raw());
        self.budget.poll_start(cx, exempt).map(|()| self.try_now())
    }

    /// # Safety
    ///
    /// The wait is `Waiting`.
    #[inline(never)]
    unsafe fn poll_again<R>(
        &mut self,
        waker: &Waker,
        steps: u8,
        finish: impl Finish<H, O, R>,
    ) -> Poll<R> {
        // SAFETY: the wait is `Waiting`.
        unsafe { self.advance::<false, R>(waker, steps, finish) }
    }

    /// Advances the operation, up to `steps` times more if signals come before it can park.
    ///
    /// # Safety
    ///
    /// The wait is `Waiting`.
    #[inline(always)]
    unsafe fn advance<const IS_NEW: bool, R>(
        &mut self,
        waker: &Waker,
        steps: u8,
        finish: impl Finish<H, O, R>,
    ) -> Poll<R> {
        // SAFETY: the wait is `Waiting`.
        let (raw, place, operation) = unsafe { self.look(Some(waker)) };
        if !IS_NEW && place.node.is_linked() {
            operation.catch_up(raw);
            if WaitQueue::park(&place, Spin::NONE, waker) {
                return Poll::Pending;
            }
        }
        match operation.advance(raw, &place, if IS_NEW { None } else { place.node.take_signal() }) {
            Step::Ready(output) => return self.complete(output, finish),
            Step::Queued(spin) if WaitQueue::park(&place, spin, waker) => {}
            Step::Queued(_) if steps > 0 => {
                // SAFETY: it is still `Waiting`.
                return unsafe { self.poll_again(waker, steps - 1, finish) };
            }
            Step::Queued(_) | Step::Yield => waker.wake_by_ref(),
        }
        Poll::Pending
    }

    /// Inlined in a debug build, each call would add its own copies of a large result to the frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn complete<R>(&mut self, output: O::Output, finish: impl Finish<H, O, R>) -> Poll<R> {
        self.stop_waiting();
        let result = finish(&mut self.handle, output);
        if O::YIELDS {
            budget::charge_after_wait();
        }
        self.call.complete();
        Poll::Ready(result)
    }

    /// Resolves to the handle without running the operation, which has not begun. It takes part in
    /// the budget all the same, so that a loop of calls with nothing to do still yields.
    #[cold]
    pub(crate) fn poll_skip(self: Pin<&mut Self>, cx: &Context<'_>) -> Poll<H> {
        // SAFETY: nothing below moves the node.
        let this = unsafe { self.get_unchecked_mut() };
        assert!(this.state == WaitState::Fresh);
        ready!(this.call.poll_start(cx));
        ready!(this.budget.poll_start(cx, || false));
        budget::charge();
        Poll::Ready(take(&mut this.handle))
    }

    #[inline(always)]
    fn try_now(&mut self) -> Option<O::Output> {
        let Some(handle) = &self.handle else { polled_after_completion() };
        if self.state == WaitState::Fresh { self.operation.try_now(handle.raw()) } else { None }
    }

    /// Like `parts`, and tells observers of a poll with `waker`.
    ///
    /// # Safety
    ///
    /// The node is initialized.
    #[inline(always)]
    unsafe fn look(&mut self, waker: Option<&Waker>) -> (&O::Raw, Place<'_, O::Queue>, &mut O) {
        let (site, future) = (self.call.site(), &raw const *self);
        // SAFETY: the node is initialized.
        let (raw, place, operation) = unsafe { self.parts() };
        let queue = std::ptr::from_ref(place.queue).addr();
        place.node.mark.polled::<H>(site, future, queue, waker, operation.want(raw));
        (raw, place, operation)
    }

    /// # Safety
    ///
    /// The node is initialized.
    #[inline(always)]
    unsafe fn parts(&mut self) -> (&O::Raw, Place<'_, O::Queue>, &mut O) {
        // SAFETY: a wait keeps its handle until it has stopped waiting.
        let raw = unsafe { self.handle.as_ref().unwrap_unchecked() }.raw();
        // SAFETY: the node is initialized, which it is only in a wait that is pinned or being
        // dropped. The handle always gives the same queue, and `stop_waiting` vacates it.
        let place = unsafe { Place::new(O::queue(raw), (*self.node.get()).assume_init_ref()) };
        (raw, place, &mut self.operation)
    }

    /// Initializes the node, unless that has been done. The wait has not resolved.
    #[inline(always)]
    fn start_waiting(&mut self) {
        if self.state != WaitState::Waiting {
            assert!(self.handle.is_some());
            // SAFETY: outside `Waiting` nothing points to the node.
            unsafe { self.node.get().write(MaybeUninit::new(Node::new())) };
            self.state = WaitState::Waiting;
        }
    }

    /// Ends the use of the node, whatever the operation did or left undone.
    #[inline(always)]
    fn stop_waiting(&mut self) {
        // The state changes first: dropping the waker may panic, and nothing is owed after that.
        if std::mem::replace(&mut self.state, WaitState::Fresh) == WaitState::Waiting {
            // SAFETY: the node is still initialized.
            let (_, place, _) = unsafe { self.parts() };
            place.node.mark.end();
            if !place.node.is_idle() {
                WaitQueue::vacate(&place);
            }
            place.node.end();
        }
    }

    #[cold]
    #[inline(never)]
    fn cancel(&mut self) {
        struct Stop<'a, H: Handle, O: Operation<Raw = H::Raw>>(&'a mut Wait<H, O>);
        impl<H: Handle, O: Operation<Raw = H::Raw>> Drop for Stop<'_, H, O> {
            #[inline(always)]
            fn drop(&mut self) {
                self.0.stop_waiting();
            }
        }
        self.start_waiting();
        let this = Stop(self);
        // SAFETY: `start_waiting` has initialized the node.
        let (raw, place, operation) = unsafe { this.0.parts() };
        operation.cancel(raw, &place);
    }
}

impl<H: Handle, O: Operation<Raw = H::Raw>> Future for Wait<H, O> {
    type Output = (H, O::Output);

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_then(cx, |handle, output| (handle, output))
    }
}

impl<H: Handle, O: Operation<Raw = H::Raw>> Drop for Wait<H, O> {
    #[inline]
    fn drop(&mut self) {
        self.call.abandon(self.state == WaitState::Waiting);
        if self.state != WaitState::Fresh {
            self.cancel();
        }
    }
}

#[inline(always)]
fn take<H>(handle: &mut Option<H>) -> H {
    handle.take().unwrap_or_else(|| polled_after_completion())
}

#[cold]
pub(crate) fn polled_after_completion() -> ! {
    panic!("a syncbit future was polled after it had completed")
}

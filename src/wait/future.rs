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
const MAX_STEPS: usize = 8;

type NodeOf<O> = Node<<<O as Operation>::Queue as WaitQueue>::Request>;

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
        let output = this.try_now().or_else(|| this.drive(None))?;
        Some((take(&mut this.handle), output))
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
        let (state, node) = (this.state, &this.node);
        // SAFETY: `Waiting` says that the node is initialized.
        let is_linked = || unsafe { (*node.get()).assume_init_ref() }.is_linked();
        ready!(this.call.poll_step(cx, || (state == WaitState::Waiting).then(is_linked)));
        let clear = !O::YIELDS || this.budget.is_clear();
        if clear && let Some(output) = this.try_now() {
            let result = finish(&mut this.handle, output);
            if O::YIELDS {
                budget::charge();
            }
            return Poll::Ready(result);
        }
        this.poll_slow(cx, clear, finish)
    }

    /// `tried` says that the budget was clear, and the fast path has failed.
    #[cold]
    #[inline(never)]
    fn poll_slow<R>(
        &mut self,
        cx: &Context<'_>,
        tried: bool,
        finish: impl FnOnce(&mut Option<H>, O::Output) -> R,
    ) -> Poll<R> {
        let mut output = None;
        if !tried && self.state != WaitState::Waiting {
            let Some(handle) = &self.handle else { polled_after_completion() };
            let exempt = || self.state == WaitState::Begun || self.operation.is_busy(handle.raw());
            ready!(self.budget.poll_start(cx, exempt));
            output = self.try_now();
        }
        if output.is_none() {
            output = self.drive(Some(cx.waker()));
        }
        let Some(output) = output else { return Poll::Pending };
        if O::YIELDS {
            budget::charge_after_wait();
        }
        Poll::Ready(finish(&mut self.handle, output))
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

    /// Advances the operation as far as it goes.
    #[inline(always)]
    fn drive(&mut self, waker: Option<&Waker>) -> Option<O::Output> {
        self.start_waiting();
        let Some(handle) = &self.handle else { polled_after_completion() };
        let raw = handle.raw();
        // SAFETY: the state is `Waiting`, and every caller has `self` pinned.
        let place = unsafe { place::<O>(raw, &self.node) };
        let (queue, want) = (std::ptr::from_ref(place.queue).addr(), self.operation.want(raw));
        place.node.mark.polled::<H>(self.call.site(), self, queue, waker, want);
        if place.node.is_linked() {
            self.operation.catch_up(raw);
        }
        for _ in 0..MAX_STEPS {
            if !place.node.is_linked() {
                match self.operation.advance(raw, &place, place.node.take_signal()) {
                    Step::Queued(spin) => place.node.spin.set(spin),
                    Step::Yield => break,
                    Step::Ready(output) => {
                        self.state = WaitState::Fresh;
                        drop(Vacate(place));
                        return Some(output);
                    }
                }
            }
            let signalled = || !place.node.is_linked();
            if !signalled() {
                let waker = waker?;
                let spin = place.node.spin.replace(Spin::NONE);
                if !spin.until(place.queue.spins(), signalled) {
                    WaitQueue::park(&place, waker);
                    if place.node.is_parked() {
                        return None;
                    }
                }
            }
        }
        waker?.wake_by_ref();
        None
    }

    /// Initializes the node, unless that has been done.
    fn start_waiting(&mut self) {
        if self.state != WaitState::Waiting {
            // SAFETY: outside `Waiting` nothing points to the node.
            unsafe { self.node.get().write(MaybeUninit::new(Node::new())) };
            self.state = WaitState::Waiting;
        }
    }

    #[cold]
    #[inline(never)]
    fn cancel(&mut self) {
        self.start_waiting();
        let Some(handle) = &self.handle else { return };
        // SAFETY: the state is `Waiting`, and the future is being dropped in place.
        let place = Vacate(unsafe { place::<O>(handle.raw(), &self.node) });
        self.operation.cancel(handle.raw(), &place.0);
    }
}

/// # Safety
///
/// `raw` and `node` belong to one [`Wait`], which is pinned and `Waiting`.
unsafe fn place<'a, O: Operation>(
    raw: &'a O::Raw,
    node: &'a UnsafeCell<MaybeUninit<NodeOf<O>>>,
) -> Place<'a, O::Queue> {
    // SAFETY: `Waiting` says that the node is initialized. The handle always gives
    // the same queue, and both ways out of `Waiting` go through `Vacate`.
    unsafe { Place::new(O::queue(raw), (*node.get()).assume_init_ref()) }
}

/// Ends the use of a node, whatever the operation did or left undone.
struct Vacate<'a, Q: WaitQueue>(Place<'a, Q>);

impl<Q: WaitQueue> Drop for Vacate<'_, Q> {
    fn drop(&mut self) {
        Q::vacate(&self.0);
        self.0.node.mark.end();
        self.0.node.reset();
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

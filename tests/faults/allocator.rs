//! Counts each thread's allocations.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
    static BYTES: Cell<isize> = const { Cell::new(0) };
    static HOOK: Cell<Option<&'static dyn Fn()>> = const { Cell::new(None) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes on to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HOOK.take().inspect(|hook| hook());
        CALLS.set(CALLS.get() + 1);
        BYTES.set(BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// How many allocations this thread has made.
pub fn calls() -> u64 {
    CALLS.get()
}

/// Bytes that this thread has allocated, less those that it has freed.
pub fn bytes() -> isize {
    BYTES.get()
}

/// Has this thread's next allocation call `hook`.
#[allow(dead_code, reason = "only the fault suite needs it")]
pub fn on_next(hook: impl Fn() + 'static) {
    HOOK.set(Some(Box::leak(Box::new(hook))));
}

#[test]
fn an_allocation_is_counted() {
    let (calls_before, bytes_before) = (calls(), bytes());
    let _block = std::hint::black_box(Box::new([0u8; 100]));
    assert_eq!((calls() - calls_before, bytes() - bytes_before), (1, 100));
}

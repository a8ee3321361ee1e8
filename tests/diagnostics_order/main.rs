//! The check of lock order, which stays on for the whole process.
#![cfg(all(feature = "diagnostics", not(loom)))]

#[path = "../faults/allocator.rs"]
mod allocator;
mod memory;
mod order;
#[path = "../support/mod.rs"]
mod support;

/// Turns the check on, and keeps other tests out.
fn alone() -> std::sync::MutexGuard<'static, ()> {
    static ALONE: std::sync::Mutex<()> = std::sync::Mutex::new(());
    syncbit::diagnostics::check_lock_order();
    ALONE.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

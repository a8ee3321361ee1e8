//! Where the items are: a chain of blocks, with one writer and one reader at a time.
//!
//! The slots carry no flags. The channel counts the items, and its count publishes both a slot and
//! the link to the slot's block. A capacity that fits in one block uses it as a ring.
//!
//! Orderings: each `Release` of `Spare::full` pairs with the other side's `Acquire`, and hands it
//! the cell.

use crate::backend::Ordering::{Acquire, Release};
use crate::backend::{AtomicU32, UnsafeCell};
use std::alloc::{self, Layout};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;

/// Loom's models are too small to fill more than 2.
const MAX_SLOTS: usize = if cfg!(loom) { 2 } else { 32 };
const MIN_SLOTS: usize = MAX_SLOTS.div_ceil(8);
/// Large items get fewer slots, to keep a block near this size.
const BLOCK_BYTES: usize = 8 << 10;

struct Slot<T> {
    /// Loom checks each use of the value through this. A cell round the value would have to be
    /// built on the stack.
    access: UnsafeCell<()>,
    value: MaybeUninit<T>,
}

/// The start of a block. Its slots follow.
#[repr(C)]
struct Header<T> {
    next: UnsafeCell<Option<Block<T>>>,
    slots: [Slot<T>; 0],
}

/// Owns the memory of a block, but no items.
pub(super) struct Block<T> {
    header: NonNull<Header<T>>,
    slots: u8,
}

impl<T> Block<T> {
    fn layout(slots: u8) -> Layout {
        let whole = Layout::array::<Slot<T>>(slots.into())
            .and_then(|slots| Layout::new::<Header<T>>().extend(slots));
        whole.expect("a block of items is too large for memory").0
    }

    pub(super) fn new(slots: u8) -> Self {
        let layout = Self::layout(slots);
        // SAFETY: a header is not empty.
        let memory = NonNull::new(unsafe { alloc::alloc(layout) });
        let header =
            memory.unwrap_or_else(|| alloc::handle_alloc_error(layout)).cast::<Header<T>>();
        // SAFETY: the layout has room for the header and the slots.
        unsafe {
            (&raw mut (*header.as_ptr()).next).write(UnsafeCell::new(None));
            for index in 0..slots {
                (&raw mut (*slot(header, index)).access).write(UnsafeCell::new(()));
            }
        }
        Self { header, slots }
    }
}

/// It is only dropped with no `next`.
impl<T> Drop for Block<T> {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { alloc::dealloc(self.header.as_ptr().cast(), Self::layout(self.slots)) };
    }
}

/// # Safety
///
/// The block is alive, and has a slot at `index`.
#[inline]
unsafe fn slot<T>(header: NonNull<Header<T>>, index: u8) -> *mut Slot<T> {
    // SAFETY: the block is alive, and has a slot at `index`.
    unsafe { (&raw mut (*header.as_ptr()).slots).cast::<Slot<T>>().add(index.into()) }
}

/// A place in the chain.
struct Cursor<T> {
    header: NonNull<Header<T>>,
    index: u8,
    slots: u8,
    is_ring: bool,
}

impl<T> Cursor<T> {
    #[inline]
    fn is_at_end(&self) -> bool {
        self.index == self.slots
    }

    /// Moves past a slot, and returns its value's place.
    ///
    /// # Safety
    ///
    /// The cursor is not at the end, and the slot is the caller's.
    #[inline]
    unsafe fn step(&mut self) -> *mut T {
        // SAFETY: the cursor is not at the end, so its block has this slot.
        let slot = unsafe { slot(self.header, self.index) };
        self.index += 1;
        if self.is_at_end() && self.is_ring {
            self.index = 0;
        }
        // SAFETY: as above.
        unsafe { (*slot).access.with_mut(|_| (&raw mut (*slot).value).cast()) }
    }

    fn next(&self) -> &UnsafeCell<Option<Block<T>>> {
        // SAFETY: a block lives until the reader leaves it, which is after the writer has.
        unsafe { &(*self.header.as_ptr()).next }
    }
}

/// The two ends of a chain for at most `capacity` items.
///
/// # Safety
///
/// The writer is not used once the reader has been dropped.
pub(super) unsafe fn chain<T>(capacity: usize) -> (Writer<T>, Reader<T>) {
    let most = (BLOCK_BYTES / size_of::<T>().max(1)).clamp(MIN_SLOTS, MAX_SLOTS);
    let first = ManuallyDrop::new(Block::new(capacity.min(most) as u8));
    let (header, slots, is_ring) = (first.header, first.slots, capacity <= most);
    let start = || Cursor { header, index: 0, slots, is_ring };
    (Writer(start()), Reader(start()))
}

pub(super) struct Writer<T>(Cursor<T>);

impl<T> Writer<T> {
    /// Whether the next item needs another block.
    #[inline]
    pub(super) fn is_at_end(&self) -> bool {
        self.0.is_at_end()
    }

    pub(super) fn block_slots(&self) -> u8 {
        self.0.slots
    }

    /// Goes on in `block`.
    pub(super) fn link(&mut self, block: Block<T>) {
        assert!(self.is_at_end() && block.slots == self.0.slots);
        let header = block.header;
        // SAFETY: the reader follows the link only for an item that is written after it.
        self.0.next().with_mut(|next| unsafe { next.write(Some(block)) });
        (self.0.header, self.0.index) = (header, 0);
    }

    /// Moves `value` into the next slot.
    ///
    /// # Safety
    ///
    /// The writer is not at the end, and the chain holds fewer items than its capacity.
    #[inline]
    pub(super) unsafe fn write(&mut self, value: &mut Option<T>) {
        // SAFETY: the writer has a slot. The value is copied once, and then forgotten.
        unsafe {
            let source = value.as_ref().expect("a value to send");
            self.0.step().copy_from_nonoverlapping(source, 1);
            std::ptr::write(value, None);
        }
    }
}

/// It owns the block that it is in, and through that the rest.
pub(super) struct Reader<T>(Cursor<T>);

impl<T> Reader<T> {
    /// Moves past an item, and returns its place, which is good until the next call.
    ///
    /// # Safety
    ///
    /// The item has been written and published. `spare` is this chain's.
    #[inline]
    pub(super) unsafe fn next_item(&mut self, spare: &Spare<T>) -> *mut T {
        // SAFETY: the item is published, and is in the next block if this one is used up.
        unsafe {
            if self.0.is_at_end() {
                self.recycle(spare);
            }
            self.0.step()
        }
    }

    /// # Safety
    ///
    /// As for `next_item`, with the reader at the end of its block.
    #[cold]
    unsafe fn recycle(&mut self, spare: &Spare<T>) {
        // SAFETY: the writer has gone on to the next block, and only this reader gives.
        unsafe { spare.give(self.leave_block().expect("a block for the item")) };
    }

    /// Goes on to the next block if there is one, and returns the one that it was in.
    ///
    /// # Safety
    ///
    /// The writer is done with the block.
    unsafe fn leave_block(&mut self) -> Option<Block<T>> {
        // SAFETY: the writer is done with the block, and so with its link.
        let mut block = self.0.next().with_mut(|next| unsafe { (*next).take() })?;
        std::mem::swap(&mut block.header, &mut self.0.header);
        self.0.index = 0;
        Some(block)
    }
}

impl<T> Drop for Reader<T> {
    fn drop(&mut self) {
        // SAFETY: `chain` was promised that the writer is done.
        while unsafe { self.leave_block() }.is_some() {}
        drop(Block { header: self.0.header, slots: self.0.slots });
    }
}

/// One used block on its way from the reader back to the writer.
pub(super) struct Spare<T> {
    /// The cell is the writer's while this is 1, and otherwise the reader's.
    full: AtomicU32,
    block: UnsafeCell<Option<Block<T>>>,
}

impl<T> Spare<T> {
    pub(super) fn new() -> Self {
        Self { full: AtomicU32::new(0), block: UnsafeCell::new(None) }
    }

    /// Keeps `block`, or frees it if there is one already.
    ///
    /// # Safety
    ///
    /// Calls do not overlap.
    unsafe fn give(&self, block: Block<T>) {
        if self.full.load(Acquire) == 0 {
            // SAFETY: the cell is the reader's.
            self.block.with_mut(|cell| unsafe { *cell = Some(block) });
            self.full.store(1, Release);
        }
    }

    /// # Safety
    ///
    /// Calls do not overlap.
    pub(super) unsafe fn take(&self) -> Option<Block<T>> {
        if self.full.load(Acquire) == 0 {
            return None;
        }
        // SAFETY: the cell is the writer's.
        let block = self.block.with_mut(|cell| unsafe { (*cell).take() });
        self.full.store(0, Release);
        block
    }
}

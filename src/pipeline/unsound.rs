//! Programs that must not compile, each beside a twin that does.

/// Stages that run side by side need `Sync`.
///
/// ```
/// syncbit::pipeline::fan_out(2, 2, || std::sync::atomic::AtomicU8::new(0));
/// ```
/// ```compile_fail,E0277
/// syncbit::pipeline::fan_out(2, 2, || std::cell::Cell::new(0));
/// ```
///
/// So does a node that reads, though one that writes does not.
///
/// ```
/// let mut builder = syncbit::graph::Builder::new();
/// let process = builder.process("p");
/// let (node, pool) = (builder.node(process, "n"), builder.pool("b", 1, || std::cell::Cell::new(0)));
/// builder.writes(node, pool);
/// ```
/// ```compile_fail,E0277
/// let mut builder = syncbit::graph::Builder::new();
/// let process = builder.process("p");
/// let (node, pool) = (builder.node(process, "n"), builder.pool("b", 1, || std::cell::Cell::new(0)));
/// builder.reads(node, pool);
/// ```
struct SharingNeedsSync;

/// ```
/// let (mut first, mut readers, _last) = syncbit::pipeline::fan_out(1, 1, || 0);
/// *first.try_acquire().unwrap() = 1;
/// ```
/// ```compile_fail,E0594
/// let (mut first, mut readers, _last) = syncbit::pipeline::fan_out(1, 1, || 0);
/// *readers[0].try_acquire().unwrap() = 1;
/// ```
struct AReaderCannotWrite;

/// ```
/// let [mut stage] = syncbit::pipeline::chain(2, || 0);
/// let mut slot = stage.try_acquire().unwrap();
/// let buffer = &mut *slot;
/// *buffer = 1;
/// slot.pass_on();
/// ```
/// ```compile_fail,E0505
/// let [mut stage] = syncbit::pipeline::chain(2, || 0);
/// let mut slot = stage.try_acquire().unwrap();
/// let buffer = &mut *slot;
/// slot.pass_on();
/// *buffer = 1;
/// ```
struct ABufferIsNotKeptPastPassOn;

/// ```
/// let [mut stage] = syncbit::pipeline::chain(2, || 0);
/// let slot = stage.try_acquire();
/// drop(slot);
/// let again = stage.try_acquire();
/// ```
/// ```compile_fail,E0499
/// let [mut stage] = syncbit::pipeline::chain(2, || 0);
/// let slot = stage.try_acquire();
/// let again = stage.try_acquire();
/// drop(slot);
/// ```
struct AStageHasOneSlotAtATime;

/// ```
/// # use syncbit::graph::{Firing, WritePort};
/// fn use_twice(mut firing: Firing<'_>, port: WritePort<u8>) {
///     let value = *firing.get(port);
///     *firing.get(port) = value;
/// }
/// ```
/// ```compile_fail,E0499
/// # use syncbit::graph::{Firing, WritePort};
/// fn use_twice(mut firing: Firing<'_>, port: WritePort<u8>) {
///     std::mem::swap(firing.get(port), firing.get(port));
/// }
/// ```
struct APortGivesOneReferenceAtATime;

/// ```
/// # use syncbit::pipeline::Stage;
/// fn keep<'a>(stage: Stage<&'a str>) -> Stage<&'a str> { stage }
/// ```
/// ```compile_fail
/// # use syncbit::pipeline::Stage;
/// fn shorten<'a>(stage: Stage<&'static str>) -> Stage<&'a str> { stage }
/// ```
/// ```
/// # use syncbit::pipeline::Slot;
/// fn shorten<'a>(slot: Slot<'static, &'static str>) -> Slot<'a, &'static str> { slot }
/// ```
/// ```compile_fail
/// # use syncbit::pipeline::Slot;
/// fn shorten<'a>(slot: Slot<'a, &'static str>) -> Slot<'a, &'a str> { slot }
/// ```
struct TheBufferTypeIsInvariant;

/// ```
/// # use {std::cell::Cell, syncbit::pipeline::Batch};
/// fn send(_: impl Send) {}
/// fn hand_over(mut batch: Batch<'_, Cell<u8>>) { send(batch.iter_mut()) }
/// ```
/// ```compile_fail,E0277
/// # use {std::cell::Cell, syncbit::pipeline::Batch};
/// fn send(_: impl Send) {}
/// fn share(batch: Batch<'_, Cell<u8>>) { send(batch.iter()) }
/// ```
struct ABatchsIteratorIsAsSendAsItsItems;

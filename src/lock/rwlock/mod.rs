//! The policies and futures of [`RwLock`](crate::RwLock) and [`ShardedRwLock`](crate::ShardedRwLock).

mod acquire;
pub(crate) mod fifo;
mod hold;
mod in_order;
mod methods;
mod overtaking;
mod owned_guard;
mod policy;
mod queue;
mod raw;
pub(crate) mod read_guard;
pub(crate) mod sharded;
pub(crate) mod sharded_guard;
mod state;
mod stripes;
pub(crate) mod typed;
pub(crate) mod upgradable;
pub(crate) mod write_guard;

pub use policy::Policy;
pub use read_guard::Read;
pub use sharded::{ShardedRead, ShardedReadOwned, ShardedWrite, ShardedWriteOwned};
pub use typed::{ReadOwned, WriteOwned};
pub use upgradable::{UpgradableRead, UpgradableReadOwned, Upgrade, UpgradeOwned};
pub use write_guard::Write;

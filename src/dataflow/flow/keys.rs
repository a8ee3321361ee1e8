//! Finding the earlier item that has the same key.

use super::pool::Keys;
use std::collections::HashMap;
use std::hash::Hash;

/// Only the stage's feeder has the keys, so the user's `Hash` and `Eq` run under no lock.
pub(super) fn by_key<V, K: Hash + Eq + Send + 'static>(
    mut key: impl FnMut(&V) -> K + Send + 'static,
) -> Keys<V> {
    let (mut latest, mut kept) = (HashMap::new(), 0);
    Box::new(move |item, number, is_unfinished| {
        // Forgetting keys each time that their number doubles costs a constant for each item.
        if latest.len() > 2 * kept + 16 {
            latest.retain(|_, number| is_unfinished(*number));
            kept = latest.len();
        }
        latest.insert(key(item), number)
    })
}

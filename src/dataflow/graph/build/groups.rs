//! Items grouped by a small key, such as edges by the node that they leave.

use std::ops::Index;

/// For each key, the positions of the items that have it, in their first order.
pub(super) struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    /// Groups `items` in linear time. Keys are below `keys`, and `None` leaves an item out.
    pub(super) fn new<T>(keys: usize, items: &[T], key: impl Fn(&T) -> Option<usize>) -> Self {
        let mut starts = vec![0u32; keys + 1];
        items.iter().filter_map(&key).for_each(|key| starts[key] += 1);
        let mut total = 0;
        for end in &mut starts {
            total += *end;
            *end = total;
        }
        // Filling each group from its end turns the ends into starts.
        let mut members = vec![0; total as usize];
        for (position, item) in items.iter().enumerate().rev() {
            if let Some(key) = key(item) {
                starts[key] -= 1;
                members[starts[key] as usize] = position as u32;
            }
        }
        Self { starts, members }
    }

    /// The items of one group. `items` is what the groups were made from.
    pub(super) fn of<'a, T>(&'a self, key: usize, items: &'a [T]) -> impl Iterator<Item = &'a T> {
        self[key].iter().map(|&position| &items[position as usize])
    }
}

impl Index<usize> for Groups {
    type Output = [u32];

    fn index(&self, key: usize) -> &[u32] {
        &self.members[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

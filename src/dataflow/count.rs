//! The check of an argument that counts something.

#[track_caller]
pub(super) fn check_count(argument: &str, count: usize, limit: usize) {
    assert!((1..=limit).contains(&count), "`{argument}` is {count}, but must be 1 to {limit}");
}

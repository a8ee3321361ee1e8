use crate::harness::Row;

pub fn rows() -> Vec<Row> {
    Vec::new()
}

//! A bounded channel of multi-items.

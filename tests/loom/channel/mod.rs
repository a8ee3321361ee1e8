mod mpsc;
mod multiqueue;
mod oneshot;

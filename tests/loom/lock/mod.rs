mod mutex;
mod rwlock;
mod semaphore;

//! Benchmarks of the patched daemons against the stock ones.

fn main() {}

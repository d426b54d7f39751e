//! `struct damping_pacer`, as damping_pacer.h states it.

mod handle;
mod inspect;
mod lifecycle;
mod offers;
mod updates;

pub use inspect::*;
pub use lifecycle::*;
pub use updates::*;

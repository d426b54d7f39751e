//! Options: how they are written, and the checks of each side.

pub(crate) mod export;
pub(crate) mod import;
pub(crate) mod setting;
pub mod table;

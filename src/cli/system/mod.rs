//! What the command needs of the operating system, in one form for all of them.

pub(crate) mod identity;
pub(crate) mod signals;
pub(crate) mod stdio;

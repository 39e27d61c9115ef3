//! One module for each command, except that `cat` is in [`unzip`]. `zip` and `unzip` share
//! [`convert`].

mod convert;
pub(super) mod explain;
mod level_hint;
pub(super) mod list;
pub(super) mod manual;
pub(super) mod test;
pub(super) mod train;
pub(super) mod unzip;
pub(super) mod zip;

//! The `huff` command, run as people and scripts run it.

mod basics;
mod batches;
mod damage;
mod inspect;
mod older_formats;
mod outputs;
mod support;

#[cfg(target_os = "linux")]
mod faults;
#[cfg(unix)]
mod metadata;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod special_files;
#[cfg(unix)]
mod terminal;
#[cfg(target_os = "linux")]
mod tools;

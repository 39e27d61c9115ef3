//! The `huff` command.

mod cli;

/// The command's part of the system-call module. `lib.rs` declares the library's part.
mod sys {
    mod allocator;
    #[cfg(unix)]
    pub(crate) mod descriptors;
    pub(crate) mod files;
    #[cfg(target_os = "macos")]
    pub(crate) mod macos_access_list;
    pub(crate) mod shutdown;
}

fn main() -> std::process::ExitCode {
    cli::run()
}

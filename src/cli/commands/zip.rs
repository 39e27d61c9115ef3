//! `huff zip`.

use std::process::ExitCode;

use anyhow::Result;
use huff::{Origin, ZipOptions};

use super::convert::{Converter, Direction, Heritage};
use crate::cli::args::ZipArgs;
use crate::cli::batch::Batch;
use crate::cli::batch::threads;
use crate::cli::input::source::Source;
use crate::cli::input::{self, Input};
use crate::cli::messages::Reporter;
use crate::cli::names;

pub(crate) fn run(args: &ZipArgs) -> Result<ExitCode> {
    let level = args.level.0;
    let inputs = input::gather(&args.inputs, |path| !names::has_own_suffix(path))?;
    let converter = Converter::new(&args.outputs, Direction::Zip, &inputs, false)?;
    let mut reporter = Reporter::new(
        args.work.verbosity(),
        input::total_size(&inputs),
        converter.feeds_reader(),
    );
    reporter.progress.count_on_write();
    let batch = Batch {
        inputs,
        threads: threads::count(args.work.threads, level.memory_per_thread()),
        one_at_a_time: converter.uses_stdout,
        reporter: &reporter,
    };
    let status = batch.run(
        |input, lease| {
            let source = Source::open(input, &reporter.progress)?;
            let name = input.path.as_deref().and_then(names::zipped);
            let mut heritage = Heritage::of(&source);
            let target = converter.place(input, name, &mut heritage, lease)?;
            Ok((source, heritage, target))
        },
        |input, (source, heritage, target), threads| {
            let mut options = ZipOptions::default()
                .with_level(level)
                .with_threads(threads);
            if args.outputs.name {
                options.origin = origin_of(input, &source);
            }
            converter.convert(input, &heritage, target, |output| {
                huff::zip(source, reporter.progress.watch(output), &options)
            })
        },
    );
    converter.finish(status)
}

/// Standard input has none. No file system allows a name that is too long to store.
fn origin_of(input: &Input, source: &Source) -> Option<Origin> {
    let name = input.path.as_deref()?.file_name()?;
    let modified = source
        .metadata()
        .and_then(|metadata| metadata.modified().ok());
    Origin::new(name.as_encoded_bytes(), modified)
}

//! `huff zip`.

use std::process::ExitCode;

use anyhow::Result;
use huff::{Origin, ZipOptions};

use super::convert::{self, Converter, Direction, Plan};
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
    let uses_stdout = converter.uses_stdout(&inputs);
    let mut reporter = Reporter::new(
        args.work.verbosity(),
        input::total_size(&inputs),
        uses_stdout && convert::stdout_has_reader(),
    );
    reporter.progress.count_on_write();
    let batch = Batch {
        inputs,
        threads: threads::count(args.work.threads, level.memory_per_thread()),
        one_at_a_time: uses_stdout,
        reporter: &reporter,
    };
    Ok(batch.run(
        |input| {
            let source = Source::open(input, &reporter.progress)?;
            let mut plan = Plan::new(&source);
            converter.place(
                input,
                &mut plan,
                input.path.as_deref().and_then(names::zipped),
            )?;
            Ok((source, plan))
        },
        |input, (source, plan), threads| {
            let mut options = ZipOptions::default();
            options.level = level;
            options.threads = threads;
            if args.outputs.name {
                options.origin = origin_of(input, &source);
            }
            converter.convert(input, &plan, |output| {
                huff::zip(source, reporter.progress.watch(output), &options)
            })
        },
    ))
}

/// Standard input has none. No file system allows a name that is too long to store.
fn origin_of(input: &Input, source: &Source) -> Option<Origin> {
    let name = input.path.as_deref()?.file_name()?;
    let modified = source
        .metadata()
        .and_then(|metadata| metadata.modified().ok());
    Origin::new(name.as_encoded_bytes(), modified)
}

//! `huff test`.

use std::io;
use std::process::ExitCode;

use anyhow::Result;

use crate::args::ReadArgs;
use crate::batch::threads::{self, Task};
use crate::batch::{Batch, Order, Worker};
use crate::input;
use crate::input::archive::{self, Archive, Leniency};
use crate::input::base::BaseFile;
use crate::input::source::Source;
use crate::messages::{Message, Reporter, Verbosity, text};

pub(crate) fn run(args: &ReadArgs) -> Result<ExitCode> {
    let mut inputs = input::gather(&args.inputs, input::Wanted::Archives)?;
    let base = &BaseFile::open(args.decode.base.as_deref(), &mut inputs)?;
    let reporter = &Reporter::new(args.work.verbosity(), input::total_size(&inputs), false);
    let batch = Batch {
        threads: threads::for_run(Task::Unzip, &args.work, &inputs, base)?,
        order: Order::Any,
        inputs,
        reporter,
    };
    Ok(batch.run(
        |_, _| Ok(()),
        |input, (), Worker { threads, .. }| {
            let source = Source::open(input, &reporter.progress)?;
            let format = args.decode.older.format;
            let archive = Archive::open(input, source, format, &Leniency::default())?;
            let has_checksum = archive.is_huff();
            let options = base.unzip_options(threads, args.decode.max_size);
            let sizes = archive
                .restore(io::sink(), &options)
                .map_err(|error| archive::with_hint(base.blame(error.into()), has_checksum))?;
            let verdict = format!("{}: ok, {}", input.name(), text::size(sizes.original_bytes));
            // Without a checksum the test proves less. Scripts must see that too, so this verdict
            // goes to standard output even when summaries are off.
            Ok(
                if has_checksum || args.work.verbosity() == Verbosity::Quiet {
                    Message::Summary(verdict)
                } else {
                    Message::Answer(verdict + "; only the structure was checked (no checksum)")
                },
            )
        },
    ))
}

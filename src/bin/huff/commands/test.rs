//! `huff test`.

use std::io;
use std::process::ExitCode;

use anyhow::Result;

use crate::args::ReadArgs;
use crate::batch::Batch;
use crate::batch::threads::{self, Task};
use crate::input;
use crate::input::archive::{self, Archive, Leniency};
use crate::input::base::BaseFile;
use crate::input::source::Source;
use crate::messages::{Message, Reporter, Verbosity, text};

pub(crate) fn run(args: &ReadArgs) -> Result<ExitCode> {
    let mut inputs = input::gather(&args.inputs, input::Wanted::Archives)?;
    let base = &BaseFile::open(args.base.as_deref(), &mut inputs)?;
    let reporter = &Reporter::new(args.work.verbosity(), input::total_size(&inputs), false);
    let batch = Batch {
        threads: threads::for_run(Task::Unzip, &args.work, &inputs, base)?,
        one_at_a_time: false,
        inputs,
        reporter,
    };
    batch.run(|input, mut worker| {
        worker.let_next_input_start();
        let source = Source::open(input, &reporter.progress)?;
        let archive = Archive::open(input, source, args.older.format, &Leniency::default())?;
        let has_checksum = archive.is_huff();
        let options = base.unzip_options(worker.threads, args.max_size);
        let sizes = archive
            .restore(io::sink(), &options)
            .map_err(|error| archive::with_hint(base.blame(error.into()), has_checksum))?;
        let verdict = format!("{}: ok, {}", input.name(), text::size(sizes.original_bytes));
        if has_checksum || args.work.verbosity() == Verbosity::Quiet {
            return Ok(Message::Summary(verdict));
        }
        // Without a checksum the test proves less. Scripts must see that too, so this verdict goes
        // to standard output even when summaries are off.
        let caveat = "only the structure was checked (no checksum)";
        Ok(Message::Answer(format!("{verdict}; {caveat}")))
    });
    Ok(reporter.status())
}

//! `huff zip`.

use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use huff::{Origin, ZipOptions};

use super::convert::{Converter, Destination};
use super::level_hint::{Sampled, Samples};
use crate::args::ZipArgs;
use crate::batch::threads::Task;
use crate::input::base::BaseFile;
use crate::input::source::Source;
use crate::input::{self, Input, signature, small};
use crate::messages::Message;
use crate::names;
use crate::os::{lock, stdio};

enum Job<'a> {
    Zip(Box<(Source<'a>, Destination)>),
    /// The input is already compressed, in the format with this name.
    Skip(&'static str),
}

pub(crate) fn run(args: &ZipArgs) -> Result<ExitCode> {
    let chosen_level = args.coding.level.chosen()?;
    let level = chosen_level.unwrap_or_default();
    let mut inputs = input::gather(&args.inputs, input::Wanted::Originals)?;
    let base = &BaseFile::open_for_zip(args.base.as_deref(), &mut inputs)?;
    let (task, outputs) = (Task::Zip(level), &args.outputs);
    let mut converter = Converter::new(task, outputs, &args.inputs, &args.work, &inputs, base)?;
    converter.reporter.progress.count_on_write();
    let progress = &converter.reporter.progress;
    // An archive of the base against itself is useless without the base. `huff zip -D a *` must
    // never write one, even if the pattern matches only `a`. So the base is used for itself only if
    // it is the single input, and the user has chosen its output.
    let may_be_its_own_base =
        inputs.len() == 1 && (converter.uses_stdout || outputs.output.is_some());
    // With a base, samples that are compressed on their own would say nothing about the real size.
    let may_hint =
        chosen_level.is_none() && args.base.is_none() && args.work.verbosity().shows_notes();
    let samples = may_hint.then(|| Mutex::new(Samples::new()));
    let bytes_with_base = AtomicU64::new(0);
    let status = converter.run(
        inputs,
        |input, wait| {
            let mut source = Source::open(input, progress)?;
            // Only a named regular file is skipped. Data from a pipe or device would be lost.
            if args.coding.skip_compressed
                && input.path.is_some()
                && source.metadata().is_some()
                && let Some(format) = signature::compressed_as(source.peek(signature::is_settled)?)
            {
                return Ok(Job::Skip(format));
            }
            let name = input.path.as_deref().and_then(names::zipped);
            let source_metadata = converter.source_metadata(input, &source);
            let destination = converter.place(input, name, source_metadata, wait)?;
            Ok(Job::Zip(Box::new((source, destination))))
        },
        |input, job, worker| {
            let (source, destination) = match job {
                Job::Zip(opened) => *opened,
                Job::Skip(format) => {
                    let name = input.name();
                    return Ok(Message::Summary(format!(
                        "{name}: skipped, as it is {format} data"
                    )));
                }
            };
            let mut options = ZipOptions::default()
                .with_level(level)
                .with_threads(worker.threads)
                .with_rsyncable(args.coding.rsyncable);
            if may_be_its_own_base || !base.is(input) {
                options.base = base.base.clone();
            }
            if outputs.name {
                options.origin = origin_of(input, &source);
            }
            converter.convert(input, destination, worker, |output| {
                let size = source.size();
                let input = Sampled {
                    input: source,
                    samples: samples.as_ref(),
                };
                let sizes = small::zip(input, size, progress.watch(output), &options)?;
                if options.base.is_some() && sizes.original_bytes > 0 {
                    bytes_with_base.fetch_add(sizes.packed_bytes, Ordering::Relaxed);
                }
                Ok(sizes)
            })
        },
    )?;
    // The progress bar must be off the screen before the hint is printed.
    drop(converter);
    if status == ExitCode::SUCCESS
        && args.work.verbosity().shows_notes()
        && let Some(hint) = samples
            .and_then(|samples| lock(&samples).hint())
            .or_else(|| base.hint_if_useless(bytes_with_base.into_inner()))
    {
        stdio::eprint_line(&format!("huff: hint: {hint}"));
    }
    Ok(status)
}

/// The name and time that `-N` stores, or `None` for standard input. Every name that a file system
/// allows is short enough to store.
fn origin_of(input: &Input, source: &Source) -> Option<Origin> {
    let name = input.path.as_deref()?.file_name()?;
    let modified = source
        .metadata()
        .and_then(|metadata| metadata.modified().ok());
    Origin::new(name.as_encoded_bytes(), modified)
}

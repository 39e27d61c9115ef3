//! `huff zip`.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use huff::{Origin, ZipOptions};

use super::convert::Converter;
use super::level_hint::{Sampled, Samples};
use crate::args::ZipArgs;
use crate::batch::threads::Task;
use crate::input::base::BaseFile;
use crate::input::source::Source;
use crate::input::{self, signature, small};
use crate::messages::Message;
use crate::names;
use crate::os::{lock, stdio};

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
    let status = converter.run(inputs, |input, worker| {
        let mut source = Source::open(input, progress)?;
        // Only a named regular file is skipped. Data from a pipe or device would be lost.
        if args.coding.skip_compressed
            && input.path.is_some()
            && source.metadata().is_some()
            && let Some(format) = signature::compressed_as(source.peek(signature::is_settled)?)
        {
            let line = format!("{}: skipped, as it is {format} data", input.name());
            return Ok(Message::Summary(line));
        }
        let metadata = converter.source_metadata(input, &source);
        let mut options = ZipOptions::default()
            .with_level(level)
            .with_threads(worker.threads)
            .with_rsyncable(args.coding.rsyncable);
        if may_be_its_own_base || !base.is(input) {
            options.base = base.base.clone();
        }
        let path = input.path.as_deref();
        if outputs.name
            && let Some(name) = path.and_then(Path::file_name)
        {
            // Every name that a file system allows is short enough to store.
            options.origin = Origin::new(name.as_encoded_bytes(), metadata.modified);
        }
        let name = path.and_then(names::zipped);
        converter.convert(input, name, metadata, worker, |output| {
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
    })?;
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

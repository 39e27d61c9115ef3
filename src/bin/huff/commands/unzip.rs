//! `huff unzip` and `huff cat`.

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::SystemTime;

use anyhow::{Result, bail, ensure};
use huff::{Loss, Origin, Recovery};

use super::convert::{Converter, goes_to_stdout};
use crate::args::{ReadArgs, UnzipArgs};
use crate::batch::Worker;
use crate::batch::threads::Task;
use crate::input::archive::{self, Archive, Leniency};
use crate::input::base::BaseFile;
use crate::input::source::{Source, copy};
use crate::input::{self, Input, Wanted};
use crate::messages::Message;
use crate::names;

pub(crate) fn run(mut args: UnzipArgs) -> Result<ExitCode> {
    // A range goes to standard output, unless `-o` names a file.
    args.outputs.stdout |= args.range.is_some();
    restore_all(&args, Wanted::Archives)
}

/// Like `unzip -c`, but it also prints the files that are not archives.
pub(crate) fn cat(args: ReadArgs) -> Result<ExitCode> {
    let mut unzip = UnzipArgs::default();
    (unzip.read, unzip.outputs.stdout) = (args, true);
    restore_all(&unzip, Wanted::Any)
}

fn restore_all(args: &UnzipArgs, wanted: Wanted) -> Result<ExitCode> {
    let read = &args.read;
    let mut inputs = input::gather(&read.inputs, wanted)?;
    let base = &BaseFile::open(read.base.as_deref(), &mut inputs)?;
    let task = if args.recover {
        Task::Recover
    } else {
        Task::Unzip
    };
    let converter = &Converter::new(task, &args.outputs, &read.inputs, &read.work, &inputs, base)?;
    let copies_other_files = wanted == Wanted::Any && read.older.format.is_none();
    converter.run(inputs, |input, worker| {
        let mut source = Source::open(input, &converter.reporter.progress)?;
        if copies_other_files && archive::is_uncompressed(input, &mut source)? {
            let metadata = converter.source_metadata(input, &source);
            converter.convert(input, None, metadata, worker, |output| {
                copy(source, input.size, output)
            })
        } else {
            restore(args, converter, input, source, worker)
        }
    })
}

fn restore(
    args: &UnzipArgs,
    converter: &Converter,
    input: &Input,
    source: Source,
    worker: Worker,
) -> Result<Message> {
    let mut metadata = converter.source_metadata(input, &source);
    let leniency = Leniency {
        terminal: args.outputs.force,
        no_magic: args.recover,
    };
    let mut archive = Archive::open(input, source, args.read.older.format, &leniency)?;
    if let Archive::Older { format, .. } = &archive {
        refuse_for_older_format(args, format.name())?;
    }
    let mut name = input.path.as_deref().and_then(names::unzipped);
    if args.outputs.name && !goes_to_stdout(&args.outputs, input) {
        let (stored_name, modified) = stored_origin(&mut archive)?;
        name = stored_name.or(name);
        metadata.modified = modified.or(metadata.modified);
    }

    let base = converter.base;
    let options = &base.unzip_options(worker.threads, args.read.max_size);
    let recoverable = archive.is_huff() && !args.recover;
    let mut recovery = Recovery::default();
    let converted = converter.convert(input, name, metadata, worker, |output| {
        match (archive, &args.range) {
            (Archive::Huff(source), Some(range)) => {
                huff::unzip_range(source, output, range.clone(), options)
            }
            (Archive::Huff(source), None) if args.recover => {
                recovery = huff::recover(source, output, options)?;
                Ok(recovery.sizes)
            }
            (archive, _) => archive.restore(output, options),
        }
    });
    let summary = converted.map_err(|error| archive::with_hint(error, recoverable))?;
    ensure!(recovery.lost.is_empty(), describe_damage(&recovery, base));
    Ok(summary)
}

fn refuse_for_older_format(args: &UnzipArgs, suffix: &str) -> Result<()> {
    if args.outputs.rm {
        bail!("--rm is refused: a .{suffix} file has no checksum to verify the output with");
    }
    if args.range.is_some() || args.recover {
        bail!("--range and --recover need chunks, which a .{suffix} file does not have");
    }
    Ok(())
}

/// The stored name, if it is safe to use, and the stored time.
fn stored_origin(archive: &mut Archive) -> Result<(Option<OsString>, Option<SystemTime>)> {
    Ok(match archive {
        Archive::Older { archive, .. } => {
            (archive.stored_name().and_then(names::safe_file_name), None)
        }
        Archive::Huff(source) => {
            let head = source.peek(|head| head.len() >= Origin::PEEK_LEN)?;
            Origin::peek(head).map_or((None, None), |origin| {
                (names::safe_file_name(origin.name()), origin.modified())
            })
        }
    })
}

fn describe_damage(recovery: &Recovery, base: &BaseFile) -> String {
    let cause = recovery
        .base_fault
        .map_or_else(|| "damaged".to_owned(), |fault| base.describe(fault));
    let zeros: u64 = recovery.lost.iter().filter_map(|loss| loss.length).sum();
    let mut text = match recovery.first_dropped_at {
        None if recovery.base_fault.is_some() => {
            format!("{cause}; the right base would restore more")
        }
        None if zeros == recovery.sizes.original_bytes => {
            format!("{cause}; no data could be saved")
        }
        None => format!("{cause}; every intact chunk was saved"),
        Some(at) => format!(
            "{cause}; dropped {} intact chunk(s), the first at byte {at} of the input: they are repeated, \
            out of place, or perhaps part of a huff file stored inside this one",
            recovery.dropped_chunks
        ),
    };
    text.extend(recovery.lost.iter().map(describe_loss));
    if let more @ 1.. = recovery.unlisted_losses {
        text +=
            &format!("\n  and {more} more losses after that, so any later zeros may be lost data");
    }
    text
}

fn describe_loss(loss: &Loss) -> String {
    let start = loss.start;
    match loss.length {
        Some(length) => format!("\n  lost {start}:{length} (START:LENGTH), filled with zeros"),
        None => {
            format!("\n  lost an unknown amount at byte {start}; anything after it may be shifted")
        }
    }
}

//! `huff unzip`.

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::SystemTime;

use anyhow::{Result, bail};
use huff::{Loss, Origin, UnzipOptions};

use super::convert::{self, Converter, Direction, Plan};
use crate::cli::args::UnzipArgs;
use crate::cli::batch::Batch;
use crate::cli::batch::threads;
use crate::cli::input::archive::{self, Archive, Leniency};
use crate::cli::input::source::Source;
use crate::cli::input::{self, Input};
use crate::cli::messages::{Message, Reporter};
use crate::cli::names;

pub(crate) fn run(args: &UnzipArgs) -> Result<ExitCode> {
    let inputs = input::gather(&args.inputs, names::has_known_suffix)?;
    let converter = Converter::new(
        &args.outputs,
        Direction::Unzip,
        &inputs,
        args.range.is_some(),
    )?;
    let uses_stdout = converter.uses_stdout(&inputs);
    let reporter = &Reporter::new(
        args.work.verbosity(),
        input::total_size(&inputs),
        uses_stdout && convert::stdout_has_reader(),
    );
    let batch = Batch {
        inputs,
        threads: threads::count(args.work.threads, threads::UNZIP_MEMORY_PER_THREAD),
        one_at_a_time: uses_stdout,
        reporter,
    };
    let unzipper = Unzipper { args, converter };
    Ok(batch.run(
        |input| unzipper.start(input, Source::open(input, &reporter.progress)?),
        |input, (archive, plan), threads| {
            let options = archive::unzip_options(threads, args.decode.max_size);
            unzipper.finish(input, archive, &plan, &options)
        },
    ))
}

struct Unzipper<'a> {
    args: &'a UnzipArgs,
    converter: Converter<'a>,
}

impl Unzipper<'_> {
    fn start<'s>(&self, input: &Input, source: Source<'s>) -> Result<(Archive<'s>, Plan)> {
        let args = self.args;
        let mut plan = Plan::new(&source);
        let leniency = Leniency {
            terminal: args.outputs.force,
            no_magic: args.recover,
        };
        let mut archive = Archive::open(input, source, args.decode.older.format, &leniency)?;
        if let Archive::Older { format, .. } = &archive {
            refuse_for_older_format(args, format.name())?;
        }
        let mut name = None;
        if args.outputs.name && !self.converter.goes_to_stdout(input) {
            (name, plan.modified) = stored_origin(&mut archive)?;
        }
        let name = name.or_else(|| names::unzipped(input.path.as_deref()?));
        self.converter.place(input, &mut plan, name)?;
        Ok((archive, plan))
    }

    fn finish(
        &self,
        input: &Input,
        archive: Archive,
        plan: &Plan,
        options: &UnzipOptions,
    ) -> Result<Message> {
        let recoverable = matches!(archive, Archive::Huff(_)) && !self.args.recover;
        let mut lost = Vec::new();
        let converted =
            self.converter
                .convert(input, plan, |output| match (archive, &self.args.range) {
                    (Archive::Huff(source), Some(range)) => {
                        huff::unzip_range(source, output, range.clone(), options)
                    }
                    (Archive::Huff(source), None) if self.args.recover => {
                        let recovery = huff::recover(source, output, options)?;
                        lost = recovery.lost;
                        Ok(recovery.sizes)
                    }
                    (archive, _) => archive.restore(output, options),
                });
        let summary = converted.map_err(|error| archive::with_hint(error, recoverable))?;
        if !lost.is_empty() {
            let losses: String = lost.iter().map(describe_loss).collect();
            bail!("damaged; every intact chunk was saved{losses}");
        }
        Ok(summary)
    }
}

fn refuse_for_older_format(args: &UnzipArgs, suffix: &str) -> Result<()> {
    if args.outputs.rm {
        bail!("--rm is refused: a .{suffix} file has no checksum to prove the output right");
    }
    if args.range.is_some() || args.recover {
        bail!("--range and --recover need chunks, and a .{suffix} file has none");
    }
    Ok(())
}

/// The stored name, if it is safe to use, and the stored time.
fn stored_origin(archive: &mut Archive) -> Result<(Option<OsString>, Option<SystemTime>)> {
    Ok(match archive {
        Archive::Older { archive, .. } => (archive.stored_name().and_then(names::plain), None),
        Archive::Huff(source) => {
            let head = source.peek(|head| head.len() >= Origin::PEEK_LEN)?;
            Origin::peek(head).map_or((None, None), |origin| {
                (names::plain(origin.name()), origin.modified())
            })
        }
    })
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

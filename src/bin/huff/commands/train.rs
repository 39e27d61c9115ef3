//! `huff train`.

use std::fs::{self, File, Metadata};
use std::io::Read;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use crate::args::TrainArgs;
use crate::input::source::Source;
use crate::input::{self, Input};
use crate::messages::progress::Progress;
use crate::messages::{hinted, with_force_hint};
use crate::os::identity::FileId;
use crate::output::{Output, Policy};

/// [`huff::train`] uses at most this many bytes of each sample.
const MAX_SAMPLE_BYTES: u64 = 64 << 10;

/// If the samples add up to more than this, only every n-th file is read. More samples would cost
/// time and memory, and would barely improve the dictionary.
const MAX_TOTAL_BYTES: u64 = 32 << 20;

const OLD_DICTIONARY_HINT: &str = "choose another name; -f replaces it, but archives that need the old dictionary then cannot be restored";

pub(crate) fn run(args: &TrainArgs) -> Result<ExitCode> {
    let mut inputs = input::gather(&args.inputs, input::Wanted::Any)?
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let old = dictionary_at(&args.output);
    // `-r` may have found the dictionary of an earlier run, which must not be used as a sample.
    inputs.retain(|input| input.depth == 0 || old.is_none() || input.id != old);
    // A dictionary contains parts of the samples, so only its owner may read it.
    let policy = Policy {
        force: args.force,
        private: true,
        ..Policy::default()
    };
    let list = input::name_list(&args.inputs);
    let output = Output::sole(&args.output, inputs.iter().chain(&list), &policy)?;
    ensure!(
        args.force || !output.is_terminal(),
        "a dictionary is not written to a terminal"
    );
    let dictionary = huff::train(&read_samples(&inputs)?);
    match output.write_whole(&dictionary, None) {
        Err(error) if old.is_some() => Err(with_force_hint(error, OLD_DICTIONARY_HINT)),
        other => other.map(|_| ExitCode::SUCCESS),
    }
}

/// The id of the file at `path`, if that file is a dictionary.
fn dictionary_at(path: &Path) -> Option<FileId> {
    // Opening a FIFO would wait for a writer.
    let metadata = fs::metadata(path).ok().filter(Metadata::is_file)?;
    let mut magic = [0; huff::MAGIC.len()];
    File::open(path).ok()?.read_exact(&mut magic).ok()?;
    // Every dictionary starts with the same magic number, even one that is made from no samples.
    FileId::at(path, &metadata).filter(|_| huff::train(&[""; 0]).starts_with(&magic))
}

fn read_samples(inputs: &[Input]) -> Result<Vec<Vec<u8>>> {
    let len = |input: &Input| input.size.unwrap_or(u64::MAX).min(MAX_SAMPLE_BYTES);
    let step = inputs.iter().map(len).sum::<u64>() / MAX_TOTAL_BYTES + 1;
    let progress = Progress::new(false, None);
    let read = |input: &Input| -> Result<Vec<u8>> {
        let (mut source, mut sample) = (Source::open(input, &progress)?, Vec::new());
        let is_zipped = source
            .peek(|head| head.len() >= huff::MAGIC.len())?
            .starts_with(&huff::MAGIC);
        let content: Box<dyn Read> = match is_zipped {
            true => Box::new(huff::Decoder::new(source)),
            false => Box::new(source),
        };
        content
            .take(MAX_SAMPLE_BYTES)
            .read_to_end(&mut sample)
            .context("cannot read")?;
        Ok(sample)
    };
    let (mut samples, mut total, mut thinning) = (Vec::new(), 0, 1);
    for (index, input) in inputs.iter().step_by(step as usize).enumerate() {
        if index % thinning == 0 {
            let sample = read(input).with_context(|| input.name())?;
            total += sample.len();
            samples.push(sample);
        }
        // Zipped samples are larger than their files, so `step` may prove too small.
        if total as u64 > 2 * MAX_TOTAL_BYTES {
            samples = samples.into_iter().step_by(2).collect();
            (total, thinning) = (samples.iter().map(Vec::len).sum(), 2 * thinning);
        }
    }
    ensure!(
        samples.iter().filter(|sample| !sample.is_empty()).count() > 1,
        hinted(
            "a dictionary needs at least two samples",
            "a single file needs no training; pass it to --base directly"
        )
    );
    Ok(samples)
}

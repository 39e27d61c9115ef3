//! `huff train`.

use std::io::{Read, Write};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use crate::cli::args::TrainArgs;
use crate::cli::input::source::Source;
use crate::cli::input::{self, Input};
use crate::cli::messages::{Reporter, Verbosity, hinted};
use crate::cli::names;
use crate::cli::output::{Claims, Output, Policy, Target};

/// What [`huff::train`] uses of each sample.
const MAX_SAMPLE_BYTES: u64 = 64 << 10;

/// Of more than this, files are picked at even steps. They would add time and memory, but little else.
const MAX_TOTAL_BYTES: u64 = 32 << 20;

pub(crate) fn run(args: &TrainArgs) -> Result<ExitCode> {
    let target = if names::is_dash(&args.output) {
        Target::stdout()?
    } else {
        Target::named(&args.output)?
    };
    let mut inputs = input::gather(&args.inputs, |_| true)?
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    // `-r` may have met the dictionary of an earlier run.
    inputs.retain(|input| input.depth == 0 || input.id != target.id());
    Claims::new(inputs.iter().filter_map(|input| input.id).collect(), None)
        .spare_inputs(&target, None)?;

    let len = |input: &Input| input.size.unwrap_or(u64::MAX).min(MAX_SAMPLE_BYTES);
    let step = inputs.iter().map(len).sum::<u64>() / MAX_TOTAL_BYTES + 1;
    let reporter = Reporter::new(Verbosity::Quiet, None, false);
    let read = |input: &Input| -> Result<Vec<u8>> {
        let (source, mut sample) = (Source::open(input, &reporter.progress)?, Vec::new());
        source
            .take(MAX_SAMPLE_BYTES)
            .read_to_end(&mut sample)
            .context("cannot read")?;
        Ok(sample)
    };
    let picked = inputs.iter().step_by(step as usize);
    let samples: Vec<_> = picked
        .map(|input| read(input).with_context(|| input.name()))
        .collect::<Result<_>>()?;
    ensure!(
        samples.iter().filter(|sample| !sample.is_empty()).count() > 1,
        hinted(
            "a dictionary needs at least two samples",
            "one file can serve as --base as it is"
        )
    );

    // It holds passages of the samples, so it is for its owner alone.
    let policy = Policy {
        force: args.force,
        private: true,
        ..Policy::default()
    };
    let mut output = Output::create(target, &policy)?;
    ensure!(
        args.force || !output.is_terminal(),
        "a dictionary is not written to a terminal"
    );
    output
        .write_all(&huff::train(&samples))
        .map_err(|error| output.failure(error))?;
    output.finish(None, None)?;
    Ok(ExitCode::SUCCESS)
}

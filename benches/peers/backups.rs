//! What `--rsyncable` saves when a line is inserted, and what it costs.

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::commands::{command, filter, have, time_filter};
use crate::inputs::Inputs;
use crate::timing::race;

/// The places at which a line is inserted, one at a time.
const EDITS: usize = 8;

const ROUNDS: usize = 5;

pub(crate) fn print(inputs: &Inputs) -> Result<()> {
    println!("\n## All files joined, with a line inserted\n");
    if !have(&["rsync"]) {
        return Ok(());
    }
    println!("| Level | Reused, median | Reused, least | Size over plain | Speed over plain |");
    println!("|---|--:|--:|--:|--:|");
    let joined: Vec<u8> = inputs
        .files
        .iter()
        .flat_map(|file| &file.bytes)
        .copied()
        .collect();
    let (original, edited) = (inputs.scratch("original"), inputs.scratch("edited"));
    fs::write(&original, &joined)?;
    for level in [1, 3, 6] {
        let lines = [
            format!("huff -{level} --rsyncable"),
            format!("huff -{level}"),
        ];
        let old = filter(&lines[0], &original)?;
        let mut shares = Vec::new();
        for edit in 0..EDITS {
            let (front, back) = joined.split_at(joined.len() / EDITS * edit);
            fs::write(&edited, [front, b"One more line.\n", back].concat())?;
            shares.push(percent_reused(inputs, &old, &filter(&lines[0], &edited)?)?);
        }
        shares.sort_by(f64::total_cmp);
        let growth = old.len() as f64 / filter(&lines[1], &original)?.len() as f64 - 1.0;
        let times = race(ROUNDS, 2, |index| time_filter(&lines[index], &original))?;
        println!(
            "| `-{level}` | {:.1}% | {:.1}% | {:+.2}% | {:.2}× |",
            shares[EDITS / 2],
            shares[0],
            100.0 * growth,
            times[0].speed_over(&times[1])
        );
    }
    Ok(())
}

/// How much of `new` rsync finds in `old`.
fn percent_reused(inputs: &Inputs, old: &[u8], new: &[u8]) -> Result<f64> {
    let paths = [inputs.scratch("new"), inputs.scratch("old")];
    fs::write(&paths[0], new)?;
    fs::write(&paths[1], old)?;
    let output = command("rsync --ignore-times --no-whole-file --stats --no-human-readable")
        .args(paths)
        .output()?;
    ensure!(output.status.success(), "rsync: {}", output.status);
    let statistics = String::from_utf8(output.stdout)?;
    let matched = statistics
        .lines()
        .find_map(|line| line.strip_prefix("Matched data: ")?.strip_suffix(" bytes"));
    let matched: f64 = matched.context("rsync printed no statistics")?.parse()?;
    Ok(100.0 * matched / new.len() as f64)
}

//! What `--rsyncable` saves when a line is inserted, and what it costs.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::commands::{command, filter, have, time_filter};
use crate::inputs::Inputs;
use crate::timing::race;

/// The places at which a line is inserted, one at a time.
const EDITS: usize = 8;

const ROUNDS: usize = 5;

pub(crate) fn print(inputs: &Inputs) -> Result<()> {
    println!("\n## All files joined, with a line inserted\n");
    if !have(&["rsync", "restic"]) {
        return Ok(());
    }
    println!(
        "| Level | rsync reuses, median | rsync reuses, least | restic stores again, median | restic stores again, most | Size, relative to no `--rsyncable` | Speed, relative to it |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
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
        let repository = inputs.scratch(&format!("restic-{level}"));
        restic(&repository, "init")?;
        percent_stored(inputs, &repository, &old)?;
        let (mut shares, mut stored) = (Vec::new(), Vec::new());
        for edit in 0..EDITS {
            let (front, back) = joined.split_at(joined.len() / EDITS * edit);
            fs::write(&edited, [front, b"One more line.\n", back].concat())?;
            let new = filter(&lines[0], &edited)?;
            shares.push(percent_reused(inputs, &old, &new)?);
            stored.push(percent_stored(inputs, &repository, &new)?);
        }
        shares.sort_by(f64::total_cmp);
        stored.sort_by(f64::total_cmp);
        let growth = old.len() as f64 / filter(&lines[1], &original)?.len() as f64 - 1.0;
        let times = race(ROUNDS, 2, |index| time_filter(&lines[index], &original))?;
        println!(
            "| `-{level}` | {:.1}% | {:.1}% | {:.1}% | {:.1}% | {:+.2}% | {:.2}× |",
            shares[EDITS / 2],
            shares[0],
            stored[EDITS / 2],
            stored[EDITS - 1],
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

/// Backs `archive` up, and returns how much of it restic had to add to `repository`.
fn percent_stored(inputs: &Inputs, repository: &Path, archive: &[u8]) -> Result<f64> {
    fs::write(inputs.scratch("archive"), archive)?;
    let report = restic(repository, "backup --json --force archive")?;
    let added = report
        .rsplit_once("\"data_added\":")
        .and_then(|(_, rest)| rest.split([',', '}']).next());
    let added: f64 = added.context("restic printed no summary")?.parse()?;
    Ok(100.0 * added / archive.len() as f64)
}

/// Runs restic in the folder that holds `repository`, and returns what it prints.
fn restic(repository: &Path, arguments: &str) -> Result<String> {
    let output = command(&format!("restic --no-cache {arguments}"))
        .current_dir(
            repository
                .parent()
                .context("the repository has no folder")?,
        )
        .env("RESTIC_REPOSITORY", repository)
        .env("RESTIC_PASSWORD", "benchmark")
        .output()?;
    ensure!(output.status.success(), "restic: {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

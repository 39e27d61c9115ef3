//! How the time and the memory of each command grow when its job is ten times as large.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::bases::edit_lines;
use crate::commands::have;
use crate::data;
use crate::inputs::Inputs;
use crate::timing::{race, seconds};

/// Enough to give each of two threads a chunk at every level.
const USUAL_LEN: usize = 32 << 20;
const USUAL_RECORDS: usize = 1000;

/// The arguments of a job, and the file that takes its standard output, which later jobs may read.
const JOBS: &[(&str, &str)] = &[
    ("zip -c text", "1.huff"),
    ("zip -2 -c text", "out"),
    ("zip -3 -c text", "3.huff"),
    ("zip -8 -c text", "8.huff"),
    ("zip --rsyncable -c text", "linked.huff"),
    ("zip -c table", "table.huff"),
    ("zip -3 -c table", "out"),
    ("unzip -c 1.huff", "out"),
    ("unzip -c 3.huff", "out"),
    ("unzip -c 8.huff", "out"),
    ("unzip -c linked.huff", "out"),
    ("unzip -c table.huff", "out"),
    ("unzip --range 30M:1M -c 1.huff", "out"),
    ("unzip --recover -c 1.huff", "out"),
    ("test 1.huff", "out"),
    ("cat 1.huff text", "out"),
    ("list 1.huff", "out"),
    ("explain text", "out"),
    ("zip -D text -c edited", "edited.huff"),
    ("unzip -D text -c edited.huff", "out"),
    ("zip -D 1.huff -c edited", "out"),
    ("zip -D text -c crlf", "crlf.huff"),
    ("unzip -D text -c crlf.huff", "out"),
    ("zip -D weights -c tuned", "tuned.huff"),
    ("unzip -D weights -c tuned.huff", "out"),
    ("zip -c -r records", "out"),
    ("zip -f -r records --output-dir packed", "out"),
    ("unzip -c -r packed", "out"),
    ("train -r records -o -", "dict"),
    ("zip -6 -D dict -c -r records", "out"),
];

pub(crate) fn print(inputs: &Inputs) -> Result<()> {
    println!("\n## Each command on ten times the data, default threads\n");
    if !have(&["time"]) {
        return Ok(());
    }
    let folders = [inputs.scratch("usual"), inputs.scratch("tenfold")];
    write_files(&folders[0], 1)?;
    write_files(&folders[1], 10)?;
    println!("| `huff` | Milliseconds | Then, times as long | Peak MiB | Then |");
    println!("|---|--:|--:|--:|--:|");
    for &(args, output) in JOBS {
        let mut peaks = [0.0; 2];
        let rounds = if args.contains("-8") { 1 } else { 5 };
        let times = race(rounds, folders.len(), |index| {
            let output = File::create(folders[index].join(output))?;
            seconds(|| peak_mib(args, &folders[index], output).map(|peak| peaks[index] = peak))
        })?;
        println!(
            "| `{args}` | {:.0} | {:.1}× | {:.0} | {:.0} |",
            1000.0 * times[0].median(),
            times[0].speed_over(&times[1]),
            peaks[0],
            peaks[1]
        );
    }
    Ok(folders.iter().try_for_each(fs::remove_dir_all)?)
}

fn write_files(folder: &Path, scale: usize) -> Result<()> {
    fs::create_dir_all(folder.join("records"))?;
    let text = data::log(1, scale * USUAL_LEN);
    fs::write(folder.join("text"), &text)?;
    fs::write(folder.join("edited"), edit_lines(&text))?;
    let lines = Vec::from_iter(text.split(|&byte| byte == b'\n'));
    fs::write(folder.join("crlf"), lines.join(&b"\r\n"[..]))?;
    fs::write(folder.join("table"), data::records(1, scale * USUAL_LEN))?;
    for (number, record) in text.chunks(900).take(scale * USUAL_RECORDS).enumerate() {
        fs::write(folder.join("records").join(number.to_string()), record)?;
    }
    let mut weights = data::weights(1, 4, scale * USUAL_LEN);
    fs::write(folder.join("weights"), &weights)?;
    let nudges = data::noise(2, weights.len() / 4);
    for (lowest, nudge) in weights.iter_mut().step_by(4).zip(nudges) {
        *lowest ^= nudge;
    }
    Ok(fs::write(folder.join("tuned"), weights)?)
}

/// Runs huff under GNU time, and returns its peak resident size.
fn peak_mib(args: &str, folder: &Path, output: File) -> Result<f64> {
    let ran = Command::new("time")
        .args(["-f", "%M", env!("CARGO_BIN_EXE_huff")])
        .args(args.split(' '))
        .current_dir(folder)
        .stdout(output)
        .output()?;
    let messages = String::from_utf8_lossy(&ran.stderr);
    ensure!(ran.status.success(), "huff {args}: {messages}");
    let kib = messages.lines().last().context("time printed nothing")?;
    Ok(kib.parse::<f64>()? / 1024.0)
}

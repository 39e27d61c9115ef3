//! Files against a base: beside `zstd --patch-from`, and records beside zstd's dictionaries.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Result, ensure};

use crate::commands::{command, have, time};
use crate::data::{self, Rng};
use crate::inputs::Inputs;
use crate::timing::race;

const ROUNDS: usize = 7;

/// `base.X` is the base of `tuned.X`. Any other file is the base of an edited copy of itself.
pub(crate) fn print_pairs(inputs: &Inputs) -> Result<()> {
    println!("\n## Against a base, default threads\n");
    if !have(&["zstd"]) {
        return Ok(());
    }
    println!(
        "| Base | Packed bytes | Share | Share without a base | Size, relative to zstd | zip speed, relative to zstd | zip speed, relative to `-1` | unzip speed, relative to `-1` |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let folder = inputs.scratch("");
    for base in inputs
        .files
        .iter()
        .filter(|file| !file.name.starts_with("tuned."))
    {
        let tuned = inputs.files.iter().find(|file| {
            base.name.starts_with("base.") && file.name == base.name.replacen("base", "tuned", 1)
        });
        let new = tuned.map_or_else(|| edit_lines(&base.bytes), |file| file.bytes.clone());
        fs::write(folder.join("base"), &base.bytes)?;
        fs::write(folder.join("new"), &new)?;
        let lines = [
            "huff zip -c -D base new",
            "zstd -3 -qq -c --patch-from base new",
            "huff zip -c new",
            "huff unzip -c -D base based.huff",
            "huff unzip -c alone.huff",
        ];
        let based = output(lines[0], &folder)?;
        fs::write(folder.join("based.huff"), &based)?;
        let alone = output(lines[2], &folder)?;
        fs::write(folder.join("alone.huff"), &alone)?;
        ensure!(
            output(lines[3], &folder)? == new,
            "{} did not come back",
            base.name
        );
        let times = race(ROUNDS, lines.len(), |index| {
            time(
                command(lines[index])
                    .current_dir(&folder)
                    .stdout(Stdio::null()),
            )
        })?;
        println!(
            "| {} | {} | {:.2}% | {:.2}% | {:.2}× | {:.2}× | {:.2}× | {:.2}× |",
            base.name,
            based.len(),
            100.0 * based.len() as f64 / new.len() as f64,
            100.0 * alone.len() as f64 / new.len() as f64,
            based.len() as f64 / output(lines[1], &folder)?.len() as f64,
            times[0].speed_over(&times[1]),
            times[0].speed_over(&times[2]),
            times[3].speed_over(&times[4]),
        );
    }
    print_everyday_changes(&folder)
}

/// Generated pairs that differ throughout, and one pair that has nothing in common.
fn everyday_changes() -> [(&'static str, Vec<u8>, Vec<u8>); 6] {
    let (mut rng, words) = (Rng(1), data::text(1, 1 << 20));
    let row = |number| {
        let words = &words[rng.below(words.len() - 99)..][..40 + rng.below(30)];
        let words = String::from_utf8_lossy(words).replace('\n', " ");
        format!(
            "{number},{:016x}{:016x},{words},2026-03-01\n",
            rng.next(),
            rng.next()
        )
    };
    let mut rows: Vec<_> = (0..80_000).map(row).collect();
    let table = rows.concat();
    rows.sort_by(|a, b| a.split(',').nth(1).cmp(&b.split(',').nth(1)));

    let matrix = data::weights(1, 4, 4000 * 1536);
    let (mut kept, mut shuffled) = (
        Vec::from_iter(matrix.chunks(1536)),
        Vec::from_iter(matrix.chunks(1536)),
    );
    kept.retain(|_| rng.below(50) > 0);
    shuffled.sort_by_cached_key(|_| rng.next());
    let mut sparse = || {
        Vec::from_iter(
            (0..84_000)
                .flat_map(|_| [vec![1 + rng.below(255) as u8], vec![0; rng.below(200)]].concat()),
        )
    };
    let of_table = |name, new: String| (name, table.clone().into_bytes(), new.into_bytes());
    [
        of_table(
            "A table, with a new date in every row",
            table.replace("03-01\n", "03-02\n"),
        ),
        of_table("The table with CRLF line ends", table.replace('\n', "\r\n")),
        of_table("The table sorted by another column", rows.concat()),
        (
            "A matrix of floats, with 2% of its rows dropped",
            matrix.clone(),
            kept.concat(),
        ),
        (
            "The matrix with its rows shuffled",
            matrix.clone(),
            shuffled.concat(),
        ),
        ("Two unrelated sparse files", sparse(), sparse()),
    ]
}

fn print_everyday_changes(folder: &Path) -> Result<()> {
    println!("\n## Everyday changes, default threads\n");
    if !have(&["xdelta3"]) {
        return Ok(());
    }
    println!("| Change | huff | zstd | xdelta3 | huff without a base | Speed, relative to zstd |");
    println!("|---|--:|--:|--:|--:|--:|");
    let lines = [
        "huff zip -c -D base new",
        "zstd -3 -qq -c --patch-from base new",
        "xdelta3 -e -c -s base new",
        "huff zip -c new",
    ];
    for (name, old, new) in everyday_changes() {
        fs::write(folder.join("base"), old)?;
        fs::write(folder.join("new"), &new)?;
        fs::write(folder.join("based.huff"), output(lines[0], folder)?)?;
        ensure!(
            output("huff cat -D base based.huff", folder)? == new,
            "{name} did not come back"
        );
        print!("| {name} |");
        for line in lines {
            print!(" {} |", output(line, folder)?.len());
        }
        let times = race(ROUNDS, 2, |index| {
            time(
                command(lines[index])
                    .current_dir(folder)
                    .stdout(Stdio::null()),
            )
        })?;
        println!(" {:.2}× |", times[0].speed_over(&times[1]));
    }
    Ok(())
}

/// `old` with a few lines removed, inserted or moved, about every 500 lines.
pub(crate) fn edit_lines(old: &[u8]) -> Vec<u8> {
    let lines: Vec<_> = old.split_inclusive(|&byte| byte == b'\n').collect();
    let (mut rng, mut rest, mut new, mut held) = (Rng(1), &lines[..], Vec::new(), Vec::new());
    while let Some((kept, after)) = rest.split_at_checked(rng.below(1000)) {
        let edited;
        (edited, rest) = after.split_at(after.len().min(1 + rng.below(10)));
        new.extend(kept.concat());
        match rng.below(3) {
            0 => {}
            1 => new.extend([data::text(rng.next(), 200), edited.concat()].concat()),
            _ => new.extend(std::mem::replace(&mut held, edited.concat())),
        }
    }
    [new, held, rest.concat()].concat()
}

/// The records are the paragraphs of the first file. Each tool trains on some, and zips others.
pub(crate) fn print_records(inputs: &Inputs) -> Result<()> {
    const RECORDS: usize = 1000;
    const SAMPLES_PER_RECORD: usize = 5;
    println!("\n## Small records, each tool with its own dictionary\n");
    let text = String::from_utf8_lossy(&inputs.files[0].bytes);
    let mut paragraphs: Vec<_> = text.split_inclusive("\n\n").collect();
    if paragraphs.len() < RECORDS * (1 + SAMPLES_PER_RECORD) {
        println!("Skipped: {} has too few paragraphs", inputs.files[0].name);
        return Ok(());
    }
    if !have(&["zstd"]) {
        return Ok(());
    }
    let (folder, mut rng) = (inputs.scratch(""), Rng(1));
    for (name, count) in [
        ("records", RECORDS),
        ("samples", RECORDS * SAMPLES_PER_RECORD),
    ] {
        fs::create_dir(folder.join(name))?;
        for number in 0..count {
            let paragraph = paragraphs.swap_remove(rng.below(paragraphs.len()));
            fs::write(folder.join(name).join(number.to_string()), paragraph)?;
        }
    }
    output("huff train -r samples -o huff.dict", &folder)?;
    output("zstd -q --train -r samples -o zstd.dict", &folder)?;
    let lines = [
        "huff zip -6 -c -D huff.dict -r records",
        "zstd -9 -c -D zstd.dict -r records",
        "huff zip -6 -c -r records",
    ];
    let times = race(ROUNDS, lines.len(), |index| {
        time(
            command(lines[index])
                .current_dir(&folder)
                .stdout(Stdio::null()),
        )
    })?;
    println!("| Command, on {RECORDS} records | Bytes | Speed, relative to zstd |\n|---|--:|--:|");
    for (line, own) in lines.iter().zip(&times) {
        println!(
            "| `{line}` | {} | {:.2}× |",
            output(line, &folder)?.len(),
            own.speed_over(&times[1])
        );
    }
    Ok(())
}

/// What `line` prints when it runs in `folder`.
fn output(line: &str, folder: &Path) -> Result<Vec<u8>> {
    let output = command(line).current_dir(folder).output()?;
    ensure!(output.status.success(), "{line}: {}", output.status);
    Ok(output.stdout)
}

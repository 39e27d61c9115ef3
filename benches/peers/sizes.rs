//! The size of each file.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::Cursor;

use anyhow::Result;

use crate::commands::{filter, have};
use crate::inputs::Inputs;

pub(crate) fn print(inputs: &Inputs) -> Result<()> {
    println!("\n## Sizes at level 1\n");
    if !have(&["pigz", "zstd"]) {
        return Ok(());
    }
    println!(
        "| File | Bytes | huff | Share | Over one optimal code | `pigz -H` | `zstd -3` | Methods |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|---|");
    let mut totals = [0; 5];
    for file in &inputs.files {
        let packed = huff::compress(&file.bytes, huff::Level::FAST);
        let methods: Vec<_> = huff::list(Cursor::new(&packed))?
            .methods
            .iter()
            .map(ToString::to_string)
            .collect();
        let [pigz, zstd] = ["pigz -H", "zstd -3"].map(|line| filter(line, &file.path));
        let sizes = [
            file.bytes.len(),
            packed.len(),
            optimal_size(&file.bytes),
            pigz?.len(),
            zstd?.len(),
        ];
        print_row(&file.name, sizes, &methods.join(", "));
        totals = std::array::from_fn(|column| totals[column] + sizes[column]);
    }
    print_row("**all**", totals, "");
    Ok(())
}

/// Each cell has the share of the original, and the size over that of the level's rival.
pub(crate) fn print_rivals(inputs: &Inputs) -> Result<()> {
    const RIVALS: [(u8, &str); 4] = [(1, "zstd -1"), (3, "zstd -3"), (6, "zstd -9"), (9, "xz -6")];
    println!("\n## Sizes beside rivals\n");
    if !have(&["zstd", "xz"]) {
        return Ok(());
    }
    let headings = RIVALS.map(|(level, rival)| format!("`-{level}`, over `{rival}`"));
    println!("| File | {} |\n|---|--:|--:|--:|--:|", headings.join(" | "));
    let print_row = |name: &str, len: usize, sizes: [[usize; 2]; RIVALS.len()]| {
        let cell = |[ours, theirs]: [usize; 2]| {
            format!(
                "{:.1}%, {:.3}×",
                100.0 * ours as f64 / len as f64,
                ours as f64 / theirs as f64
            )
        };
        println!("| {name} | {} |", sizes.map(cell).join(" | "));
    };
    let mut totals = [[0; 2]; RIVALS.len()];
    for file in &inputs.files {
        let mut sizes = [[0; 2]; RIVALS.len()];
        for (((level, rival), sizes), totals) in RIVALS.into_iter().zip(&mut sizes).zip(&mut totals)
        {
            *sizes = [
                filter(&format!("huff -{level}"), &file.path)?.len(),
                filter(rival, &file.path)?.len(),
            ];
            *totals = [totals[0] + sizes[0], totals[1] + sizes[1]];
        }
        print_row(&file.name, file.bytes.len(), sizes);
    }
    print_row("**all**", inputs.total_len(), totals);
    Ok(())
}

fn print_row(name: &str, [original, ours, optimal, pigz, zstd]: [usize; 5], methods: &str) {
    let percent = |part: usize, whole: usize| 100.0 * part as f64 / whole as f64;
    // The 12 bytes of the shortest header are left out.
    let over = percent(ours - 12, optimal) - 100.0;
    let (share, zstd) = (percent(ours, original), percent(zstd, original));
    println!(
        "| {name} | {original} | {ours} | {share:.2}% | {over:+.2}% | {pigz} | {zstd:.1}% | {methods} |"
    );
}

/// One Huffman code of unlimited length for all of `data`, with 10 bits a symbol for its tree.
fn optimal_size(data: &[u8]) -> usize {
    let mut counts = [0; 256];
    data.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let mut heap: BinaryHeap<_> = counts
        .into_iter()
        .filter(|&count| count > 0)
        .map(Reverse)
        .collect();
    let mut bits = 10 * heap.len();
    while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
        bits += a + b;
        heap.push(Reverse(a + b));
    }
    bits.div_ceil(8)
}

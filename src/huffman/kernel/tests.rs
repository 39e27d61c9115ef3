//! Every kernel that this CPU runs is compared with the textbook coder, and run between guard
//! pages.

use super::*;
use crate::huffman::bits::BitString;
use crate::huffman::histogram::Histogram;
use crate::huffman::quick_tree::{Shape, quick_code};
use crate::huffman::streams::{self, StreamCount};
use crate::huffman::textbook;
use crate::testing::{Rng, noise, skewed, text};

fn code_for(sample: &[u8], shape: Shape) -> Code {
    quick_code(&Histogram::of(sample), shape)
}

/// Codes with data for them: narrow and wide, aligned and not, and with only the longest or only
/// the shortest codewords in use.
fn cases(len: usize) -> Vec<(Code, Vec<u8>)> {
    let (prose, binary) = (text(1, 50_000), skewed(1, 50_000));
    let aligned = code_for(&binary, Shape::Aligned);
    let longest = vec![aligned.symbols_of_length(MAX_CODE_BITS)[5]; len];
    let coin = noise(1, len).iter().map(|byte| byte % 2).collect();
    vec![
        (code_for(&prose, Shape::Aligned), prose[..len].to_vec()),
        (code_for(&prose, Shape::Free), prose[..len].to_vec()),
        (aligned.clone(), binary[..len].to_vec()),
        (aligned, longest),
        (code_for(&noise(1, 50_000), Shape::Aligned), noise(1, len)),
        (code_for(&[0, 1], Shape::Aligned), coin),
    ]
}

fn counts() -> impl Iterator<Item = StreamCount> + Clone {
    (0..).map_while(StreamCount::from_log2)
}

/// Each stream of `data`, as the textbook encoder writes it.
fn textbook_streams(code: &Code, data: &[u8], count: StreamCount) -> Vec<Vec<u8>> {
    let stream = |first| {
        let mut bits = BitString::default();
        for stripe in data.chunks(STRIPE).skip(first).step_by(count.get()) {
            textbook::encode(code, stripe, &mut bits);
        }
        bits.bytes().to_vec()
    };
    (0..count.get()).map(stream).collect()
}

fn encoded(
    kernel: Kernel,
    code: &Code,
    data: &[u8],
    count: StreamCount,
) -> Option<(Vec<Vec<u8>>, Vec<u32>)> {
    let mut workspace = Workspace::default();
    workspace.rows.sized(2 * data.len()).fill(0xEE);
    let out = encode(
        kernel,
        code,
        data,
        count.get(),
        5,
        Default::default(),
        &mut workspace,
    )?;
    Some((
        out.streams().map(<[u8]>::to_vec).collect(),
        out.patches.to_vec(),
    ))
}

/// The other tests take the kernels that this CPU runs, so a pass says nothing about the rest.
#[test]
fn kernels_that_this_cpu_lacks_are_named_as_skipped() {
    use std::io::Write;
    for (name, _) in Kernel::all().filter(|(_, kernel)| kernel.is_none()) {
        // The test harness would swallow `eprintln!`.
        writeln!(
            std::io::stderr(),
            "SKIPPED: this CPU cannot run the {name} kernel"
        )
        .unwrap();
    }
    // A run that is meant for one kernel must not quietly test another.
    crate::kernel_name().unwrap();
}

#[test]
fn kernels_agree_at_every_length_and_alignment() {
    let mut scratch = streams::Scratch::default();
    for (code, data) in cases(50_000) {
        for (index, len) in (0..1100).chain([8191, 8192, 32_768, 49_000]).enumerate() {
            let (shift, count) = (index % 64, counts().cycle().nth(index).unwrap());
            let data = &data[shift..][..len];
            for count in [count, counts().last().unwrap()] {
                let expected = (textbook_streams(&code, data, count), Vec::new());
                let sizes: Vec<_> = expected
                    .0
                    .iter()
                    .map(|stream| stream.len() as u32)
                    .collect();
                for kernel in Kernel::available() {
                    assert_eq!(
                        encoded(kernel, &code, data, count).unwrap(),
                        expected,
                        "{kernel:?} {len}"
                    );
                    let out = &mut vec![0xAA; shift + len][shift..];
                    streams::decode(
                        kernel,
                        &code,
                        &expected.0.concat(),
                        &sizes,
                        out,
                        &mut scratch,
                    )
                    .unwrap();
                    assert_eq!(out, data, "{kernel:?} {len} {count:?}");
                }
            }
        }
    }
}

#[test]
fn bytes_without_a_codeword_are_reported_up_to_the_limit() {
    let mut data = text(1, 40_000);
    let code = code_for(&data, Shape::Aligned);
    let patches = [0, 63, 64, 2500, 39_999];
    for (at, byte) in patches.into_iter().zip([0, 0x80 | b'e', 0xFF, 1, 0x80]) {
        data[at as usize] = byte;
    }
    for count in counts() {
        let expected = encoded(Kernel::Portable, &code, &data, count).unwrap();
        assert_eq!(expected.1, patches);
        for kernel in Kernel::available() {
            assert_eq!(encoded(kernel, &code, &data, count).unwrap(), expected);
            assert_eq!(
                encoded(kernel, &code, &[&[0], &data[..]].concat(), count),
                None
            );
        }
    }
}

/// A code of `symbols` codewords, at random byte values below `values`, and data that has them all.
fn random_case(rng: &mut Rng, symbols: usize, values: usize) -> (Code, Vec<u8>) {
    let (mut weights, mut used) = ([0; 256], Vec::new());
    let steepness = 1 + rng.below(14);
    while used.len() < symbols {
        let byte = rng.below(values);
        if weights[byte] == 0 {
            weights[byte] = 1 << rng.below(steepness);
            used.push(byte as u8);
        }
    }
    let code = quick_code(&Histogram(weights), Shape::Aligned);
    (
        code,
        (0..6000 + rng.below(600))
            .map(|_| used[rng.below(symbols)])
            .collect(),
    )
}

#[test]
fn kernels_agree_on_random_codes_and_on_what_is_damaged() {
    let (rng, mut scratch) = (&mut Rng(1), streams::Scratch::default());
    for symbols in (2..=256).chain(2..=128) {
        let values = if symbols <= 128 && rng.below(2) == 0 {
            128
        } else {
            256
        };
        let (code, data) = random_case(rng, symbols, values);
        let count = StreamCount::from_log2(5 + rng.below(2) as u8).unwrap();
        let expected = (textbook_streams(&code, &data, count), Vec::new());
        let sizes: Vec<_> = expected
            .0
            .iter()
            .map(|stream| stream.len() as u32)
            .collect();
        let (bytes, mut flipped, mut cut) =
            (expected.0.concat(), expected.0.concat(), sizes.clone());
        flipped[rng.below(bytes.len())] ^= 1 << rng.below(8);
        // The last stream then runs past the end of them all.
        cut[sizes.len() - 1] -= 1 + rng.below(4) as u32;

        let mut decoded = |kernel, bytes: &[u8], sizes: &[u32]| {
            let mut out = vec![0; data.len()];
            streams::decode(kernel, &code, bytes, sizes, &mut out, &mut scratch).map(|()| out)
        };
        for kernel in Kernel::available() {
            assert_eq!(
                encoded(kernel, &code, &data, count).unwrap(),
                expected,
                "{kernel:?} {symbols}"
            );
            assert_eq!(
                decoded(kernel, &bytes, &sizes).unwrap(),
                data,
                "{kernel:?} {symbols}"
            );
            assert_eq!(
                decoded(kernel, &flipped, &sizes),
                decoded(Kernel::Portable, &flipped, &sizes)
            );
            assert_eq!(
                decoded(kernel, &bytes, &cut),
                Err(crate::error::Damage::Malformed(
                    "a bit stream does not end where its size says"
                )),
                "{kernel:?} {symbols}"
            );
        }
    }
}

#[cfg(unix)]
#[test]
fn kernels_stay_between_guard_pages() {
    for len in [1, 511, 512, 513, 4096, 40_001] {
        for (code, data) in cases(len) {
            for kernel in Kernel::available() {
                for count in counts() {
                    crate::testing::guarded::with_guard_pages(|| {
                        round_trip_and_overrun(kernel, &code, &data, count)
                    });
                }
            }
        }
    }
}

/// Every slice that a kernel gets here is a whole allocation.
#[cfg(unix)]
fn round_trip_and_overrun(kernel: Kernel, code: &Code, data: &[u8], count: StreamCount) {
    let (streams, _) = encoded(kernel, code, &Box::<[u8]>::from(data), count).unwrap();
    let starts = streams.iter().scan(0, |end, stream| {
        Some(std::mem::replace(end, *end + 8 * stream.len()))
    });
    let mut positions: Vec<_> = starts.collect();
    let bytes: Box<[u8]> = [streams.concat(), vec![0; READ_MARGIN]].concat().into();
    let (mut out, mut workspace) = (vec![0; data.len()], Workspace::default());
    decode(
        kernel,
        code,
        &bytes,
        bytes.len() - READ_MARGIN,
        &mut positions,
        &mut out,
        &mut workspace,
    );
    assert_eq!(out, data);

    // Damaged streams, which run off the end in the longest codewords, or fill their rows with the
    // shortest.
    for byte in [0xFF, 0] {
        positions.fill(0);
        let bytes: Box<[u8]> = [byte; READ_MARGIN + 3].into();
        decode(
            kernel,
            code,
            &bytes,
            bytes.len() - READ_MARGIN,
            &mut positions,
            &mut out,
            &mut workspace,
        );
        assert!(positions[0] > 0);
    }
}

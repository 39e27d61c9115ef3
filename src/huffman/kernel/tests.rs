//! Every kernel that this CPU runs against the portable one, and against guard pages.

use super::*;
use crate::huffman::histogram::Histogram;
use crate::huffman::streams::{self, StreamCount};
use crate::huffman::tree::{Shape, code_lengths};
use crate::testing::{noise, skewed, text};

fn code_for(sample: &[u8], shape: Shape) -> Code {
    Code::new(code_lengths(&Histogram::of(sample).0.map(u64::from), shape)).unwrap()
}

/// Codes with data for them: narrow and wide, aligned and not, and with only the longest or only
/// the shortest words in use.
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
        (code_for(&[0, 1], Shape::Aligned), coin),
    ]
}

fn counts() -> impl Iterator<Item = StreamCount> + Clone {
    (0..).map_while(StreamCount::from_log2)
}

fn encoded(
    kernel: Kernel,
    code: &Code,
    data: &[u8],
    count: StreamCount,
) -> Option<(Vec<Vec<u8>>, Vec<u32>)> {
    let mut scratch = Buffer::default();
    scratch.sized(2 * data.len()).fill(0xEE);
    let mut lanes = Lanes::new(&mut scratch, count.get(), data.len(), 5);
    encode(kernel, code, data, &mut lanes, &mut Buffer::default())
        .then(|| (lanes.streams().map(<[u8]>::to_vec).collect(), lanes.strays))
}

#[test]
fn kernels_agree_at_every_length_and_alignment() {
    let mut scratch = streams::Scratch::default();
    for (code, data) in cases(50_000) {
        for (index, len) in (0..1100).chain([8191, 8192, 32_768, 49_000]).enumerate() {
            let (shift, count) = (index % 64, counts().cycle().nth(index).unwrap());
            let data = &data[shift..][..len];
            for count in [count, counts().last().unwrap()] {
                let expected = encoded(Kernel::Portable, &code, data, count).unwrap();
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
fn bytes_without_a_word_are_reported_up_to_the_limit() {
    let mut data = text(1, 40_000);
    let code = code_for(&data, Shape::Aligned);
    let strays = [0, 63, 64, 2500, 39_999];
    for (at, byte) in strays.into_iter().zip([0, 0x80 | b'e', 0xFF, 1, 0x80]) {
        data[at as usize] = byte;
    }
    for count in counts() {
        let expected = encoded(Kernel::Portable, &code, &data, count).unwrap();
        assert_eq!(expected.1, strays);
        for kernel in Kernel::available() {
            assert_eq!(encoded(kernel, &code, &data, count).unwrap(), expected);
            assert_eq!(
                encoded(kernel, &code, &[&[0], &data[..]].concat(), count),
                None
            );
        }
    }
}

#[cfg(unix)]
#[test]
fn kernels_stay_between_guard_pages() {
    use crate::testing::guarded::Guarded;

    let [mut input, mut middle, mut output] = [(); 3].map(|()| Guarded::new(1 << 16));
    let mut scratch = <[Buffer; 2]>::default();
    for (len, at_end) in [1, 511, 512, 513, 4096, 40_001]
        .into_iter()
        .flat_map(|len| [(len, false), (len, true)])
    {
        for (code, data) in cases(len) {
            for (kernel, count) in Kernel::available()
                .into_iter()
                .flat_map(|k| counts().map(move |c| (k, c)))
            {
                // The lanes get only the room that they ask for.
                let mut buffer = Buffer::default();
                let mut lanes = Lanes::new(&mut buffer, count.get(), len, 0);
                lanes.buffer = middle.place(lanes.buffer, at_end);
                assert!(encode(
                    kernel,
                    &code,
                    input.place(&data, at_end),
                    &mut lanes,
                    &mut scratch[0]
                ));
                let starts = lanes.streams().scan(0, |end, stream| {
                    Some(std::mem::replace(end, *end + 8 * stream.len()))
                });
                let mut positions: Vec<_> = starts.collect();
                let mut bytes = lanes.streams().collect::<Vec<_>>().concat();
                bytes.extend([0; READ_MARGIN]);

                let out = output.place(&vec![0; len], at_end);
                decode(
                    kernel,
                    &code,
                    input.place(&bytes, at_end),
                    &mut positions,
                    out,
                    &mut scratch,
                );
                assert_eq!(out, data);

                // Damaged streams, all of which run off the end at the highest speed.
                positions.fill(0);
                decode(
                    kernel,
                    &code,
                    input.place(&[0xFF; READ_MARGIN + 3], at_end),
                    &mut positions,
                    out,
                    &mut scratch,
                );
                assert!(positions[0] > 0);
            }
        }
    }
}

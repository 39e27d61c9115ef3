//! Codes tables of numbers: measurements with a few decimals, time stamps, and records of mixed
//! fields. No schema is needed, because the layout is found from the data alone.
//!
//! A section is cut into *parts*. A part is a run of rows of one length, and its rows are cut into
//! *columns*. A plain array is a part with one column. A column of numbers is coded in three steps:
//!
//! | Step | Module | Example |
//! |---|---|---|
//! | Read one value from each row | [`field`] | 20.15, 20.25, 20.2 |
//! | Turn the values into integers | [`scale`], or [`dictionary`] if few are distinct | 403, 405, 404, in steps of 0.05 |
//! | Take differences, and code their sizes | [`series`], and [`runs`] if most are zero | 403, 2, -1 |
//!
//! [`encode`] and [`decode`] take those steps. The search works from the outside in:
//!
//! | Module | Question |
//! |---|---|
//! | [`detect`] | Might the section hold a table? |
//! | [`period`] | How long is a row? |
//! | [`parts`] | Where does one part end and the next begin? |
//! | [`layout`] | Which columns does a part have? |
//! | [`fit`] | Which scale suits a column, and how many bits will it take? |
//! | [`factor`] | What is the step between its values? |
//! | [`sample`] | Which values stand for the column? |

mod decode;
mod detect;
mod dictionary;
mod encode;
mod factor;
mod field;
mod fit;
mod layout;
mod parts;
mod period;
mod runs;
mod sample;
mod scale;
mod series;

pub(crate) use decode::TableDecoder;
pub(crate) use detect::{MIN_LEN, likely_stride};
pub(crate) use encode::TableEncoder;
pub(crate) use parts::Parts;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::{ArrayDecoder, ArrayEncoder};
    use crate::format::cursor::Cursor;
    use crate::level::Search;
    use crate::platform::cpu::Kernel;
    use crate::testing::{noise, prices, records, sensor_readings, text, time_stamps, weights};

    fn piece() -> impl Strategy<Value = Vec<u8>> {
        (0..9, any::<u8>(), 0..6000_usize).prop_map(|(kind, byte, len)| match kind {
            0 => prices(1, len),
            1 => time_stamps(1, len),
            2 => records(1, len),
            3 => weights(1, 4, len),
            4 => text(1, len),
            5 => noise(1, len),
            6 => noise(1, len)
                .iter()
                .map(|&other| [0, 0x80, 0x7F, 0xFF][usize::from(other & byte & 3)])
                .collect(),
            7 => sensor_readings(1, len),
            _ => vec![byte; len],
        })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        /// The search runs with any stride and without a goal, so it meets data that the quick
        /// tests would rule out.
        #[test]
        fn kernels_agree_on_any_section_and_restore_it(
            pieces in prop::collection::vec(piece(), 1..6),
            stride in prop_oneof![Just(27), 1..=16_usize, 1..=period::MAX_STRIDE],
        ) {
            let (mut section, mut first) = (pieces.concat(), None);
            section.resize(section.len().max(MIN_LEN), 0);
            for kernel in Kernel::available() {
                let (mut parts, mut body, mut out) = (Parts::default(), Vec::new(), vec![0xAA; section.len()]);
                parts.search(kernel, &section, stride, f32::INFINITY, Search::Thorough).unwrap();
                TableEncoder::new(kernel, None).encode(&parts, &section, &mut ArrayEncoder::new(kernel), &mut body);
                let mut arrays = ArrayDecoder::new(kernel);
                let inner = &mut |cursor: &mut Cursor<'_>, bytes: &mut [u8]| {
                    cursor.byte()?;
                    arrays.decode(cursor, bytes)
                };
                TableDecoder::default().decode(kernel, &mut Cursor::new(&body), inner, &mut out).unwrap();
                prop_assert!(out == section);
                prop_assert_eq!(first.get_or_insert_with(|| body.clone()), &body);
            }
        }
    }
}

//! Three bytes of length, up to two sections' worth, and the body of a chunk whose sections each have a
//! tag: LZ77 with or without sorted arrays, predictors, and branch filters.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [low, middle, high, body @ ..] = input {
        // Long chunks are slow, so they are rare.
        let len = u32::from_le_bytes([*low, *middle, if *high == 8 { 8 } else { 0 }, 0]);
        huff::fuzzing::decode_body(huff::Method::Lz77, len as usize, body, None);
    }
});

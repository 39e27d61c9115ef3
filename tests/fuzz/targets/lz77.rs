//! Three bytes of length, up to two sections' worth, and the body of an LZ77 chunk.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [low, middle, high, body @ ..] = input {
        let len = u32::from_le_bytes([*low, *middle, high % 9, 0]);
        huff::fuzzing::decode_body(huff::Method::Lz77, len as usize, body);
    }
});

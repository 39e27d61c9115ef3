//! A byte of level, a byte of size, a byte that picks the kernels, and a pattern that is stretched to that
//! size and then spoilt. From 0x80, the third byte makes the stretched pattern the base, and at 0xff a
//! dictionary that is trained on it.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [level, size, pick, pattern @ ..] = input else {
        return;
    };
    // Long inputs reach the sampler and the vector kernels, but are slow, so they are rare.
    let (level, len) = match (size, level) {
        (255, 0) => (1, 200_000 + pattern.len()),
        (254, 0..7) => (1 + level, 26_000 + pattern.len()),
        _ => (1 + level % 9, pattern.len()),
    };
    let mut chunk: Vec<u8> = pattern.iter().copied().cycle().take(len).collect();
    let base = match pick {
        ..0x80 => None,
        0xff => Some(huff::train(&pattern.chunks(100).collect::<Vec<_>>()).into()),
        _ => Some(chunk.clone().into()),
    };
    // The pattern also says where to spoil its repeats, and with what.
    for (&[low, high, byte], index) in pattern.as_chunks().0.iter().zip(0..usize::from(*size % 32))
    {
        let at = (usize::from(u16::from_le_bytes([low, high])) << (index % 4)) % chunk.len();
        chunk[at] = byte.rotate_left(1);
    }
    huff::fuzzing::round_trip(
        &chunk,
        huff::Level::new(level).unwrap(),
        base.as_ref(),
        *pick,
    );
});

//! Any bytes as a file: every reader must agree on what they hold.

#![no_main]

use std::io::{Cursor, Read};

const LIMIT: u64 = 64 << 10;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let mut options = huff::UnzipOptions::default();
    options.max_size = Some(LIMIT);
    let (mut whole, mut part, mut saved) = (Vec::new(), Vec::new(), Vec::new());
    let result = huff::unzip(file, &mut whole, &options);
    let ranged = huff::unzip_range(Cursor::new(file), &mut part, 100..5000, &options);
    let recovery = huff::recover(file, &mut saved, &options);
    let listing = huff::list(Cursor::new(file));
    if matches!(result, Err(huff::Error::TooLarge { .. })) {
        return;
    }

    let (mut sliced, mut read) = (Vec::new(), Vec::new());
    assert_eq!(
        huff::decompress_into(file, &mut sliced).is_ok(),
        result.is_ok()
    );
    assert_eq!(
        huff::Decoder::new(file).read_to_end(&mut read).is_ok(),
        result.is_ok()
    );
    assert!(sliced == whole && read == whole && saved.starts_with(&whole));
    assert_eq!(
        recovery.is_ok_and(|recovery| recovery.lost.is_empty()),
        result.is_ok()
    );
    if let Ok(sizes) = result {
        assert_eq!(listing.unwrap().sizes, sizes);
        assert_eq!(ranged.is_ok(), whole.len() >= 5000);
        assert!(part.iter().eq(whole.iter().take(5000).skip(100)));
    }
});

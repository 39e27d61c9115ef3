//! The doors through which the fuzz targets get past headers and checksums. Only builds made by
//! cargo-fuzz have them.

use crate::chunk::{ChunkDecoder, ChunkEncoder};
use crate::cpu::Kernel;
use crate::format::cursor::Cursor;
use crate::{Level, Method};

/// Decodes `body` to `len` bytes under every kernel, each into a buffer with other old content.
///
/// # Panics
///
/// If the results differ, which they would also do if old content showed through.
pub fn decode_body(method: Method, len: usize, body: &[u8]) {
    let results = Kernel::available().zip(1..).map(|(kernel, old)| {
        let mut out = vec![old; len];
        ChunkDecoder::new(kernel)
            .decode_body(method, Cursor::new(body), &mut out)
            .map(|_| out)
    });
    let results: Vec<_> = results.collect();
    assert!(results.iter().all(|result| *result == results[0]));
}

/// Encodes and decodes one chunk under every kernel.
///
/// # Panics
///
/// If the bodies differ, or the chunk does not come back.
pub fn round_trip(chunk: &[u8], level: Level) {
    let mut first = None;
    for kernel in Kernel::available() {
        let (mut body, mut out) = (Vec::new(), vec![0; chunk.len()]);
        let content = ChunkEncoder::new(kernel, level).encode(chunk, &mut body);
        assert_eq!(
            ChunkDecoder::new(kernel).decode(content, &body, &mut out),
            Ok(())
        );
        assert!(out == chunk && *first.get_or_insert_with(|| body.clone()) == body);
    }
}

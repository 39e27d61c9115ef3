//! Detects compressed data by its magic number.

use Kind::{Bundle, Media, Single};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// One compressed file. The field is the shell command that restores it.
    Single(&'static str),
    /// Several files in one. The field is the shell command that unpacks them.
    Bundle(&'static str),
    /// An image, video, audio or font file.
    Media,
}

/// The first bytes, the name and the kind of each compressed format other than huff's. A `?` matches
/// any byte.
const SIGNATURES: &[(&[u8], &str, Kind)] = &[
    (b"\x1f\x8b\x08", "gzip", Single("gzip -d")),
    (b"\x28\xb5\x2f\xfd", "zstd", Single("zstd -d")),
    // pzstd starts its files with a frame that decoders skip.
    (b"\x50\x2a\x4d\x18", "zstd", Single("zstd -d")),
    (b"\xfd7zXZ\0", "xz", Single("xz -d")),
    (b"BZh?1AY&SY", "bzip2", Single("bzip2 -d")),
    (b"BZh?\x17rE8P\x90", "bzip2", Single("bzip2 -d")),
    (b"\x04\x22\x4d\x18", "lz4", Single("lz4 -d")),
    (b"\x02\x21\x4c\x18", "lz4", Single("lz4 -d")),
    (b"LZIP\x01", "lzip", Single("lzip -d")),
    (b"PK\x03\x04", "zip", Bundle("unzip")),
    (b"PK\x05\x06", "zip", Bundle("unzip")),
    (b"7z\xbc\xaf\x27\x1c", "7-Zip", Bundle("7z x")),
    (b"Rar!\x1a\x07", "RAR", Bundle("unrar x")),
    (b"\xff\xd8\xff", "JPEG", Media),
    (b"\x89PNG\r\n\x1a\n", "PNG", Media),
    (b"GIF87a", "GIF", Media),
    (b"GIF89a", "GIF", Media),
    (b"RIFF????WEBP", "WebP", Media),
    (b"\0\0??ftyp", "MP4 or HEIF", Media),
    (b"\x1a\x45\xdf\xa3", "Matroska", Media),
    (b"ID3?\0", "MP3", Media),
    (b"OggS\0", "Ogg", Media),
    (b"fLaC\0", "FLAC", Media),
    (b"wOF2", "WOFF2", Media),
];

/// A zip file whose first entry is not compressed. PyTorch and NumPy save weights that way.
const STORED_ZIP: &[u8] = b"PK\x03\x04????\0\0";

/// Whether `head` matches `start` over the length of the shorter one.
fn agree(head: &[u8], start: &[u8]) -> bool {
    head.iter()
        .zip(start)
        .all(|(found, expected)| found == expected || *expected == b'?')
}

fn starts_with(head: &[u8], start: &[u8]) -> bool {
    head.len() >= start.len() && agree(head, start)
}

/// Whether `head` is long enough to confirm or rule out every signature, huff's included.
pub(crate) fn is_settled(head: &[u8]) -> bool {
    let starts = SIGNATURES.iter().map(|&(start, ..)| start);
    starts
        .chain([STORED_ZIP, &huff::MAGIC])
        .all(|start| head.len() >= start.len() || !agree(head, start))
}

/// The name and the kind of the format whose signature `head` starts with.
pub(crate) fn find(head: &[u8]) -> Option<(&'static str, Kind)> {
    let mut signatures = SIGNATURES.iter();
    signatures.find_map(|&(start, name, kind)| starts_with(head, start).then_some((name, kind)))
}

/// The name of the format, if data that starts with `head` is compressed already.
pub(crate) fn compressed_as(head: &[u8]) -> Option<&'static str> {
    if head.starts_with(&huff::MAGIC) {
        return Some("huff");
    }
    let (name, _) = find(head)?;
    (!starts_with(head, STORED_ZIP)).then_some(name)
}

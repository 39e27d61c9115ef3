//! Detects the format of a compressed input: by huff's magic number, or else by `--format` or the
//! suffix.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use huff::legacy::{self, Format};
use huff::{MAGIC, Sizes, UnzipOptions};

use crate::input::signature::{self, Kind};
use crate::input::source::Source;
use crate::input::{Input, small};
use crate::messages::{archive_hint, hinted};
use crate::names;

/// This many bytes are read ahead, so that the size of a shorter file is known even on a pipe. A
/// file in an older format that has no payload can claim any original size, and without its size
/// `list` would have to decode it.
const SHORT_FILE_BYTES: usize = 4096;

/// Options for accepting an input that would normally be refused.
#[derive(Default)]
pub(crate) struct Leniency {
    /// Allow reading from a terminal.
    pub(crate) terminal: bool,
    /// Treat the input as a huff file even if its magic number is destroyed.
    pub(crate) no_magic: bool,
}

pub(crate) enum Archive<'a> {
    Huff(Box<Source<'a>>),
    Older {
        archive: Box<legacy::Archive<Source<'a>>>,
        format: Format,
        packed_bytes: Option<u64>,
    },
}

impl<'a> Archive<'a> {
    pub(crate) fn open(
        input: &Input,
        mut source: Source<'a>,
        format: Option<Format>,
        leniency: &Leniency,
    ) -> Result<Self> {
        if source.is_terminal && !leniency.terminal {
            return Err(hinted(
                "compressed data is not read from a terminal",
                "name a file or pipe one in (unzip -f reads it anyway)",
            ));
        }
        let path = input.path.as_deref();
        let head = source.peek(signature::is_settled)?;
        let format = format.or_else(|| names::older_format(path?.extension()?));
        if let Some(format) = format.filter(|_| !head.starts_with(&MAGIC)) {
            // The older formats may start with any bytes. So another compressor's magic number is
            // reported only if the header is invalid in the older format.
            let other = head
                .is_empty()
                .then(|| empty_input(path))
                .or_else(|| other_format(head, path));
            source.peek(|head| head.len() >= SHORT_FILE_BYTES)?;
            let packed_bytes = source.remaining();
            return match legacy::Archive::open(source, format, packed_bytes) {
                Ok(archive) => Ok(Self::Older {
                    archive: Box::new(archive),
                    format,
                    packed_bytes,
                }),
                Err(error) => Err(other.unwrap_or_else(|| {
                    anyhow::Error::new(error).context(format!("read as a .{} file", format.name()))
                })),
            };
        }
        if head.is_empty() {
            return Err(empty_input(path));
        }
        if starts_like_huff(head) || leniency.no_magic {
            return Ok(Self::Huff(Box::new(source)));
        }
        Err(other_format(head, path).unwrap_or_else(|| unknown_format(path)))
    }

    /// Only a huff file has checksums, and chunks that can be recovered.
    pub(crate) fn is_huff(&self) -> bool {
        matches!(self, Self::Huff(_))
    }

    pub(crate) fn restore(
        self,
        output: impl Write + Send,
        options: &UnzipOptions,
    ) -> huff::Result<Sizes> {
        match self {
            Self::Huff(source) => {
                let size = source.size();
                small::unzip(source, size, output, options)
            }
            Self::Older { archive, .. } => archive.restore(output, options.max_size),
        }
    }
}

/// Adds a hint to an error from reading an archive, if a useful one exists.
pub(crate) fn with_hint(error: anyhow::Error, recoverable: bool) -> anyhow::Error {
    match error.downcast_ref() {
        Some(huff::Error::TooLarge { .. }) => hinted(error, "a larger --max-size allows it"),
        Some(huff::Error::Damaged { .. }) if recoverable => {
            hinted(error, "huff unzip --recover saves the intact chunks")
        }
        _ => error,
    }
}

/// Whether `cat` prints this input unchanged. It does unless the first bytes or the suffix show an
/// archive, or the first bytes show another compressor's output.
pub(crate) fn is_uncompressed(input: &Input, source: &mut Source) -> Result<bool> {
    let head = source.peek(signature::is_settled)?;
    let is_compressed = matches!(signature::find(head), Some((_, Kind::Single(_))));
    let has_suffix = input.path.as_deref().is_some_and(names::has_known_suffix);
    Ok(!is_compressed && !has_suffix && (head.is_empty() || !starts_like_huff(head)))
}

/// Whether `head` starts with huff's magic number. A file that ends inside the magic number counts
/// as a truncated huff file.
fn starts_like_huff(head: &[u8]) -> bool {
    head.iter()
        .zip(MAGIC)
        .all(|(&found, expected)| found == expected)
}

fn empty_input(path: Option<&Path>) -> anyhow::Error {
    const PROBLEM: &str = "the input is empty, so it is not an archive";
    let hint = match path {
        Some(path) => archive_hint(path),
        None => Some("huff reads standard input when no file is named".to_owned()),
    };
    hint.map_or_else(|| anyhow::Error::msg(PROBLEM), |hint| hinted(PROBLEM, hint))
}

fn other_format(head: &[u8], path: Option<&Path>) -> Option<anyhow::Error> {
    let (name, Kind::Single(tool) | Kind::Bundle(tool)) = signature::find(head)? else {
        return None;
    };
    Some(hinted(
        format!("this is {name} data, not a huff file"),
        path.and_then(archive_hint)
            .unwrap_or_else(|| format!("open it with `{tool}`")),
    ))
}

fn unknown_format(path: Option<&Path>) -> anyhow::Error {
    let foreign = huff::Error::Foreign;
    if let Some(hint) = path.and_then(archive_hint) {
        hinted(foreign, hint)
    } else if path.is_some_and(names::has_own_suffix) {
        hinted(
            format!("{foreign}; some other program that uses the .huff suffix may have written it"),
            "--format reads four older formats; unzip --recover reads past a damaged start",
        )
    } else {
        hinted(
            foreign,
            "if it comes from an older Huffman compressor, run huff unzip with --format",
        )
    }
}

//! `huff list`.

use std::io;
use std::process::ExitCode;

use anyhow::{Context, Result};
use huff::Method;
use serde::Serialize;

use crate::args::ListArgs;
use crate::input::archive::{self, Archive, Leniency};
use crate::input::source::Source;
use crate::input::{self, Input};
use crate::messages::{Message, Reporter, Verbosity, text};
use crate::os::stdio;

const HEADINGS: [&str; 6] = ["packed", "original", "ratio", "format", "method", "file"];

pub(crate) fn run(args: &ListArgs) -> Result<ExitCode> {
    let reporter = Reporter::new(Verbosity::Quiet, None, true);
    let (mut files, mut packed, mut original) = (0, 0_u64, 0_u64);
    let mut describe = |input: &Input| {
        let source = Source::open(input, &reporter.progress)?;
        let archive = Archive::open(input, source, args.older.format, &Leniency::default())?;
        let recoverable = archive.is_huff();
        let entry = Entry::read(input, archive)
            .map_err(|error| archive::with_hint(error.into(), recoverable))?;
        if args.json {
            return entry.to_json();
        }
        files += 1;
        packed = packed.saturating_add(entry.packed_bytes);
        // A file in an older format can claim any size.
        original = original.saturating_add(entry.original_bytes);
        Ok(match files {
            1 => format!("{}\n{}", columns(HEADINGS), entry.to_row(input)),
            _ => entry.to_row(input),
        })
    };
    for input in input::gather(&args.inputs, input::Wanted::Archives)? {
        let lines = input.and_then(|input| describe(&input).with_context(|| input.name()));
        reporter.report(lines.map(Message::Answer));
    }
    if files > 1 {
        let total = format!("(total of {files} files)");
        stdio::print(row(packed, original, ["", "", &total]) + "\n")?;
    }
    Ok(reporter.status())
}

/// The description of one file. The field names are the JSON keys.
#[derive(Serialize)]
struct Entry {
    path: String,
    packed_bytes: u64,
    original_bytes: u64,
    format: &'static str,
    version: Option<u8>,
    members: Option<u64>,
    chunks: Option<u64>,
    methods: Vec<String>,
    stored_name: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bases: Vec<NeededBase>,
}

#[derive(Serialize)]
struct NeededBase {
    bytes: u64,
    fingerprint: String,
    #[serde(skip)]
    id: huff::BaseId,
}

impl Entry {
    fn read(input: &Input, archive: Archive) -> huff::Result<Self> {
        let path = input
            .path
            .as_deref()
            .map_or(&b"-"[..], |path| path.as_os_str().as_encoded_bytes());
        let path = text::decode(path);
        match archive {
            Archive::Huff(source) => {
                let listing = huff::list(source)?;
                let name = listing.origin.map(|origin| text::decode(origin.name()));
                Ok(Self {
                    path,
                    packed_bytes: listing.sizes.packed_bytes,
                    original_bytes: listing.sizes.original_bytes,
                    format: "huff",
                    version: Some(listing.version),
                    members: Some(listing.members),
                    chunks: Some(listing.chunks),
                    methods: listing.methods.iter().map(Method::to_string).collect(),
                    stored_name: name.filter(|name| !name.is_empty()),
                    bases: listing
                        .bases
                        .iter()
                        .map(|base| NeededBase {
                            bytes: base.bytes,
                            fingerprint: format!("{:08x}", base.fingerprint),
                            id: *base,
                        })
                        .collect(),
                })
            }
            Archive::Older {
                archive,
                format,
                packed_bytes,
            } => {
                let stored_name = archive.stored_name().map(text::decode);
                let (packed_bytes, original_bytes) =
                    match packed_bytes.zip(archive.original_bytes()) {
                        Some(known) => known,
                        None => {
                            // Nothing is written to disk, so the size needs no limit.
                            let sizes = archive.restore(io::sink(), Some(u64::MAX))?;
                            (sizes.packed_bytes, sizes.original_bytes)
                        }
                    };
                Ok(Self {
                    path,
                    packed_bytes,
                    original_bytes,
                    format: format.name(),
                    version: None,
                    members: None,
                    chunks: None,
                    methods: vec![Method::Huffman.to_string()],
                    stored_name,
                    bases: Vec::new(),
                })
            }
        }
    }

    fn to_row(&self, input: &Input) -> String {
        let (mut format, mut file) = (self.format.to_owned(), input.name());
        format.extend(self.version.map(|version| format!(" v{version}")));
        if let Some(name) = &self.stored_name {
            file += &format!(" (stored name: {})", text::escape(name.as_bytes()));
        }
        for base in &self.bases {
            file += &format!(" (needs a base of {})", base.id);
        }
        let methods = self.methods.join("+");
        row(
            self.packed_bytes,
            self.original_bytes,
            [&format, &methods, &file],
        )
    }

    /// JSON allows some characters that a terminal would interpret, so this escapes them as well.
    fn to_json(&self) -> Result<String> {
        let mut line = String::new();
        for c in serde_json::to_string(self)?.chars() {
            if text::is_invisible(c) {
                line += &format!("\\u{:04x}", u32::from(c));
            } else {
                line.push(c);
            }
        }
        Ok(line)
    }
}

fn row(packed: u64, original: u64, [format, method, file]: [&str; 3]) -> String {
    let ratio = text::percent(packed, original);
    columns([
        &text::size(packed),
        &text::size(original),
        &ratio,
        format,
        method,
        file,
    ])
}

fn columns([packed, original, ratio, format, method, file]: [&str; 6]) -> String {
    format!("{packed:>10}  {original:>10}  {ratio:>7}  {format:<10}  {method:<14}  {file}")
}

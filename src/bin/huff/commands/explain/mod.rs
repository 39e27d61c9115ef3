//! `huff explain`: shows the Huffman code, its tree and the compressed size, as text, SVG or JSON.

mod json;
mod phrases;
mod svg;
mod terminal;
mod trie;
mod verdict;

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, bail};
use huff::Explanation;

use crate::args::{ExplainArgs, InputArgs};
use crate::input::source::Source;
use crate::input::{self, Input};
use crate::messages::progress::Progress;
use crate::messages::{UsageError, without_zip_hint};
use crate::names;
use crate::os::stdio;
use crate::output::{Attributes, Output, Policy};

pub(crate) fn run(args: &ExplainArgs) -> Result<()> {
    let svg_to_stdout = args.svg.as_deref().is_some_and(names::is_dash);
    if svg_to_stdout && args.json {
        bail!(UsageError(
            "--json and --svg - cannot both write to standard output".into()
        ));
    }
    let input = find_input(args.file.as_deref()).map_err(without_zip_hint)?;
    let svg_path = args.svg.as_deref().filter(|_| !svg_to_stdout);
    let explanation = analyse(&input, svg_path, args.force).with_context(|| input.name())?;
    stdio::print(if svg_to_stdout {
        svg::render(&explanation)
    } else if args.json {
        json::render(&explanation)?
    } else {
        terminal::render(&explanation, &input.name(), args.all)
    })
}

fn find_input(file: Option<&Path>) -> Result<Input> {
    let args = InputArgs {
        files: file.map(Path::to_owned).into_iter().collect(),
        ..InputArgs::default()
    };
    // Without -r or --files-from, there is exactly one input.
    input::gather(&args, input::Wanted::Any)?.remove(0)
}

/// Reads the input, and saves its picture if `svg_path` is given.
fn analyse(input: &Input, svg_path: Option<&Path>, force: bool) -> Result<Explanation> {
    let progress = Progress::new(io::stderr().is_terminal(), input.size);
    let source = Source::open(input, &progress)?;
    let attributes = Attributes::of_source(&source);
    let policy = Policy {
        force,
        private: input.is_private(),
        ..Policy::default()
    };
    // Report a bad path before reading the input, because a pipe cannot be read again.
    let picture = svg_path
        .map(|path| Output::sole(path, [input], &policy))
        .transpose()?;
    let explanation = huff::explain(source)?;
    if let Some(picture) = picture {
        picture.write_whole(svg::render(&explanation).as_bytes(), attributes.as_ref())?;
    }
    Ok(explanation)
}

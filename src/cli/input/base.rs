//! The file that `--base` names.

use std::fs::{File, Metadata};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::cli::input::Inputs;
use crate::cli::messages::text;
use crate::cli::system::identity::FileId;
use crate::cli::system::stdio;

/// Opened once for the whole run. Both fields are `None` if there is no base.
#[derive(Default)]
pub(crate) struct BaseFile {
    pub(crate) base: Option<huff::Base>,
    pub(crate) id: Option<FileId>,
    name: String,
}

impl BaseFile {
    /// It also takes the base out of the `inputs` that `-r` has found.
    pub(crate) fn open(path: Option<&Path>, inputs: &mut Inputs) -> Result<Self> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let name = text::path(path);
        let open = |file: File| {
            let metadata = file.metadata()?;
            ensure!(!metadata.is_dir(), "it is a folder");
            ensure!(
                !is_pipe_of_an_input(&metadata, inputs),
                "it is also an input, and a pipe can be read only once"
            );
            Ok((FileId::of(&file, &metadata), huff::Base::open(file)?))
        };
        let opened = stdio::open(path).map_err(Into::into).and_then(open);
        let (id, base) = opened.with_context(|| format!("{name}: cannot read the base"))?;
        inputs.retain(|input| {
            !input
                .as_ref()
                .is_ok_and(|input| input.depth > 0 && id.is_some() && input.id == id)
        });
        Ok(Self {
            base: Some(base),
            id,
            name,
        })
    }

    /// Puts the name of the base, or the flag that gives one, into an error that the base has caused.
    pub(crate) fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        match error.downcast_ref() {
            Some(huff::Error::Base(fault)) => anyhow::Error::msg(self.describe(*fault)),
            _ => error,
        }
    }

    pub(crate) fn describe(&self, fault: huff::BaseFault) -> String {
        match self.base {
            Some(_) => format!("{}: {fault}", self.name),
            None => format!("{fault} (name it with --base)"),
        }
    }
}

#[cfg(unix)]
fn is_pipe_of_an_input(base: &Metadata, inputs: &Inputs) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let is_base = |input: &super::Input| {
        let metadata = input
            .path
            .as_ref()
            .map_or_else(|| stdio::stdin()?.metadata(), std::fs::metadata);
        metadata.is_ok_and(|input| (input.dev(), input.ino()) == (base.dev(), base.ino()))
    };
    base.file_type().is_fifo() && inputs.iter().flatten().any(is_base)
}

/// Standard input has no name there.
#[cfg(not(unix))]
fn is_pipe_of_an_input(_base: &Metadata, _inputs: &Inputs) -> bool {
    false
}

//! Chooses the output path for each input.

use std::ffi::OsString;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;

use super::{Converter, goes_to_stdout};
use crate::batch::Worker;
use crate::input::Input;
use crate::input::source::Source;
use crate::messages::hinted;
use crate::names;
use crate::os::lock;
use crate::output::{Attributes, Target};

/// The metadata that an output inherits from its input.
pub(in crate::commands) struct SourceMetadata {
    /// The state of a regular input before it was read.
    pub(super) before: Option<Metadata>,
    pub(super) attributes: Option<Attributes>,
    /// The modification time for the output: the input's, unless `-N` selects a stored time.
    pub(in crate::commands) modified: Option<SystemTime>,
}

impl Converter<'_> {
    /// The metadata for the output of `input`, which has been opened as `source`.
    pub(in crate::commands) fn source_metadata(
        &self,
        input: &Input,
        source: &Source,
    ) -> SourceMetadata {
        let metadata = source.metadata();
        SourceMetadata {
            before: metadata.cloned(),
            attributes: (!goes_to_stdout(self.args, input))
                .then(|| Attributes::of_source(source))
                .flatten(),
            modified: metadata.and_then(|metadata| metadata.modified().ok()),
        }
    }

    /// Chooses and reserves the output.
    pub(super) fn place(
        &self,
        input: &Input,
        name: Option<OsString>,
        source: &mut SourceMetadata,
        worker: &Worker,
    ) -> Result<Target> {
        let target = if goes_to_stdout(self.args, input) {
            Target::stdout()?
        } else if let Some(path) = &self.args.output {
            Target::named(path)?
        } else {
            let path = self.derive_path(input, name, source)?;
            let wait = || worker.wait_for_earlier_inputs();
            return self.claims.claim(&path, input.id, wait);
        };
        self.claims.ensure_not_an_input(&target, input.id)?;
        Ok(target)
    }

    /// Builds the path for an output that the command line does not name, and creates its folder.
    fn derive_path(
        &self,
        input: &Input,
        name: Option<OsString>,
        source: &mut SourceMetadata,
    ) -> Result<PathBuf> {
        let Some(name) = name else {
            let lacks = if input.path.is_some() {
                "known suffix"
            } else {
                "name"
            };
            return Err(hinted(
                format!("has no {lacks}, so the output's name cannot be derived from it"),
                "name the output with -o, or use -c",
            ));
        };
        let path = self.folder_for(input).join(name);
        if self.args.output_dir.is_some() {
            let original = input.path.as_deref().map(names::folder_of);
            let claim = |folder: &Path| self.claims.claim_name(folder).map(drop);
            let protection = lock(&self.folders).prepare(
                names::folder_of(&path),
                original,
                input.depth,
                &claim,
            )?;
            source.attributes = source
                .attributes
                .take()
                .map(|attributes| protection.narrow(attributes));
        }
        Ok(path)
    }

    fn folder_for(&self, input: &Input) -> PathBuf {
        let folder = input
            .path
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""));
        let Some(output_dir) = &self.args.output_dir else {
            return folder.to_owned();
        };
        let above = folder
            .iter()
            .count()
            .saturating_sub(input.depth.saturating_sub(1));
        let mut mirrored = output_dir.clone();
        mirrored.extend(folder.iter().skip(above));
        mirrored
    }
}

//! Encodes a section in the forms that need neither LZ77 nor a base: as one array, as planes, as
//! predicted values, or stored.

use crate::block::{ArrayEncoder, ByteUsage, Counting};
use crate::format::planes::Layout;
use crate::format::predictor::Predictor;
use crate::format::section::Form;
use crate::level::Settings;
use crate::platform::cpu::Kernel;
use crate::transform::planes::{self, Detected, Planes};
use crate::transform::predict::Predictions;
use crate::transform::sample::is_short_text;
use crate::transform::table::{Parts, TableEncoder};

/// The form that the encoder intends for a section, with its parameters.
pub(super) enum Plan {
    Bytes,
    Planes(Layout),
    Predicted(Predictor),
    /// The parameters are in [`FormEncoder::parts`].
    Table,
}

impl Plan {
    pub(super) fn form(&self) -> Form {
        match self {
            Self::Bytes => Form::Huffman,
            Self::Planes(_) => Form::Planes,
            Self::Predicted(_) => Form::Predicted,
            Self::Table => Form::Table,
        }
    }
}

impl From<Detected> for Plan {
    fn from(detected: Detected) -> Self {
        detected.layout.map_or(Self::Bytes, Self::Planes)
    }
}

pub(super) struct FormEncoder {
    pub(super) kernel: Kernel,
    pub(super) arrays: ArrayEncoder,
    planes: Planes,
    pub(super) predictions: Predictions,
    pub(super) parts: Parts,
    tables: TableEncoder,
}

impl FormEncoder {
    pub(super) fn new(kernel: Kernel, settings: &Settings) -> Self {
        Self {
            kernel,
            arrays: ArrayEncoder::new(kernel),
            planes: Planes::new(kernel),
            predictions: Predictions::new(kernel),
            parts: Parts::default(),
            tables: TableEncoder::new(kernel, settings.parser.and(Some(settings.base_parser))),
        }
    }

    pub(super) fn detect(&mut self, section: &[u8]) -> Detected {
        planes::detect(&mut self.planes, section)
    }

    /// Appends `section` encoded by `plan`.
    pub(super) fn write(&mut self, plan: &Plan, section: &[u8], out: &mut Vec<u8>) {
        let (arrays, counting) = (&mut self.arrays, Counting::quick(section.len()));
        arrays.usage = ByteUsage::default();
        match plan {
            Plan::Bytes if is_short_text(section) => arrays.encode(section, counting, out),
            Plan::Bytes => arrays.encode(section, Counting::quick_binary(section.len()), out),
            Plan::Planes(layout) => self.planes.encode(*layout, section, arrays, counting, out),
            Plan::Predicted(predictor) => self
                .predictions
                .encode(predictor, section, arrays, counting, out),
            Plan::Table => self.tables.encode(&self.parts, section, arrays, out),
        }
    }

    /// Like [`write`](Self::write), but stores the section if the plan does not make it smaller.
    pub(super) fn encode(&mut self, plan: &Plan, section: &[u8], out: &mut Vec<u8>) -> Form {
        let start = out.len();
        self.write(plan, section, out);
        if store_unless_smaller(section, out, start) {
            Form::Stored
        } else {
            plan.form()
        }
    }
}

/// Replaces the body in `out[start..]` by `original`, unless the body and the field that holds its
/// size are together smaller. Returns whether the body was replaced.
pub(super) fn store_unless_smaller(original: &[u8], out: &mut Vec<u8>, start: usize) -> bool {
    let body_len = out.len() - start;
    let size_field = body_len.max(1).ilog2() as usize / 7 + 1;
    let is_stored = body_len + size_field >= original.len();
    if is_stored {
        out.truncate(start);
        out.extend_from_slice(original);
    }
    is_stored
}

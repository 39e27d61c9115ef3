//! Decodes a section in any form that needs no base, including LZ77.

use crate::block::ArrayDecoder;
use crate::error::Damage;
use crate::format::cursor::Cursor;
use crate::format::section::Form;
use crate::platform::cpu::Kernel;
use crate::transform::lz77::LzDecoder;
use crate::transform::planes::Planes;
use crate::transform::predict::Predictions;
use crate::transform::table::TableDecoder;

pub(super) struct FormDecoder {
    kernel: Kernel,
    pub(super) arrays: ArrayDecoder,
    planes: Planes,
    lz: LzDecoder,
    predictions: Predictions,
    /// `None` while a table is being decoded, because its columns use the other decoders.
    tables: Option<TableDecoder>,
}

impl FormDecoder {
    pub(super) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            arrays: ArrayDecoder::new(kernel),
            planes: Planes::new(kernel),
            lz: LzDecoder::new(kernel),
            predictions: Predictions::new(kernel),
            tables: Some(TableDecoder::default()),
        }
    }

    /// Decodes an inner section into `window[start..]`. It starts with a byte that names its form,
    /// which can be any but a table.
    pub(super) fn decode_tagged(
        &mut self,
        body: &mut Cursor<'_>,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        match Form::from_byte(body.byte()?)? {
            Form::Table => Err(Damage::Unknown {
                field: "section form",
                value: Form::Table as u8,
            }),
            form => self.decode(form, body, window, start),
        }
    }

    pub(super) fn decode(
        &mut self,
        form: Form,
        body: &mut Cursor<'_>,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let section = &mut window[start..];
        match form {
            Form::Stored => body.copy_stored(section),
            Form::Huffman => self.arrays.decode(body, section),
            Form::Planes => self.planes.decode(body, &mut self.arrays, section),
            Form::Lz77 => self.lz.decode(body, &mut self.arrays, window, start),
            Form::Predicted => self.predictions.decode(body, &mut self.arrays, section),
            Form::Table => {
                let mut tables = self.tables.take().expect("an inner section is no table");
                let result = tables.decode(
                    self.kernel,
                    body,
                    &mut |body, column| self.decode_tagged(body, column, 0),
                    section,
                );
                self.tables = Some(tables);
                result
            }
        }
    }
}

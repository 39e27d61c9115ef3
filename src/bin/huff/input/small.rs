//! Zips and unzips a small file in one piece, in memory that each thread keeps from file to file.
//!
//! [`huff::zip`] and [`huff::unzip`] allocate their buffers and tables anew on every call, which
//! takes longer than coding a few kilobytes. The functions here give the same results as those two,
//! and call them for every input that is large or unusual.

use std::cell::RefCell;
use std::io::{Cursor, Read, Write};

use huff::{Base, BaseId, Compressor, Decompressor, Error, Level, Sizes, UnzipOptions, ZipOptions};

/// A larger file has several chunks at level 1, and so can use several threads.
const MAX_INPUT_BYTES: u64 = 512 << 10;

/// An archive that expands to more than this is unzipped chunk by chunk, which touches less memory.
const MAX_RESTORED_BYTES: u64 = 512 << 10;

#[derive(Default)]
struct Memory {
    input: Vec<u8>,
    output: Vec<u8>,
    /// Each coder is kept with the settings that it was made for.
    compressor: Option<((Level, Option<BaseId>), Compressor)>,
    decompressor: Option<(Option<BaseId>, Decompressor)>,
}

thread_local! {
    static MEMORY: RefCell<Memory> = RefCell::default();
}

/// Like [`huff::zip`]. `size` is the expected size of `input`, if it is a regular file.
pub(crate) fn zip(
    mut input: impl Read + Send,
    size: Option<u64>,
    output: impl Write + Send,
    options: &ZipOptions,
) -> huff::Result<Sizes> {
    let is_usual = options.origin.is_none() && !options.rsyncable;
    MEMORY.with_borrow_mut(|memory| {
        let (data, is_whole) = read(&mut input, size.filter(|_| is_usual), &mut memory.input)?;
        if !is_whole {
            return huff::zip(data.chain(input), output, options);
        }
        let settings = (options.level, options.base.as_ref().map(Base::id));
        memory.compressor.take_if(|(kept, _)| *kept != settings);
        let (_, compressor) = memory.compressor.get_or_insert_with(|| {
            let new = Compressor::new(options.level);
            (
                settings,
                with_base(new, &options.base, Compressor::with_base),
            )
        });
        compressor.compress_into(data, &mut memory.output);
        write(output, &memory.output)?;
        Ok(sizes(data, &memory.output))
    })
}

/// Like [`huff::unzip`]. `size` is the expected size of `input`, if it is a regular file.
pub(crate) fn unzip(
    mut input: impl Read + Send,
    size: Option<u64>,
    output: impl Write + Send,
    options: &UnzipOptions,
) -> huff::Result<Sizes> {
    MEMORY.with_borrow_mut(|memory| {
        let (packed, is_whole) = read(&mut input, size, &mut memory.input)?;
        let base_id = options.base.as_ref().map(Base::id);
        memory.decompressor.take_if(|(kept, _)| *kept != base_id);
        let (_, decompressor) = memory.decompressor.get_or_insert_with(|| {
            let new = Decompressor::new();
            (
                base_id,
                with_base(new, &options.base, Decompressor::with_base),
            )
        });
        let restored = &mut memory.output;
        let limit = MAX_RESTORED_BYTES.min(options.max_size.unwrap_or(u64::MAX));
        if is_whole
            && huff::list(Cursor::new(packed)).is_ok_and(|all| all.sizes.original_bytes <= limit)
            && decompressor.decompress_into(packed, restored).is_ok()
        {
            write(output, restored)?;
            return Ok(sizes(restored, packed));
        }
        // After a failure, this writes the intact start of the data, and reports the error.
        huff::unzip(packed.chain(input), output, options)
    })
}

/// Calls `add` to give `base` to `coder`, if there is a base.
fn with_base<T>(coder: T, base: &Option<Base>, add: fn(T, Base) -> T) -> T {
    match base {
        Some(base) => add(coder, base.clone()),
        None => coder,
    }
}

/// Reads `input` if its `size` is small. Returns the bytes read, and whether they are all of it.
/// More may follow if the file has grown, or if it reports a size of 0, as the files in `/proc` do.
fn read<'a>(
    input: &mut impl Read,
    size: Option<u64>,
    buffer: &'a mut Vec<u8>,
) -> huff::Result<(&'a [u8], bool)> {
    let room = size
        .filter(|&size| size < MAX_INPUT_BYTES)
        .map_or(0, |size| size as usize + 1);
    if buffer.len() < room {
        *buffer = vec![0; room.next_power_of_two()];
    }
    let mut filled = 0;
    while filled < room
        && let count @ 1.. = input.read(&mut buffer[filled..room]).map_err(Error::Read)?
    {
        filled += count;
    }
    Ok((&buffer[..filled], filled < room))
}

fn write(mut output: impl Write, bytes: &[u8]) -> huff::Result<()> {
    output
        .write_all(bytes)
        .and_then(|()| output.flush())
        .map_err(Error::Write)
}

fn sizes(original: &[u8], packed: &[u8]) -> Sizes {
    let mut sizes = Sizes::default();
    (sizes.original_bytes, sizes.packed_bytes) = (original.len() as u64, packed.len() as u64);
    sizes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_size_changes_nothing() {
        let data = b"a file that grew or shrank after it was opened. ".repeat(100);
        for level in [Level::FAST, Level::BEST] {
            let (options, packed) = (
                ZipOptions::default().with_level(level),
                huff::compress(&data, level),
            );
            for size in [0, 10, packed.len(), data.len() - 1, data.len(), 100_000] {
                let (size, mut zipped, mut unzipped) = (Some(size as u64), Vec::new(), Vec::new());
                let sizes = zip(&data[..], size, &mut zipped, &options).unwrap();
                assert_eq!(
                    unzip(&packed[..], size, &mut unzipped, &UnzipOptions::default()).unwrap(),
                    sizes
                );
                assert_eq!((&zipped, &unzipped), (&packed, &data));
            }
        }
    }
}

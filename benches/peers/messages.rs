//! Many small messages through reusable contexts, against zstd's.

#![allow(unsafe_code)]

use anyhow::{Result, ensure};
use huff::{Compressor, Decompressor, Level};
use zstd_sys::{
    ZSTD_CCtx, ZSTD_DCtx, ZSTD_compressCCtx, ZSTD_createCCtx, ZSTD_createDCtx, ZSTD_decompressDCtx,
    ZSTD_freeCCtx, ZSTD_freeDCtx,
};

use crate::inputs::Inputs;
use crate::timing::{race, seconds};

const LEN: usize = 1000;
const MESSAGES: usize = 10_000;
const ROUNDS: usize = 21;

/// One of the two codecs. Each method replaces the content of `to`.
trait Contexts {
    fn compress(&mut self, from: &[u8], to: &mut Vec<u8>);
    fn decompress(&mut self, from: &[u8], to: &mut Vec<u8>);
}

impl Contexts for (Compressor, Decompressor) {
    fn compress(&mut self, from: &[u8], to: &mut Vec<u8>) {
        self.0.compress_into(from, to);
    }

    fn decompress(&mut self, from: &[u8], to: &mut Vec<u8>) {
        self.1.decompress_into(from, to).expect("huff wrote it");
    }
}

/// Level 1, with zstd's default of no checksum.
struct Zstd(*mut ZSTD_CCtx, *mut ZSTD_DCtx);

impl Zstd {
    fn new() -> Self {
        // SAFETY: these take no arguments.
        let (compressor, decompressor) = unsafe { (ZSTD_createCCtx(), ZSTD_createDCtx()) };
        assert!(!compressor.is_null() && !decompressor.is_null());
        Self(compressor, decompressor)
    }
}

impl Contexts for Zstd {
    fn compress(&mut self, from: &[u8], to: &mut Vec<u8>) {
        to.resize(2 * LEN, 0);
        // SAFETY: the context is alive, and each pointer comes with its true length.
        let len = unsafe {
            ZSTD_compressCCtx(
                self.0,
                to.as_mut_ptr().cast(),
                to.len(),
                from.as_ptr().cast(),
                from.len(),
                1,
            )
        };
        to.truncate(len);
    }

    fn decompress(&mut self, from: &[u8], to: &mut Vec<u8>) {
        to.resize(LEN, 0);
        // SAFETY: the context is alive, and each pointer comes with its true length.
        let len = unsafe {
            ZSTD_decompressDCtx(
                self.1,
                to.as_mut_ptr().cast(),
                to.len(),
                from.as_ptr().cast(),
                from.len(),
            )
        };
        to.truncate(len);
    }
}

impl Drop for Zstd {
    fn drop(&mut self) {
        // SAFETY: `new` made both contexts, and they are freed only here.
        unsafe { (ZSTD_freeCCtx(self.0), ZSTD_freeDCtx(self.1)) };
    }
}

pub(crate) fn print(inputs: &Inputs) -> Result<()> {
    println!("\n## Messages of {LEN} bytes, in reusable contexts\n");
    let parts: Vec<_> = inputs
        .files
        .iter()
        .flat_map(|file| file.bytes.chunks(LEN))
        .collect();
    let messages: Vec<_> = (0..MESSAGES)
        .map(|index| parts[index * parts.len() / MESSAGES])
        .collect();
    let mut codecs: [Box<dyn Contexts>; 2] = [
        Box::new((Compressor::new(Level::FAST), Decompressor::new())),
        Box::new(Zstd::new()),
    ];
    let mut packed = [(); 2].map(|()| vec![Vec::new(); MESSAGES]);
    let mut restored = packed.clone();
    let times = race(ROUNDS, 4, |contender| {
        let (codec, packed) = (&mut codecs[contender % 2], &mut packed[contender % 2]);
        seconds(|| {
            for (index, packed) in packed.iter_mut().enumerate() {
                match contender {
                    ..2 => codec.compress(messages[index], packed),
                    _ => codec.decompress(packed, &mut restored[contender % 2][index]),
                }
            }
            Ok(())
        })
    })?;
    ensure!(
        restored.iter().all(|restored| *restored == messages),
        "a message did not come back"
    );

    println!(
        "| Level 1 of | Share | Compressed a second | Over zstd | Restored a second | Over zstd |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (codec, name) in ["huff", "zstd"].into_iter().enumerate() {
        let share = packed[codec].concat().len() as f64 / messages.concat().len() as f64;
        print!("| {name} | {:.1}% |", 100.0 * share);
        for pair in times.chunks(2) {
            print!(
                " {:.0} | {:.2}× |",
                MESSAGES as f64 / pair[codec].median(),
                pair[codec].speed_over(&pair[1])
            );
        }
        println!();
    }
    Ok(())
}

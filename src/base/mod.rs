//! A *base*: a file that both sides have, and that the input resembles.
//!
//! | Module | For | Finds |
//! |---|---|---|
//! | [`counterparts`] | Numbers | Each value's counterpart, for [`differences`] to subtract |
//! | [`copies`] | New versions | Long stretches that the base holds too |
//! | [`records`] | Short inputs, with a small base | Short matches, and codes to write them in |
//!
//! Each section names the bytes that it uses, so chunks stay independent, and only the encoder needs an
//! index. That is built when a section first asks for it, and then shared by all threads and inputs.

pub(crate) mod copies;
pub(crate) mod counterparts;
pub(crate) mod differences;
pub(crate) mod records;

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};

use crc32fast::Hasher;

use crate::{BaseFault, BaseId};

/// A base up to this size is *small*: it is held in memory, and its fingerprint covers all of it.
const MAX_SMALL_LEN: u64 = 1 << 20;

/// The fingerprint of a larger base covers this many samples, which take as many bytes together.
const SAMPLES: u64 = 256;

/// The most that is read from a base that cannot be sought in.
const MAX_PIPED_LEN: u64 = 64 << 20;

/// A file that is like the input: an earlier version, the model before its fine-tuning, or a
/// dictionary from [`train`](crate::train). Decompressing needs the very same one.
///
/// Clones share all their memory, so one base serves any number of calls and threads.
///
/// ```
/// use huff::{Base, UnzipOptions, ZipOptions};
///
/// let old = "The first draft, which goes on for quite some time before it ends.";
/// let (base, new) = (Base::from(old.as_bytes().to_vec()), old.replace("first", "second"));
/// let (mut packed, mut restored) = (Vec::new(), Vec::new());
/// huff::zip(new.as_bytes(), &mut packed, &ZipOptions::default().with_base(base.clone()))?;
/// huff::unzip(&packed[..], &mut restored, &UnzipOptions::default().with_base(base))?;
/// assert!(packed.len() < 40 && restored == new.as_bytes());
/// # Ok::<(), huff::Error>(())
/// ```
#[derive(Clone)]
pub struct Base(Arc<Shared>);

struct Shared {
    store: Store,
    id: BaseId,
    block_index: OnceLock<Result<copies::BlockIndex, BaseFault>>,
    sign_index: OnceLock<Result<counterparts::SignIndex, BaseFault>>,
    codes: OnceLock<records::Codes>,
    chains: OnceLock<records::Chains>,
}

enum Store {
    Memory(Vec<u8>),
    File(File),
}

impl Base {
    /// Takes all of `file` as a base. A large one is read only where it is needed, so it must not
    /// change while it is in use. A pipe is read whole, up to 64 MiB.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is a longer pipe.
    pub fn open(mut file: File) -> io::Result<Self> {
        if let Ok(len) = file.seek(SeekFrom::End(0)) {
            if len > MAX_SMALL_LEN {
                return Self::new(Store::File(file), len);
            }
            file.rewind()?;
        }
        let mut bytes = Vec::new();
        if file.take(MAX_PIPED_LEN + 1).read_to_end(&mut bytes)? as u64 > MAX_PIPED_LEN {
            return Err(io::Error::new(
                io::ErrorKind::NotSeekable,
                "a base of over 64 MiB must be a file, not a pipe",
            ));
        }
        Ok(bytes.into())
    }

    /// What an archive records of its base.
    pub fn id(&self) -> BaseId {
        self.0.id
    }

    fn new(store: Store, len: u64) -> io::Result<Self> {
        let (count, sample_len) = if len > MAX_SMALL_LEN {
            (SAMPLES, MAX_SMALL_LEN / SAMPLES)
        } else {
            (1, len)
        };
        let (mut crc, mut sample) = (Hasher::new(), vec![0; sample_len as usize]);
        for index in 0..count {
            store.read((len - sample_len) / (SAMPLES - 1) * index, &mut sample)?;
            crc.update(&sample);
        }
        Ok(Self(Arc::new(Shared {
            store,
            id: BaseId {
                bytes: len,
                fingerprint: crc.finalize(),
            },
            block_index: OnceLock::new(),
            sign_index: OnceLock::new(),
            codes: OnceLock::new(),
            chains: OnceLock::new(),
        })))
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.id.bytes
    }

    /// All the bytes of a small base.
    pub(crate) fn if_small(&self) -> Option<&[u8]> {
        match &self.0.store {
            Store::Memory(bytes) if self.len() <= MAX_SMALL_LEN => Some(bytes),
            _ => None,
        }
    }

    /// Fills `out` from `offset`, where the base must have that many bytes.
    pub(crate) fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BaseFault> {
        self.0
            .store
            .read(offset, out)
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => BaseFault::Changed,
                kind => BaseFault::Unreadable(kind),
            })
    }
}

impl From<Vec<u8>> for Base {
    fn from(bytes: Vec<u8>) -> Self {
        let len = bytes.len() as u64;
        Self::new(Store::Memory(bytes), len).expect("memory can always be read")
    }
}

impl fmt::Debug for Base {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Base").field(&self.id()).finish()
    }
}

/// Fails unless a member that `needs` some base, or none, can be decoded with the `given` one.
pub(crate) fn check(needs: Option<BaseId>, given: Option<&Base>) -> Result<(), BaseFault> {
    match (needs, given.map(Base::id)) {
        (Some(needed), None) => Err(BaseFault::Missing { needed }),
        (Some(needed), Some(given)) if needed != given => Err(BaseFault::Wrong { needed, given }),
        _ => Ok(()),
    }
}

impl Store {
    /// Each read names its offset, so threads need not take turns.
    fn read(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => {
                out.copy_from_slice(&bytes[offset as usize..][..out.len()]);
                Ok(())
            }
            #[cfg(unix)]
            Self::File(file) => std::os::unix::fs::FileExt::read_exact_at(file, out, offset),
            #[cfg(windows)]
            Self::File(file) => {
                match std::os::windows::fs::FileExt::seek_read(file, out, offset)? {
                    count if count == out.len() => Ok(()),
                    0 => Err(io::ErrorKind::UnexpectedEof.into()),
                    count => self.read(offset + count as u64, &mut out[count..]),
                }
            }
            #[cfg(not(any(unix, windows)))]
            Self::File(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

/// Spreads the bits of `value` over the top of the result.
fn mix(value: u64) -> u64 {
    value.wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The slot of `hash` in a table of `len` slots.
fn slot(hash: u64, len: usize) -> usize {
    (((hash >> 32) * len as u64) >> 32) as usize
}

/// The first 8 of `bytes`.
fn eight(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(*bytes.first_chunk().expect("callers leave 8 bytes"))
}

/// How many bytes at the start of `a` and `b` are equal.
fn common_start(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole
        + a[whole..]
            .iter()
            .zip(&b[whole..])
            .take_while(|(a, b)| a == b)
            .count()
}

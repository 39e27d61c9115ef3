//! Compression against a *base*: a file that resembles the input, and that both the encoder and the
//! decoder have.
//!
//! | Module | For | Finds |
//! |---|---|---|
//! | [`ranges`] | Numbers | The matching ranges of the base, which [`differences`] subtracts |
//! | [`copies`] | New versions | Byte ranges that also occur in the base |
//! | [`records`] | Short inputs, with a small base | Short matches, and their Huffman codes |
//!
//! A *part* is a range of a section that uses the base. Its *base range* is the range of the base
//! that it uses. Each section lists its parts, so chunks stay independent and only the encoder
//! needs an index of the base. An index is built when a section first needs it. All threads and
//! inputs then share it.

pub(crate) mod copies;
pub(crate) mod differences;
pub(crate) mod list;
pub(crate) mod ranges;
pub(crate) mod records;
mod tiles;
pub(crate) mod window;

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crc32fast::Hasher;

use crate::error::BaseFault;
use crate::format::base::BaseId;
use crate::format::limits::{FINGERPRINT_SAMPLES, MAX_SMALL_BASE_LEN};
use crate::format::record::Codes;
use crate::platform::zeroed;

/// The size limit for a base that does not support seeking, and must therefore be held in memory.
const MAX_PIPED_LEN: u64 = 64 << 20;

/// A file that resembles the input: an earlier version, the model before its fine-tuning, or a
/// dictionary from [`train`](crate::train). Decompressing needs exactly the same file.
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
pub struct Base {
    shared: Arc<Shared>,
    fallback: Option<Arc<Base>>,
}

struct Shared {
    store: Store,
    id: BaseId,
    saved_bytes: AtomicU64,
    /// The content of a [`Store::File`], once [`Base::load`] has loaded it.
    loaded: OnceLock<Result<Vec<u8>, BaseFault>>,
    copy_indexes: copies::Indexes,
    sign_index: OnceLock<Result<ranges::SignIndex, BaseFault>>,
    codes: OnceLock<Codes>,
    chains: OnceLock<records::Chains>,
}

enum Store {
    Memory(Vec<u8>),
    File(File),
}

impl Base {
    /// Uses the whole of `file` as a base.
    ///
    /// A large file is read only where it is needed, so it must not change while the base is in
    /// use. If one of those reads fails, open the base again. A pipe is read into memory, up to 64
    /// MiB.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or is a pipe with more than 64 MiB.
    pub fn open(mut file: File) -> io::Result<Self> {
        if let Ok(len) = file.seek(SeekFrom::End(0)) {
            if len > MAX_SMALL_BASE_LEN {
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

    /// The size and fingerprint by which an archive identifies this base.
    pub fn id(&self) -> BaseId {
        self.shared.id
    }

    /// Only for the `huff` command; not part of the API. A member that needs another base than this
    /// one may then use `fallback`, or the fallback of that. Compression ignores the fallback.
    #[doc(hidden)]
    #[must_use]
    pub fn with_fallback(self, fallback: Option<Self>) -> Self {
        let fallback = fallback.map(Arc::new);
        Self { fallback, ..self }
    }

    /// Only for the `huff` command; not part of the API. Estimates how many bytes this base and its
    /// clones have saved so far.
    #[doc(hidden)]
    pub fn saved_bytes(&self) -> u64 {
        self.shared.saved_bytes.load(Ordering::Relaxed)
    }

    pub(crate) fn record_saving(&self, bytes: usize) {
        self.shared
            .saved_bytes
            .fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// This base or one of its fallbacks, whichever is `needed`.
    pub(crate) fn find(&self, needed: BaseId) -> Result<&Self, BaseFault> {
        let mut all = std::iter::successors(Some(self), |base| base.fallback.as_deref());
        let given = self.id();
        all.find(|base| base.id() == needed)
            .ok_or(BaseFault::Wrong { needed, given })
    }

    fn new(store: Store, len: u64) -> io::Result<Self> {
        let is_small = len <= MAX_SMALL_BASE_LEN;
        let count = if is_small { 1 } else { FINGERPRINT_SAMPLES };
        let sample_len = len.min(MAX_SMALL_BASE_LEN) / count;
        let spacing = (len - sample_len) / (FINGERPRINT_SAMPLES - 1);
        let (mut crc, mut sample) = (Hasher::new(), vec![0; sample_len as usize]);
        for index in 0..count {
            store.read(spacing * index, &mut sample)?;
            crc.update(&sample);
        }
        let shared = Arc::new(Shared {
            store,
            id: BaseId {
                bytes: len,
                fingerprint: crc.finalize(),
            },
            saved_bytes: AtomicU64::new(0),
            loaded: OnceLock::new(),
            copy_indexes: copies::Indexes::default(),
            sign_index: OnceLock::new(),
            codes: OnceLock::new(),
            chains: OnceLock::new(),
        });
        Ok(Self {
            shared,
            fallback: None,
        })
    }

    pub(crate) fn len(&self) -> u64 {
        self.shared.id.bytes
    }

    /// All the bytes of the base, or `None` if it is longer than [`MAX_SMALL_BASE_LEN`].
    pub(crate) fn if_small(&self) -> Option<&[u8]> {
        self.in_memory()
            .filter(|_| self.len() <= MAX_SMALL_BASE_LEN)
    }

    #[inline]
    fn in_memory(&self) -> Option<&[u8]> {
        match &self.shared.store {
            Store::Memory(bytes) => Some(bytes),
            Store::File(_) => self.shared.loaded.get()?.as_deref().ok(),
        }
    }

    /// Loads a base that is a file into memory.
    fn load(&self) -> Result<(), BaseFault> {
        let loaded = self.shared.loaded.get_or_init(|| {
            let mut bytes = zeroed(self.len() as usize);
            self.read(0, &mut bytes).map(|()| bytes)
        });
        loaded.as_ref().map(drop).map_err(|&fault| fault)
    }

    /// The Huffman codes for records. `content` must be the result of [`Self::if_small`].
    fn codes(&self, content: &[u8]) -> &Codes {
        self.shared.codes.get_or_init(|| Codes::of(content))
    }

    /// Fills `out` with the bytes at `offset`. The range must lie within the base.
    pub(crate) fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BaseFault> {
        self.shared
            .store
            .read(offset, out)
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => BaseFault::Changed,
                kind => BaseFault::Unreadable {
                    kind,
                    os_error: error.raw_os_error(),
                },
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

impl Store {
    /// Reads at an explicit offset, so that threads can share the file without a lock.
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

/// The slot of `hash` in a table of `len` slots.
fn slot(hash: u64, len: usize) -> usize {
    (((hash >> 32) * len as u64) >> 32) as usize
}

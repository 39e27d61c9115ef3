//! Which instructions the hot loops may use. The choice is made once, at run time.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
#[cfg(target_arch = "aarch64")]
pub(crate) mod neon;
mod prefetch;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod witnesses;

use std::sync::LazyLock;

pub(crate) use prefetch::{prefetch, prefetch_address};
#[cfg(target_arch = "x86_64")]
pub(crate) use witnesses::{Avx2, Avx512, with_avx2, with_avx512};

#[cfg(target_arch = "aarch64")]
pub(crate) use witnesses::{Neon, with_neon};

use crate::{Error, Result};

/// A type that vectors may be loaded from and stored to: it has no padding, and any bits are valid.
#[cfg(target_arch = "x86_64")]
pub(crate) trait Integer: Copy {}

#[cfg(target_arch = "x86_64")]
const _: () = {
    impl Integer for u8 {}
    impl Integer for u32 {}
    impl Integer for u64 {}
};

/// The bytes that [`Kernel::common_start`] compares.
pub(crate) const COMPARED: usize = 32;

/// The hot loops for one kind of CPU. All kernels read and write the same bytes.
///
/// Where a kernel has no loop of its own for a job, it runs the portable one, compiled again with
/// the kernel's instructions: see [`Kernel::run`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kernel {
    /// Plain Rust, with only the instructions that every CPU of the target has.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
}

impl Kernel {
    /// The name of every kernel of this build, fastest first, and the kernel if this CPU runs it.
    pub(crate) fn all() -> impl Iterator<Item = (&'static str, Option<Self>)> {
        [
            #[cfg(target_arch = "x86_64")]
            ("avx512", Avx512::detect().map(Self::Avx512)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", Avx2::detect().map(Self::Avx2)),
            #[cfg(target_arch = "aarch64")]
            // The loops take lanes for little-endian, as all but a few embedded systems have them.
            (
                "neon",
                Neon::detect()
                    .filter(|_| cfg!(target_endian = "little"))
                    .map(Self::Neon),
            ),
            ("portable", Some(Self::Portable)),
        ]
        .into_iter()
    }

    /// Every kernel that this CPU runs, fastest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        Self::all().filter_map(|(_, kernel)| kernel)
    }

    /// The kernel that `HUFF_KERNEL` names, or else the fastest.
    pub(crate) fn chosen() -> Self {
        static CHOSEN: LazyLock<Kernel> = LazyLock::new(|| {
            let named = Kernel::requested().ok();
            named
                .or_else(|| Kernel::available().next())
                .unwrap_or(Kernel::Portable)
        });
        *CHOSEN
    }

    fn requested() -> Result<Self> {
        let wanted = std::env::var_os("HUFF_KERNEL").unwrap_or_default();
        let mut matching = Self::all().filter(|&(name, _)| wanted.is_empty() || wanted == name);
        matching.find_map(|(_, kernel)| kernel).ok_or_else(|| {
            let names: Vec<_> = Self::available().map(Self::name).collect();
            Error::Kernel {
                name: wanted.to_string_lossy().into(),
                available: names.join(", "),
            }
        })
    }

    fn name(self) -> &'static str {
        let entry = Self::all().find(|&(_, kernel)| kernel == Some(self));
        entry
            .expect("a kernel value exists only if the CPU runs it")
            .0
    }

    /// Runs plain Rust compiled for this kernel's instructions.
    ///
    /// Only inlined code is compiled again, so mark `work` and what it calls `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.run_knowing(
            #[inline(always)]
            |_| work(),
        )
    }

    /// As [`run`](Self::run), but `work` gets this kernel as a constant, free to branch on.
    #[inline(always)]
    pub(crate) fn run_knowing<T>(self, work: impl FnOnce(Self) -> T) -> T {
        #[inline(never)]
        fn plain<T>(work: impl FnOnce(Kernel) -> T) -> T {
            work(Kernel::Portable)
        }
        match self {
            Self::Portable => plain(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(witness) => witness.run(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(witness) => witness.run(work),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(witness) => witness.run(work),
        }
    }

    /// How many bytes at the start of `a` and `b` are equal. It has no branch.
    #[inline(always)]
    pub(crate) fn common_start(self, a: &[u8; COMPARED], b: &[u8; COMPARED]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self != Self::Portable {
            use std::arch::x86_64::*;
            // SAFETY: both witnesses prove AVX2, and each load is of one array.
            let equal = unsafe {
                let (a, b) = (
                    _mm256_loadu_si256(a.as_ptr().cast()),
                    _mm256_loadu_si256(b.as_ptr().cast()),
                );
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b))
            };
            return equal.trailing_ones() as usize;
        }
        let words = a.as_chunks().0.iter().zip(b.as_chunks().0);
        words.rfold(0, |after, (&a, &b)| {
            let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
            std::hint::select_unpredictable(
                difference == 0,
                8 + after,
                difference.trailing_zeros() as usize / 8,
            )
        })
    }

    /// The low `count` bits of `value`, where `count` is below 64.
    #[inline(always)]
    pub(crate) fn low_bits(self, value: u64, count: u32) -> u64 {
        match self {
            Self::Portable => value & ((1 << count) - 1),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => value & ((1 << count) - 1),
            // SAFETY: the feature lists of both witnesses include BMI2.
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) | Self::Avx512(_) => unsafe {
                std::arch::x86_64::_bzhi_u64(value, count)
            },
        }
    }
}

/// One bit for each of 64 indices, set where `holds`. It is written so that the compiler tests all at once.
#[inline(always)]
pub(crate) fn bits_where(holds: impl Fn(usize) -> bool) -> u64 {
    let mut flags = [0_u8; 64];
    for (index, flag) in flags.iter_mut().enumerate() {
        *flag = holds(index).into();
    }
    // The product gathers the lowest bit of each byte in its top byte.
    let gather = |eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags
        .as_chunks()
        .0
        .iter()
        .rfold(0, |bits, &eight| bits << 8 | gather(eight))
}

/// Names the kernel in use: `portable`, `avx2`, `avx512` or `neon`.
///
/// It is the fastest that the CPU runs, unless the environment variable `HUFF_KERNEL` names
/// another. Compressed bytes never depend on it.
///
/// # Errors
///
/// [`Error::Kernel`] if the variable names no kernel that this CPU runs. The other functions of
/// this crate then ignore it.
pub fn kernel_name() -> Result<&'static str> {
    Kernel::requested().map(|_| Kernel::chosen().name())
}

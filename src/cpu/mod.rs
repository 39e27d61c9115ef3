//! Which instructions the hot loops may use. The choice is made once, at run time.
//!
//! A token such as [`Avx512`] can only be made here, after the CPU has been asked. Holding one is
//! the proof that its instructions exist, which lets a safe function call into a kernel.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;

use std::sync::LazyLock;

use crate::{Error, Result};

/// One build of the hot loops. All of them read and write the same bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kernel {
    /// Plain Rust, for any CPU.
    Portable,
    /// The same source, compiled with shifts that leave the flags alone.
    #[cfg(target_arch = "x86_64")]
    Bmi2(Bmi2),
    /// The same source again. The compiler vectorizes planes, estimates and copies twice as wide.
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    /// Loops written for AVX-512 with VBMI2, and that source where there are none.
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

/// Declares a token from the one list of features that it both checks and enables.
macro_rules! token {
    ($name:ident: $($feature:tt),+) => {
        #[cfg(target_arch = "x86_64")]
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) struct $name(());

        #[cfg(target_arch = "x86_64")]
        impl $name {
            fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }

            #[inline(always)]
            fn run<T>(self, work: impl FnOnce(Kernel) -> T) -> T {
                $(#[target_feature(enable = $feature)])+
                fn enabled<T>(token: $name, work: impl FnOnce(Kernel) -> T) -> T {
                    work(Kernel::$name(token))
                }
                // SAFETY: `detect` made this token after it found every feature enabled above.
                unsafe { enabled(self, work) }
            }
        }
    };
}

token!(Bmi2: "bmi1", "bmi2", "lzcnt", "movbe");
token!(Avx2: "bmi1", "bmi2", "lzcnt", "movbe", "popcnt", "avx2");
token!(Avx512: "bmi1", "bmi2", "lzcnt", "movbe", "popcnt", "avx512f", "avx512bw", "avx512vl",
    "avx512dq", "avx512vbmi", "avx512vbmi2");

impl Kernel {
    /// Every kernel that this CPU runs, fastest first.
    pub(crate) fn available() -> Vec<Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Bmi2::detect().map(Self::Bmi2),
            Some(Self::Portable),
        ];
        candidates.into_iter().flatten().collect()
    }

    /// The kernel that `HUFF_KERNEL` names, or else the fastest.
    pub(crate) fn chosen() -> Self {
        static CHOSEN: LazyLock<Kernel> =
            LazyLock::new(|| Kernel::requested().unwrap_or_else(|_| Kernel::available()[0]));
        *CHOSEN
    }

    fn requested() -> Result<Self> {
        let kernels = Self::available();
        let name = std::env::var_os("HUFF_KERNEL").unwrap_or_default();
        let found = kernels
            .iter()
            .find(|kernel| name.is_empty() || name == kernel.name());
        found.copied().ok_or_else(|| {
            let mut names: Vec<_> = kernels.iter().map(|kernel| kernel.name()).collect();
            names.dedup();
            Error::Kernel {
                name: name.to_string_lossy().into(),
                available: names.join(", "),
            }
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Bmi2(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// Runs plain Rust compiled for this kernel's instructions.
    ///
    /// Only inlined code is recompiled, so mark `work` and what it calls `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.run_knowing(
            #[inline(always)]
            |_| work(),
        )
    }

    /// The low `count` bits of `value`, fewer than 64. With BMI2 that is one instruction, where the
    /// compiler would use two.
    #[inline(always)]
    pub(crate) fn low_bits(self, value: u64, count: u32) -> u64 {
        match self {
            Self::Portable => value & ((1 << count) - 1),
            // SAFETY: every token includes BMI2.
            #[cfg(target_arch = "x86_64")]
            _ => unsafe { std::arch::x86_64::_bzhi_u64(value, count) },
        }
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
            Self::Bmi2(token) => token.run(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(token) => token.run(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(token) => token.run(work),
        }
    }
}

/// Hints that `items[index]` will soon be used. The index may lie outside.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index).addr());
}

#[inline(always)]
pub(crate) fn prefetch_address(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has this instruction, and it faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            std::ptr::without_provenance(address),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Names the kernel in use: `portable`, `avx2` or `avx512`.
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

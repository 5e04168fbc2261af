//! Finds out what the CPU can do, and runs generic code on the matching back end.

use std::sync::LazyLock;

use super::Lanes;
use super::pair::Pair;
use super::portable::Portable;

/// Work to be compiled once for each back end. `run` must be `#[inline(always)]`.
pub(crate) trait Job {
    type Output;
    /// Whether a row takes a long chain of steps, as in parsing and printing.
    const IS_LONG: bool = false;
    fn run<V: Lanes>(self) -> Self::Output;
}

/// Proof that this CPU supports a back end: only [`Level::supported`] makes a vector one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(BackEnd);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum BackEnd {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

impl Level {
    pub const PORTABLE: Self = Self(BackEnd::Portable);
    /// What `CASTIRON_SIMD` may say. A level that this CPU lacks caps nothing, and is no mistake.
    pub const NAMES: [&str; 4] = ["scalar", "avx2", "avx512", "neon"];

    /// The levels of this CPU, slowest first. Lanes hold text in little-endian order, so a
    /// big-endian CPU has none and runs the scalar rules alone.
    pub fn supported() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2")
                && has!("fma")
                && has!("bmi1")
                && has!("bmi2")
                && has!("lzcnt")
                && has!("popcnt");
            let avx512 =
                avx2 && has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            [(BackEnd::Avx2, avx2), (BackEnd::Avx512, avx512)]
        };
        #[cfg(target_arch = "aarch64")]
        let vector = [(BackEnd::Neon, std::arch::is_aarch64_feature_detected!("neon"))];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let vector = [];
        let all = std::iter::once((BackEnd::Portable, true)).chain(vector);
        all.filter(|(_, is_present)| *is_present && cfg!(target_endian = "little"))
            .map(|(back_end, _)| Self(back_end))
    }

    /// The best level, unless `CASTIRON_SIMD` names a lower one.
    pub fn chosen() -> Option<Self> {
        static CHOSEN: LazyLock<Option<Level>> = LazyLock::new(|| {
            let cap = cap();
            let named = Level::supported().find(|level| level.name() == cap);
            named.or_else(|| Level::supported().last())
        });
        *CHOSEN
    }

    pub fn misspelt_cap() -> Option<String> {
        Some(cap()).filter(|cap| !cap.is_empty() && !Self::NAMES.contains(&cap.as_str()))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            BackEnd::Portable => "scalar",
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            BackEnd::Neon => "neon",
        }
    }

    #[inline]
    pub fn dispatch<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            BackEnd::Portable => run_on::<Portable, J>(job),
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2 => run_on::<super::avx2::Avx2, J>(job),
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512 => run_on::<super::avx512::Avx512, J>(job),
            #[cfg(target_arch = "aarch64")]
            BackEnd::Neon => run_on::<super::neon::Neon, J>(job),
        }
    }
}

/// `CASTIRON_SIMD`, in lower case. Empty if it is not set.
fn cap() -> String {
    let given = std::env::var_os("CASTIRON_SIMD").unwrap_or_default();
    given.to_string_lossy().trim().to_ascii_lowercase()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
#[inline(never)]
pub(super) fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
#[inline(never)]
pub(super) fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// A NEON vector takes two registers already, and a long job has none to spare. A short one is
/// paired instead, which halves the share of its loop's own steps.
#[inline(always)]
fn run_on<V: Lanes, J: Job>(job: J) -> J::Output {
    V::call(
        #[inline(always)]
        move || {
            if const { J::IS_LONG != (cfg!(target_arch = "aarch64") && !V::IS_SCALAR) } {
                job.run::<Pair<V>>()
            } else {
                job.run::<V>()
            }
        },
    )
}

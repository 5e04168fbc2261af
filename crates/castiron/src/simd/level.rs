//! Finds out what the CPU can do, and runs generic code on the matching back end.

use std::sync::LazyLock;

use super::Lanes;
use super::portable::Portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512, pair::Pair};

/// Work to be compiled once for each back end. `run` must be `#[inline(always)]`.
pub(crate) trait Job {
    type Output;
    /// Whether a row takes a long chain of steps, as in parsing and printing. Two vectors at a time
    /// then keep the CPU busy.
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
            BackEnd::Portable => Portable::run(job),
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2 => Avx2::run(job),
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512 => Avx512::run(job),
            #[cfg(target_arch = "aarch64")]
            BackEnd::Neon => super::neon::Neon::run(job),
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
pub(super) fn with_avx2<J: Job>(job: J) -> J::Output {
    if const { J::IS_LONG } { job.run::<Pair<Avx2>>() } else { job.run::<Avx2>() }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
#[inline(never)]
pub(super) fn with_avx512<J: Job>(job: J) -> J::Output {
    if const { J::IS_LONG } { job.run::<Pair<Avx512>>() } else { job.run::<Avx512>() }
}

/// A closure as a job. It has chosen its lanes already.
pub(super) struct Work<F>(pub F);

impl<R, F: FnOnce() -> R> Job for Work<F> {
    type Output = R;

    #[inline(always)]
    fn run<V: Lanes>(self) -> R {
        self.0()
    }
}

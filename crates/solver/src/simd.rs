//! The choice of instruction set, and arithmetic on one row of a batch.
//!
//! A multiplication is never fused with an addition, so every set rounds alike.

use pulp::{Arch, Simd};

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct InstructionSet(pub(crate) Arch);

impl InstructionSet {
    /// The fastest one.
    pub fn best() -> Self {
        Self(Arch::new())
    }

    /// Every one, from the portable path to the fastest.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self(Arch::Scalar)];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(|simd| Self(Arch::V3(simd))));
        sets.push(Self::best());
        sets.dedup_by_key(|set| set.name());
        sets
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => "NEON",
            _ => "portable",
        }
    }

    /// Runs a closure that the compiler may vectorise for this set. Mark it, and what it calls, `#[inline(always)]`.
    #[doc(hidden)] // For the benchmarks.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.dispatch(work)
    }
}

/// Compiles `body` for each instruction set, with `simd` as its token, and runs it on the given one or on a narrower one
/// that `lanes` columns fill. What it calls must be `#[inline(always)]`.
macro_rules! with_simd {
    ($set:expr, $lanes:expr, |$simd:ident| $body:expr) => {
        match $set.0 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(wide) if const { $lanes >= 16 } => with_simd!(@on wide, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(_) | pulp::Arch::V3(_) if let Some(wide) = pulp::x86::V3::try_new() => with_simd!(@on wide, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(wide) => with_simd!(@on wide, $simd, $body),
            _ => with_simd!(@on pulp::Scalar128b, $simd, $body),
        }
    };
    (@on $token:expr, $simd:ident, $body:expr) => {{
        let $simd = $token;
        pulp::Simd::vectorize($simd, #[inline(always)] || $body)
    }};
}
pub(crate) use with_simd;

/// A number of which a batch has one in each lane. The lanes must fill whole vectors.
pub(crate) trait Lane: Copy {
    fn add<S: Simd, const W: usize>(simd: S, a: [Self; W], b: [Self; W]) -> [Self; W];
    fn sub<S: Simd, const W: usize>(simd: S, a: [Self; W], b: [Self; W]) -> [Self; W];
    fn mul<S: Simd, const W: usize>(simd: S, a: [Self; W], b: [Self; W]) -> [Self; W];
}

macro_rules! lane {
    ($number:ty, $vectors:ident, $vectors_mut:ident, $($name:ident: $operation:ident),*) => {
        impl Lane for $number {$(
            #[inline(always)]
            fn $name<S: Simd, const W: usize>(simd: S, mut a: [Self; W], b: [Self; W]) -> [Self; W] {
                let ((results, rest), (others, _)) = (S::$vectors_mut(&mut a), S::$vectors(&b));
                assert!(rest.is_empty());
                for vector in 0..results.len() {
                    results[vector] = simd.$operation(results[vector], others[vector]);
                }
                a
            }
        )*}
    };
}
lane!(f32, as_simd_f32s, as_mut_simd_f32s, add: add_f32s, sub: sub_f32s, mul: mul_f32s);
lane!(f64, as_simd_f64s, as_mut_simd_f64s, add: add_f64s, sub: sub_f64s, mul: mul_f64s);

/// Arithmetic lane by lane.
pub(crate) trait Lanes: Simd {
    #[inline(always)]
    fn plus<T: Lane, const W: usize>(self, a: [T; W], b: [T; W]) -> [T; W] {
        T::add(self, a, b)
    }

    #[inline(always)]
    fn minus<T: Lane, const W: usize>(self, a: [T; W], b: [T; W]) -> [T; W] {
        T::sub(self, a, b)
    }

    #[inline(always)]
    fn times<T: Lane, const W: usize>(self, a: [T; W], b: [T; W]) -> [T; W] {
        T::mul(self, a, b)
    }

    #[inline(always)]
    fn scale<T: Lane, const W: usize>(self, a: [T; W], factor: T) -> [T; W] {
        T::mul(self, a, [factor; W])
    }
}

impl<S: Simd> Lanes for S {}

#[inline(always)]
pub(crate) fn widen<const W: usize>(a: [f32; W]) -> [f64; W] {
    let mut wide = [0.0; W];
    for lane in 0..W {
        wide[lane] = f64::from(a[lane]);
    }
    wide
}

#[inline(always)]
pub(crate) fn narrow<const W: usize>(a: [f64; W]) -> [f32; W] {
    let mut short = [0.0; W];
    for lane in 0..W {
        short[lane] = a[lane] as f32;
    }
    short
}

/// Adds up partial sums in order.
pub(crate) fn total<const W: usize>(parts: impl IntoIterator<Item = [f64; W]>) -> [f64; W] {
    parts.into_iter().fold([0.0; W], |sum, part| std::array::from_fn(|lane| sum[lane] + part[lane]))
}

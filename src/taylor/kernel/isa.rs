//! The few instructions that the kernels are written in.

use crate::taylor::shape::Element;

/// An instruction set.
///
/// Every method is unsafe for one reason: the processor must have these instructions.
pub(super) trait Isa {
    /// Whether products use the unrolled kernels where they can.
    const UNROLL: bool;
    /// Two `f64` lanes, laid out as `[f64; 2]`.
    type Pair: Element;

    unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64;
    unsafe fn pair(low: f64, high: f64) -> Self::Pair;
    unsafe fn lanes(pair: Self::Pair) -> [f64; 2];
    unsafe fn pair_mul(a: Self::Pair, b: Self::Pair) -> Self::Pair;
    unsafe fn pair_mul_add(a: Self::Pair, b: Self::Pair, c: Self::Pair) -> Self::Pair;
    /// `base` plus the lane sum of `low` and the lane sum of `high`, side by side.
    unsafe fn add_lane_sums(base: Self::Pair, low: Self::Pair, high: Self::Pair) -> Self::Pair;
    /// Runs `code` as a function of its own, so that all its callers share one copy.
    unsafe fn outlined(code: impl FnOnce());

    /// Writes the [`weighted_sum`] at four offsets; only the first can skip a term. Each pointer
    /// must cover four numbers.
    #[inline(always)]
    unsafe fn weighted_sums(out: *mut f64, terms: &[(f64, *const f64)], skips_first: bool) {
        // SAFETY: the caller's promise.
        (0..4).for_each(|k| unsafe { out.add(k).write(weighted_sum::<Self>(terms, k, skips_first && k == 0)) });
    }
}

/// The sum of each factor times the number at `offset` from its pointer.
///
/// # Safety
/// The processor has `I`, and the numbers are readable.
#[inline(always)]
pub(super) unsafe fn weighted_sum<I: Isa + ?Sized>(
    terms: &[(f64, *const f64)],
    offset: usize,
    skips_first: bool,
) -> f64 {
    let terms = &terms[usize::from(skips_first)..];
    // SAFETY: the caller's promise.
    unsafe {
        terms[1..]
            .iter()
            .fold(terms[0].0 * *terms[0].1.add(offset), |sum, &(factor, at)| I::mul_add(factor, *at.add(offset), sum))
    }
}

/// Plain Rust, for any processor.
pub(super) struct Portable<const UNROLL: bool>;

impl<const UNROLL: bool> Isa for Portable<UNROLL> {
    const UNROLL: bool = UNROLL;
    type Pair = [f64; 2];

    #[inline(always)]
    unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64 {
        // Without the instruction, `mul_add` is a slow library call.
        if cfg!(any(target_feature = "fma", target_arch = "aarch64")) { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    unsafe fn pair(low: f64, high: f64) -> [f64; 2] {
        [low, high]
    }

    #[inline(always)]
    unsafe fn lanes(pair: [f64; 2]) -> [f64; 2] {
        pair
    }

    #[inline(always)]
    unsafe fn pair_mul(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
        [a[0] * b[0], a[1] * b[1]]
    }

    #[inline(always)]
    unsafe fn pair_mul_add(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> [f64; 2] {
        // SAFETY: this instruction set needs nothing of the processor.
        unsafe { [Self::mul_add(a[0], b[0], c[0]), Self::mul_add(a[1], b[1], c[1])] }
    }

    #[inline(always)]
    unsafe fn add_lane_sums(base: [f64; 2], low: [f64; 2], high: [f64; 2]) -> [f64; 2] {
        [base[0] + (low[0] + low[1]), base[1] + (high[0] + high[1])]
    }

    #[inline(never)]
    unsafe fn outlined(code: impl FnOnce()) {
        code();
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, has_avx2};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{
        __m128d, _mm_add_pd, _mm_fmadd_pd, _mm_mul_pd, _mm_set_pd, _mm_unpackhi_pd, _mm_unpacklo_pd, _mm256_blend_pd,
        _mm256_fmadd_pd, _mm256_loadu_pd, _mm256_mul_pd, _mm256_set1_pd, _mm256_storeu_pd,
    };

    /// AVX2 with fused multiply-add.
    pub struct Avx2<const UNROLL: bool>;

    #[inline(always)]
    pub fn has_avx2() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    }

    impl<const UNROLL: bool> super::Isa for Avx2<UNROLL> {
        const UNROLL: bool = UNROLL;
        type Pair = __m128d;

        #[inline(always)]
        unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64 {
            a.mul_add(b, c)
        }

        #[inline(always)]
        unsafe fn pair(low: f64, high: f64) -> __m128d {
            // SAFETY: SSE2 is part of x86-64.
            unsafe { _mm_set_pd(high, low) }
        }

        #[inline(always)]
        unsafe fn lanes(pair: __m128d) -> [f64; 2] {
            // SAFETY: the two types have the same size, and every bit pattern is valid in both.
            unsafe { std::mem::transmute(pair) }
        }

        #[inline(always)]
        unsafe fn pair_mul(a: __m128d, b: __m128d) -> __m128d {
            // SAFETY: SSE2 is part of x86-64.
            unsafe { _mm_mul_pd(a, b) }
        }

        #[inline(always)]
        unsafe fn pair_mul_add(a: __m128d, b: __m128d, c: __m128d) -> __m128d {
            // SAFETY: the caller has checked for FMA.
            unsafe { _mm_fmadd_pd(a, b, c) }
        }

        #[inline(always)]
        unsafe fn add_lane_sums(base: __m128d, low: __m128d, high: __m128d) -> __m128d {
            // SAFETY: SSE2 is part of x86-64.
            unsafe { _mm_add_pd(base, _mm_add_pd(_mm_unpacklo_pd(low, high), _mm_unpackhi_pd(low, high))) }
        }

        #[inline(always)]
        unsafe fn weighted_sums(out: *mut f64, terms: &[(f64, *const f64)], skips_first: bool) {
            // SAFETY: the caller has checked for AVX2 and FMA, and vouches for the pointers.
            unsafe {
                let first = _mm256_mul_pd(_mm256_set1_pd(terms[0].0), _mm256_loadu_pd(terms[0].1));
                let mut sum = if skips_first { _mm256_blend_pd::<1>(first, _mm256_set1_pd(0.0)) } else { first };
                for &(factor, at) in &terms[1..] {
                    sum = _mm256_fmadd_pd(_mm256_set1_pd(factor), _mm256_loadu_pd(at), sum);
                }
                _mm256_storeu_pd(out, sum);
            }
        }

        #[inline(never)]
        #[target_feature(enable = "avx2,fma")]
        unsafe fn outlined(code: impl FnOnce()) {
            code();
        }
    }
}

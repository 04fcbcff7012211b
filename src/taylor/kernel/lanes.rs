//! Short vectors, in which the unrolled kernel sums several terms of a coefficient side by side.

use crate::taylor::shape::Element;

/// `W` numbers, laid out as `[f64; W]`.
///
/// Every method needs a processor with the type's instructions, and pointers that cover what it
/// reads or writes.
pub(super) trait Lanes<const W: usize>: Element {
    unsafe fn mul(self, other: Self) -> Self;
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self;

    #[inline(always)]
    unsafe fn of(lanes: [f64; W]) -> Self {
        // SAFETY: the two types have one layout.
        unsafe { std::mem::transmute_copy(&lanes) }
    }

    /// The sum of the lanes.
    #[inline(always)]
    unsafe fn total(self) -> f64 {
        // SAFETY: the two types have one layout.
        unsafe { std::mem::transmute_copy::<_, [f64; W]>(&self) }.into_iter().sum()
    }

    /// One vector whose even lanes have the total of this one, and whose odd lanes have that of the other.
    #[inline(always)]
    unsafe fn fold(self, other: Self) -> Self {
        // SAFETY: the types have one layout.
        unsafe {
            let both = [self, other].map(|own| std::mem::transmute_copy::<_, [f64; W]>(&own));
            Self::of(std::array::from_fn(|k| both[k % 2][k & !1] + both[k % 2][k | 1]))
        }
    }

    /// Adds the two totals of a [`fold`](Self::fold) to two neighbouring numbers.
    #[inline(always)]
    unsafe fn add_two_totals(self, out: *mut f64) {
        // SAFETY: the two types have one layout, and the caller vouches for `out`.
        unsafe {
            let lanes = std::mem::transmute_copy::<_, [f64; W]>(&self);
            let total = |k: usize| if W == 2 { lanes[k] } else { lanes[k] + lanes[W - 2 + k] };
            out.cast::<[f64; 2]>().write([*out + total(0), *out.add(1) + total(1)]);
        }
    }

    /// The same for two folds, and four numbers.
    #[inline(always)]
    unsafe fn add_four_totals(out: *mut f64, low: Self, high: Self) {
        // SAFETY: the caller's promise.
        unsafe {
            low.add_two_totals(out);
            high.add_two_totals(out.add(2));
        }
    }

    /// Writes four vectors from `at` on, each lane from its own source.
    #[inline(always)]
    unsafe fn interleave_four(out: *mut Self, sources: [*const f64; W], at: usize) {
        // SAFETY: the caller's promise.
        (at..at + 4).for_each(|k| unsafe { out.add(k).write(Self::of(sources.map(|source| *source.add(k)))) });
    }

    /// The same for the first `count`.
    #[inline(always)]
    unsafe fn interleave(out: *mut Self, sources: [*const f64; W], count: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            for group in 0..count / 4 {
                Self::interleave_four(out, sources, 4 * group);
            }
            // Writing some again costs less than two or three by themselves.
            if count > 4 && count % 4 > 1 {
                return Self::interleave_four(out, sources, count - 4);
            }
            for k in count / 4 * 4..count {
                out.add(k).write(Self::of(sources.map(|source| *source.add(k))));
            }
        }
    }
}

/// `a b + c`, fused where the build's target has the instruction; elsewhere that is a slow call.
#[inline(always)]
pub(super) fn portable_mul_add(a: f64, b: f64, c: f64) -> f64 {
    if cfg!(any(target_feature = "fma", target_arch = "aarch64")) { a.mul_add(b, c) } else { a * b + c }
}

impl<const W: usize> Lanes<W> for [f64; W] {
    #[inline(always)]
    unsafe fn mul(self, other: Self) -> Self {
        std::array::from_fn(|k| self[k] * other[k])
    }

    #[inline(always)]
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
        std::array::from_fn(|k| portable_mul_add(self[k], factor[k], addend[k]))
    }
}

/// These need AVX2 and FMA.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{
        __m128d, __m256d, _mm_add_pd, _mm_fmadd_pd, _mm_mul_pd, _mm_unpackhi_pd, _mm_unpacklo_pd, _mm256_add_pd,
        _mm256_blend_pd, _mm256_fmadd_pd, _mm256_loadu_pd, _mm256_mul_pd, _mm256_permute2f128_pd, _mm256_set_m128d,
        _mm256_shuffle_pd, _mm256_storeu_pd, _mm256_storeu2_m128d, _mm256_unpackhi_pd, _mm256_unpacklo_pd,
    };

    use super::Lanes;

    impl Lanes<2> for __m128d {
        #[inline(always)]
        unsafe fn mul(self, other: Self) -> Self {
            // SAFETY: SSE2 is part of x86-64.
            unsafe { _mm_mul_pd(self, other) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            // SAFETY: the caller has checked for FMA.
            unsafe { _mm_fmadd_pd(self, factor, addend) }
        }

        #[inline(always)]
        unsafe fn fold(self, other: Self) -> Self {
            // SAFETY: SSE2 is part of x86-64.
            unsafe { _mm_add_pd(_mm_unpacklo_pd(self, other), _mm_unpackhi_pd(self, other)) }
        }

        #[inline(always)]
        unsafe fn add_four_totals(out: *mut f64, low: Self, high: Self) {
            // SAFETY: the caller has checked for AVX2, and vouches for `out`.
            unsafe { _mm256_storeu_pd(out, _mm256_add_pd(_mm256_loadu_pd(out), _mm256_set_m128d(high, low))) }
        }

        #[inline(always)]
        unsafe fn interleave_four(out: *mut Self, [a, b]: [*const f64; 2], at: usize) {
            // SAFETY: the caller has checked for AVX2, and vouches for the pointers.
            unsafe {
                let (a, b, slot) = (_mm256_loadu_pd(a.add(at)), _mm256_loadu_pd(b.add(at)), out.add(at));
                _mm256_storeu2_m128d(slot.add(2).cast(), slot.cast(), _mm256_unpacklo_pd(a, b));
                _mm256_storeu2_m128d(slot.add(3).cast(), slot.add(1).cast(), _mm256_unpackhi_pd(a, b));
            }
        }
    }

    impl Lanes<4> for __m256d {
        #[inline(always)]
        unsafe fn mul(self, other: Self) -> Self {
            // SAFETY: the caller has checked for AVX2.
            unsafe { _mm256_mul_pd(self, other) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            // SAFETY: the caller has checked for AVX2 and FMA.
            unsafe { _mm256_fmadd_pd(self, factor, addend) }
        }

        #[inline(always)]
        unsafe fn fold(self, other: Self) -> Self {
            // SAFETY: the caller has checked for AVX2.
            unsafe { _mm256_add_pd(_mm256_blend_pd::<0b1010>(self, other), _mm256_shuffle_pd::<0b0101>(self, other)) }
        }

        #[inline(always)]
        unsafe fn add_four_totals(out: *mut f64, low: Self, high: Self) {
            // SAFETY: the caller has checked for AVX2, and vouches for `out`.
            unsafe {
                let totals =
                    _mm256_add_pd(_mm256_blend_pd::<0b1100>(low, high), _mm256_permute2f128_pd::<0x21>(low, high));
                _mm256_storeu_pd(out, _mm256_add_pd(_mm256_loadu_pd(out), totals));
            }
        }

        #[inline(always)]
        unsafe fn interleave_four(out: *mut Self, [a, b, c, d]: [*const f64; 4], at: usize) {
            // SAFETY: the caller has checked for AVX2, and vouches for the pointers.
            unsafe {
                let (a, b) = (_mm256_loadu_pd(a.add(at)), _mm256_loadu_pd(b.add(at)));
                let (c, d) = (_mm256_loadu_pd(c.add(at)), _mm256_loadu_pd(d.add(at)));
                let even = (_mm256_unpacklo_pd(a, b), _mm256_unpacklo_pd(c, d));
                let odd = (_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d));
                for (k, (low, high)) in [(at, even), (at + 1, odd)] {
                    out.add(k).write(_mm256_permute2f128_pd::<0x20>(low, high));
                    out.add(k + 2).write(_mm256_permute2f128_pd::<0x31>(low, high));
                }
            }
        }
    }
}

//! The few instructions that the kernels are written in.

use super::lanes::{Lanes, portable_mul_add};

/// An instruction set.
///
/// Every method is unsafe for one reason: the processor must have these instructions.
pub(super) trait Isa {
    /// Whether products use the unrolled kernels where they can.
    const UNROLL: bool;
    /// Whether four lanes cost what two do, and the kernels are unrolled.
    const WIDE: bool;
    /// How many vector registers there are.
    const REGISTERS: usize = 16;
    type Pair: Lanes<2>;
    type Quad: Lanes<4>;

    unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64;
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
    const WIDE: bool = false;
    type Pair = [f64; 2];
    type Quad = [f64; 4];

    #[inline(always)]
    unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64 {
        portable_mul_add(a, b, c)
    }

    #[inline(never)]
    unsafe fn outlined(code: impl FnOnce()) {
        code();
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx512, has_avx2, has_avx512, has_found_avx2};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{
        __m128d, __m256d, _mm256_blend_pd, _mm256_fmadd_pd, _mm256_loadu_pd, _mm256_mul_pd, _mm256_set1_pd,
        _mm256_storeu_pd,
    };

    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicBool, Ordering};

    /// AVX2 with fused multiply-add.
    pub struct Avx2<const UNROLL: bool>;

    static FOUND: AtomicBool = AtomicBool::new(false);

    /// Unless `ORBITSET_PORTABLE` is set, which gives the results of a processor without it.
    pub fn has_avx2() -> bool {
        static IS_ALLOWED: LazyLock<bool> = LazyLock::new(|| std::env::var_os("ORBITSET_PORTABLE").is_none());
        let found = *IS_ALLOWED && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        if found {
            FOUND.store(true, Ordering::Relaxed);
        }
        found
    }

    /// Whether [`has_avx2`] has ever held. One load: asking again would add a tenth to a small product.
    #[inline(always)]
    pub fn has_found_avx2() -> bool {
        FOUND.load(Ordering::Relaxed)
    }

    impl<const UNROLL: bool> super::Isa for Avx2<UNROLL> {
        const UNROLL: bool = UNROLL;
        const WIDE: bool = UNROLL;
        type Pair = __m128d;
        type Quad = __m256d;

        #[inline(always)]
        unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64 {
            a.mul_add(b, c)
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

    /// The same operations as [`Avx2`], and so the same results, with twice the registers. Runs of coefficients are too short to gain from eight lanes.
    pub struct Avx512;

    #[inline(always)]
    pub fn has_avx512() -> bool {
        is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vl")
    }

    impl super::Isa for Avx512 {
        const UNROLL: bool = true;
        const WIDE: bool = true;
        const REGISTERS: usize = 32;
        type Pair = __m128d;
        type Quad = __m256d;

        #[inline(always)]
        unsafe fn mul_add(a: f64, b: f64, c: f64) -> f64 {
            a.mul_add(b, c)
        }

        #[inline(never)]
        #[target_feature(enable = "avx512f,avx512vl")]
        unsafe fn outlined(code: impl FnOnce()) {
            code();
        }
    }
}

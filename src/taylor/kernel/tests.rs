//! Every kernel against the product as it is defined.

use super::*;
use crate::taylor::Taylor;
use crate::taylor::monomials::degree_of;

/// Small integers, so that every sum is exact and all kernels must agree to the bit.
fn dense<const O: usize, const N: usize>(seed: usize) -> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    let mut polynomial = Taylor::constant(0.0);
    for (k, c) in polynomial.coefficients_mut().iter_mut().enumerate() {
        *c = ((k * k * 31 + k * seed + seed) % 199) as f64 - 99.0;
    }
    polynomial
}

fn by_definition<const O: usize, const N: usize>(a: &Taylor<O, N>, b: &Taylor<O, N>) -> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    Taylor::from_terms(a.terms().flat_map(|(left, x)| {
        let fitting = b.terms().take_while(move |(right, _)| degree_of(&left) + degree_of(right) <= O);
        fitting.map(move |(right, y)| (std::array::from_fn(|v| left[v] + right[v]), x * y))
    }))
}

/// # Safety
/// The processor has `I`.
unsafe fn check<I: Isa, const O: usize, const N: usize>()
where
    Shape<O, N>: Supported,
{
    let (a, b, start) = (dense::<O, N>(7), dense(11), dense::<O, N>(13));
    let expected = by_definition(&a, &b);
    let mut out = MaybeUninit::new(start.0);
    // SAFETY: `out` is initialised throughout; the caller vouches for `I`.
    unsafe {
        I::outlined(
            #[inline(always)]
            || run_on::<I, O, N>(Product, &mut out, &a.0, &b.0),
        );
        assert_eq!(Taylor(out.assume_init()), expected, "order {O}, {N} variables");
        for (lowest, highest) in [(0, 0), (0, O), (O, O), (1, O.div_ceil(2))] {
            out.write(start.0);
            I::outlined(
                #[inline(always)]
                || run_on::<I, O, N>(AddProduct { lowest, highest }, &mut out, &a.0, &b.0),
            );
            let added = expected.terms().filter(|(e, _)| (lowest..=highest).contains(&degree_of(e)));
            assert_eq!(Taylor(out.assume_init()), start + Taylor::from_terms(added));
        }
    }
}

fn check_tables<const O: usize, const N: usize>()
where
    Shape<O, N>: Supported,
{
    // SAFETY: `Portable` runs anywhere, and `Avx2` only after the check.
    unsafe {
        check::<Portable<false>, O, N>();
        #[cfg(target_arch = "x86_64")]
        if isa::has_avx2() {
            check::<isa::Avx2<false>, O, N>();
        }
    }
}

fn check_all<const O: usize, const N: usize>()
where
    Shape<O, N>: Supported,
{
    check_tables::<O, N>();
    // SAFETY: `Portable` runs anywhere, and `Avx2` only after the check.
    unsafe {
        check::<Portable<true>, O, N>();
        #[cfg(target_arch = "x86_64")]
        if isa::has_avx2() {
            check::<isa::Avx2<true>, O, N>();
        }
    }
}

#[test]
fn unrolled_and_table_kernels_give_the_product_on_every_instruction_set() {
    check_all::<1, 6>();
    check_all::<2, 3>();
    check_all::<2, 4>();
    check_all::<2, 6>();
    check_all::<2, 12>();
    check_all::<4, 6>();
    check_all::<6, 6>();
    check_all::<14, 1>();
    check_all::<7, 2>();
    check_all::<2, 20>();
}

#[test]
fn table_kernel_gives_the_product_of_large_shapes() {
    check_tables::<4, 9>();
    check_tables::<10, 4>();
    check_tables::<7, 8>();
    check_tables::<60, 1>();
}

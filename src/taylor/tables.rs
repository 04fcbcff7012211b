//! The index tables of a shape, which the compiler builds.
#![allow(long_running_const_eval)]

use typenum::Unsigned;

use super::kernel::{Outer, OuterPair, pair_capacity};
use super::monomials::{advance, count_below};

const fn exponents<const N: usize, const CAPACITY: usize>(order: usize) -> [[u8; N]; CAPACITY] {
    assert!(order <= u8::MAX as usize, "the order of a Taylor polynomial is at most 255");
    let (mut table, mut monomial) = ([[0; N]; CAPACITY], [0; N]);
    let (mut index, len) = (0, count_below(order + 1, N));
    while index < len {
        table[index] = monomial;
        advance(&mut monomial);
        index += 1;
    }
    table
}

/// Multiplying by a variable keeps the order of the monomials, so the k-th monomial that holds
/// the variable is the k-th monomial times it.
const fn shifts<const N: usize, const CAPACITY: usize>(exponents: &[u8]) -> [[u32; CAPACITY]; N] {
    let mut table = [[0; CAPACITY]; N];
    let (flat, len) = (table.as_flattened_mut(), exponents.len() / N);
    let mut variable = 0;
    while variable < N {
        let (mut index, mut slot) = (0, variable * len);
        while index < len {
            if exponents[index * N + variable] > 0 {
                flat[slot] = index as u32;
                slot += 1;
            }
            index += 1;
        }
        variable += 1;
    }
    table
}

/// All bits set for each monomial that takes both signs, and none for a square.
const fn sign_changes<const N: usize, const CAPACITY: usize>(exponents: &[u8]) -> [u64; CAPACITY] {
    let (mut table, mut k) = ([0; CAPACITY], 0);
    while k < exponents.len() {
        if exponents[k] % 2 == 1 {
            table[k / N] = u64::MAX;
        }
        k += 1;
    }
    table
}

/// The tables of a shape whose length has `Self` binary digits.
///
/// A constant may not borrow an array of an opaque type, so each is built in a plain array whose
/// length is the next power of two.
pub trait Tables<const O: usize, const N: usize> {
    const EXPONENTS: &'static [u8];
    const SHIFTS: &'static [u32];
    const SIGN_CHANGES: &'static [u64];
    const OUTER_PAIRS: &'static [OuterPair];
}

macro_rules! tables_with_digits {
    ($($digits:ident)*) => {$(
        impl<const O: usize, const N: usize> Tables<O, N> for typenum::$digits {
            const EXPONENTS: &'static [u8] = {
                let table: &[[u8; N]] = const { &exponents::<N, { 1 << typenum::$digits::USIZE }>(O) };
                table.split_at(count_below(O + 1, N)).0.as_flattened()
            };
            const SHIFTS: &'static [u32] =
                const { &shifts::<N, { 1 << typenum::$digits::USIZE }>(<Self as Tables<O, N>>::EXPONENTS) }.as_flattened();
            const SIGN_CHANGES: &'static [u64] =
                const { &sign_changes::<N, { 1 << typenum::$digits::USIZE }>(<Self as Tables<O, N>>::EXPONENTS) };
            const OUTER_PAIRS: &'static [OuterPair] = const {
                let (exponents, shifts) = (<Self as Tables<O, N>>::EXPONENTS, <Self as Tables<O, N>>::SHIFTS);
                &Outer::<O, N>::pairs::<{ pair_capacity(typenum::$digits::U32) }>(exponents, shifts)
            };
        }
    )*};
}

tables_with_digits!(U2 U3 U4 U5 U6 U7 U8 U9 U10 U11 U12 U13 U14 U15 U16 U17 U18 U19 U20);

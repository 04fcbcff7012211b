//! Inline storage whose length, `binomial(ORDER + NVARS, NVARS)`, is worked out by the type system.
//!
//! Stable Rust allows no arithmetic on const parameters in an array length, so typenum computes
//! the length and the storage is nested by its binary digits.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ops::{Add, Div, Mul, Sub};

use typenum::{
    Add1, B0, B1, Const, IsLessOrEqual, LeEq, Len, Length, Max, Maximum, Min, Minimum, NonZero, Prod, Quot, Sub1,
    ToUInt, U, U1, UInt, UTerm,
};

use super::kernel::OuterPair;
use super::monomials::count_below;
use super::tables::Tables;

/// The order and number of variables of a [`Taylor`](super::Taylor), as a type.
///
/// Only code that is itself generic over the shape names it:
/// `where Shape<ORDER, NVARS>: Supported`. Formulas take `T: Real` instead.
#[derive(Debug)]
pub struct Shape<const ORDER: usize, const NVARS: usize>;

/// Holds for every [`Shape`] with order 1 to 255, 1 to 1,024 variables, and under 2²⁰ coefficients. Any other is an
/// error when compiling.
///
/// ```compile_fail,E0277
/// let too_large = orbitset::taylor::Taylor::<100, 100>::default();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is too large, or is not known to be a valid shape of `Taylor`",
    note = "a shape has an order of 1 to 255, 1 to 1,024 variables, and fewer than 2^20 = 1,048,576 coefficients: \
            binomial(ORDER + NVARS, NVARS)",
    note = "in code that is generic over the shape, add `where Shape<ORDER, NVARS>: Supported`, or take `T: Real`"
)]
pub trait Supported: Storage {}

#[diagnostic::do_not_recommend]
impl<const O: usize, const N: usize> Supported for Shape<O, N> where Self: Storage {}

/// What the algebra needs of a shape. Not nameable outside the crate, which seals [`Supported`].
pub trait Storage {
    /// One `T` a coefficient, laid out as `[T; LEN]`.
    type Array<T: Element>: Element;
    /// The exponents of each monomial, `NVARS` a monomial.
    const EXPONENTS: &'static [u8];
    /// For each variable, `LEN` entries: the index of each monomial times that variable.
    const SHIFTS: &'static [u32];
    /// For each monomial, a mask that is full if it takes both signs; then padding.
    const SIGN_CHANGES: &'static [u64];
    /// The pairs of outer monomials that a product by blocks goes through; then padding.
    const OUTER_PAIRS: &'static [OuterPair];
}

type Count<const O: usize, const N: usize> = <Minimum<U<O>, U<N>> as Limited<Maximum<U<O>, U<N>>>>::Count;

impl<const O: usize, const N: usize> Storage for Shape<O, N>
where
    Const<O>: ToUInt,
    Const<N>: ToUInt,
    U<O>: NonZero + Min<U<N>> + Max<U<N>>,
    U<N>: NonZero,
    Minimum<U<O>, U<N>>: Limited<Maximum<U<O>, U<N>>>,
    Count<O, N>: Nested + Len,
    Length<Count<O, N>>: Tables<O, N>,
{
    type Array<T: Element> = <Count<O, N> as Nested>::Array<T>;
    const EXPONENTS: &'static [u8] = <Length<Count<O, N>> as Tables<O, N>>::EXPONENTS;
    const SHIFTS: &'static [u32] = <Length<Count<O, N>> as Tables<O, N>>::SHIFTS;
    const SIGN_CHANGES: &'static [u64] = <Length<Count<O, N>> as Tables<O, N>>::SIGN_CHANGES;
    const OUTER_PAIRS: &'static [OuterPair] = <Length<Count<O, N>> as Tables<O, N>>::OUTER_PAIRS;
}

/// The lesser of the order and the number of variables.
pub trait Lesser {
    /// The most that the greater may be, for under 2²⁰ coefficients.
    type Limit;
}

macro_rules! limits {
    ($($lesser:ident: $limit:literal),*) => {$(
        impl Lesser for typenum::$lesser {
            type Limit = U<$limit>;
        }
        const _: () = {
            let degrees = <typenum::$lesser as typenum::Unsigned>::USIZE + 1;
            assert!(count_below(degrees, $limit) < 1 << 20);
            // Above 1,024 typenum knows only powers of two and of ten.
            assert!($limit >= 1024 || count_below(degrees, $limit + 1) >= 1 << 20);
        };
    )*};
}
limits!(U1: 1_000_000, U2: 1024, U3: 182, U4: 68, U5: 38, U6: 26, U7: 20, U8: 16, U9: 14, U10: 12, U11: 11);

/// `binomial(Self + M, Self)`, if `M` is within the [limit](Lesser::Limit). A larger one is never computed, since that
/// would overflow the compiler's recursion before it could name the limit.
pub trait Limited<M> {
    type Count;
}

impl<K: Lesser, M: IsLessOrEqual<K::Limit>> Limited<M> for K
where
    LeEq<M, K::Limit>: BinomialIf<K, M>,
{
    type Count = <LeEq<M, K::Limit> as BinomialIf<K, M>>::Output;
}

/// [`Binomial`], if `Self` is true.
pub trait BinomialIf<K, M> {
    type Output;
}

impl<K: Binomial<M>, M> BinomialIf<K, M> for B1 {
    type Output = K::Output;
}

/// `binomial(Self + M, Self)`, by `C(m + k, k) = C(m + k, k - 1) (m + 1) / k`.
pub trait Binomial<M> {
    type Output;
}

impl<M> Binomial<M> for UTerm {
    type Output = U1;
}

type Previous<K, M> = <Sub1<K> as Binomial<Add1<M>>>::Output;

impl<H, B, M: Add<B1>> Binomial<M> for UInt<H, B>
where
    Self: Sub<B1>,
    Sub1<Self>: Binomial<Add1<M>>,
    Previous<Self, M>: Mul<Add1<M>>,
    Prod<Previous<Self, M>, Add1<M>>: Div<Self>,
{
    type Output = Quot<Prod<Previous<Self, M>, Add1<M>>, Self>;
}

/// Plain data.
pub trait Element: Copy + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe + 'static {}
impl<T: Copy + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe + 'static> Element for T {}

/// An array with as many elements as this number says.
pub trait Nested {
    type Array<T: Element>: Element;
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Odd<Half, T>([Half; 2], T);

impl Nested for UTerm {
    type Array<T: Element> = [T; 0];
}

impl<H: Nested> Nested for UInt<H, B0> {
    type Array<T: Element> = [H::Array<T>; 2];
}

impl<H: Nested> Nested for UInt<H, B1> {
    type Array<T: Element> = Odd<H::Array<T>, T>;
}

pub(super) type Array<T, const O: usize, const N: usize> = <Shape<O, N> as Storage>::Array<T>;

/// The coefficients of one polynomial, aligned so that no 256-bit access splits a cache line.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Coefficients<const O: usize, const N: usize>(Array<f64, O, N>)
where
    Shape<O, N>: Supported;

impl<const O: usize, const N: usize> Coefficients<O, N>
where
    Shape<O, N>: Supported,
{
    pub const LEN: usize = size_of::<Array<f64, O, N>>() / size_of::<f64>();

    #[inline(always)]
    pub const fn zeroed() -> Self {
        // SAFETY: the storage is nothing but `f64`s, and all-zero bits are the `f64` 0.0.
        unsafe { MaybeUninit::zeroed().assume_init() }
    }

    #[inline(always)]
    pub const fn as_slice(&self) -> &[f64] {
        // SAFETY: arrays and `repr(C)` structs of one element type have no padding, so the
        // storage is `LEN` consecutive `f64`s at the start of `self`.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), Self::LEN) }
    }

    #[inline(always)]
    pub const fn as_mut_slice(&mut self) -> &mut [f64] {
        // SAFETY: as in `as_slice`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(self).cast(), Self::LEN) }
    }
}

/// The coefficients of a square map: one row a monomial, one column a component.
pub(super) struct Rows<const O: usize, const N: usize>(Array<[f64; N], O, N>)
where
    Shape<O, N>: Supported;

impl<const O: usize, const N: usize> Rows<O, N>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    pub const fn zeroed() -> Self {
        // SAFETY: the storage is nothing but `f64`s, and all-zero bits are the `f64` 0.0.
        unsafe { MaybeUninit::zeroed().assume_init() }
    }

    #[inline(always)]
    pub const fn as_mut_slice(&mut self) -> &mut [[f64; N]] {
        // SAFETY: the storage is `LEN` consecutive rows without padding, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(&mut self.0).cast(), Coefficients::<O, N>::LEN) }
    }
}

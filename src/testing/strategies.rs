//! Random polynomials for proptest.

use proptest::arbitrary::Arbitrary;
use proptest::strategy::{BoxedStrategy, Strategy};

use crate::taylor::{Shape, Supported, Taylor};

/// Polynomials whose constant part is drawn from `value`, and whose other coefficients lie within
/// `size` of zero.
///
/// ```
/// use orbitset::{taylor::Taylor, testing::polynomials};
/// use proptest::prelude::*;
///
/// proptest!(|(p in polynomials::<3, 2>(1.0..2.0, 0.5), q: Taylor<3, 2>)| {
///     prop_assert!((p * q / p - q).coefficients().iter().all(|c| c.abs() < 1e-12));
/// });
/// ```
pub fn polynomials<const ORDER: usize, const NVARS: usize>(
    value: impl Strategy<Value = f64>,
    size: f64,
) -> impl Strategy<Value = Taylor<ORDER, NVARS>>
where
    Shape<ORDER, NVARS>: Supported,
{
    let higher = proptest::collection::vec(-1.0..=1.0_f64, Taylor::<ORDER, NVARS>::LEN - 1);
    (value, higher).prop_map(move |(value, higher)| {
        let mut polynomial = Taylor::constant(value);
        polynomial.coefficients_mut()[1..].iter_mut().zip(higher).for_each(|(c, share)| *c = share * size);
        polynomial
    })
}

/// Every coefficient from -1 to 1.
impl<const O: usize, const N: usize> Arbitrary for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    type Parameters = ();
    type Strategy = BoxedStrategy<Self>;

    fn arbitrary_with((): ()) -> Self::Strategy {
        polynomials(-1.0..=1.0, 1.0).boxed()
    }
}

//! Printing and serde.

use std::fmt::{self, Debug, Display, Formatter};

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Shape, Supported, Taylor};

/// Writes the non-zero terms as a formula, such as `2 - 0.5 x0 + 1e-7 x0 x1^2`. A precision
/// applies to each coefficient.
impl<const O: usize, const N: usize> Display for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_terms(f, self.terms().filter(|&(_, c)| c != 0.0))
    }
}

pub(super) fn write_terms(
    f: &mut Formatter<'_>,
    terms: impl Iterator<Item = (impl IntoIterator<Item = u8>, f64)>,
) -> fmt::Result {
    let mut terms = terms.enumerate().peekable();
    if terms.peek().is_none() {
        return f.write_str("0");
    }
    for (position, (exponents, c)) in terms {
        f.write_str(match (position, c < 0.0) {
            (0, false) => "",
            (0, true) => "-",
            (_, false) => " + ",
            (_, true) => " - ",
        })?;
        let size = c.abs();
        match (f.precision(), (1e-4..1e9).contains(&size)) {
            (None, true) => write!(f, "{size}"),
            (None, false) => write!(f, "{size:e}"),
            (Some(digits), true) => write!(f, "{size:.digits$}"),
            (Some(digits), false) => write!(f, "{size:.digits$e}"),
        }?;
        for (variable, exponent) in exponents.into_iter().enumerate() {
            match exponent {
                0 => Ok(()),
                1 => write!(f, " x{variable}"),
                _ => write!(f, " x{variable}^{exponent}"),
            }?;
        }
    }
    Ok(())
}

impl<const O: usize, const N: usize> Debug for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "Taylor<{O}, {N}>({self})")
    }
}

/// The stored form names its shape, because two shapes can have the same length.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Taylor")]
struct Stored<C> {
    order: usize,
    nvars: usize,
    coefficients: C,
}

impl<const O: usize, const N: usize> Serialize for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored { order: O, nvars: N, coefficients: self.coefficients() }.serialize(serializer)
    }
}

impl<'de, const O: usize, const N: usize> Deserialize<'de> for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { order, nvars, coefficients } = Stored::<Vec<f64>>::deserialize(deserializer)?;
        if (order, nvars, coefficients.len()) != (O, N, Self::LEN) {
            return Err(D::Error::custom(format_args!(
                "expected order {O}, {N} variables and {} coefficients, found {order}, {nvars} and {}",
                Self::LEN,
                coefficients.len()
            )));
        }
        let mut polynomial = Self::default();
        polynomial.coefficients_mut().copy_from_slice(&coefficients);
        Ok(polynomial)
    }
}

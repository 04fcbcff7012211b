//! The text that DACE prints and reads.

use std::fmt::Write;

use super::{Shape, Supported, Taylor, degree_of};

const HEADER: &str = "     I  COEFFICIENT              ORDER EXPONENTS";
const ZERO: &str = "        ALL COEFFICIENTS ZERO";
const RULE: &str = "------------------------------------------------";

/// Text that is not a DACE polynomial of this shape.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
#[non_exhaustive]
pub struct DaceTextError {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: &'static str,
}

/// One row: its number, coefficient, order and exponents.
fn term(row: &str, number: usize, highest: usize, nvars: usize) -> Result<(Vec<u8>, f64), &'static str> {
    let [index, coefficient, order, ref powers @ ..] = row.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err("expected a row number, a coefficient, an order and exponents");
    };
    let mut exponents = vec![0; nvars.min(powers.len())];
    for (variable, power) in powers.iter().enumerate() {
        match (power.parse(), exponents.get_mut(variable)) {
            (Err(_), _) => return Err("an exponent is not a small whole number"),
            (Ok(power), Some(exponent)) => *exponent = power,
            (Ok(0), None) => {}
            (Ok(_), None) => return Err("the term has more variables than this shape"),
        }
    }
    if index.parse() != Ok(number) {
        Err("the rows are not numbered 1, 2, 3: one may be missing")
    } else if order.parse() != Ok(degree_of(&exponents)) {
        Err("the order is not the sum of the exponents")
    } else if degree_of(&exponents) > highest {
        Err("the term is above this shape's order")
    } else {
        Ok((exponents, coefficient.replace(['D', 'd'], "e").parse().map_err(|_| "the coefficient is not a number")?))
    }
}

/// [`Taylor::to_dace`], from the exponents and the coefficient of each term.
pub fn to_dace<E: AsRef<[u8]>>(terms: impl IntoIterator<Item = (E, f64)>) -> String {
    let mut rows = String::new();
    for (number, (exponents, c)) in (1..).zip(terms.into_iter().filter(|&(_, c)| c != 0.0)) {
        let (exponents, plain) = (exponents.as_ref(), format!("{c:.16e}"));
        let parts = plain.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)));
        let c = parts.map_or_else(|| plain.to_lowercase(), |(digits, power)| format!("{digits}e{power:+03}"));
        let powers: String = exponents.iter().map(|exponent| format!(" {exponent:2}")).collect();
        let _ = writeln!(rows, "{number:6}  {c:>24}{:4} {powers}", degree_of(exponents));
    }
    format!("{}\n{rows}{RULE}\n", if rows.is_empty() { ZERO } else { HEADER })
}

/// [`Taylor::from_dace`], as the exponents and the coefficient of each term. Exponents that the text leaves out, of the
/// last variables, are left out here too.
///
/// # Errors
/// As that method.
pub fn from_dace(text: &str, order: usize, nvars: usize) -> Result<Vec<(Vec<u8>, f64)>, DaceTextError> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, row)| !row.is_empty());
    let (mut line, first) = lines.next().unwrap_or((1, ""));
    if !first.contains("COEFFICIENT") {
        return Err(DaceTextError { line, cause: "expected DACE's header" });
    }
    let mut terms = Vec::new();
    while let Some((at, row)) = lines.next() {
        line = at;
        if row.starts_with("---") {
            return match lines.next() {
                Some((line, _)) => Err(DaceTextError { line, cause: "more text follows the polynomial" }),
                None => Ok(terms),
            };
        }
        terms.push(term(row, terms.len() + 1, order, nvars).map_err(|cause| DaceTextError { line, cause })?);
    }
    Err(DaceTextError { line, cause: "the text ends before the closing rule" })
}

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// The polynomial as DACE, the Differential Algebra Computational Toolbox, prints it, with every digit. Terms of
    /// one degree may come in another order.
    pub fn to_dace(&self) -> String {
        to_dace(self.terms())
    }

    /// Reads one polynomial as DACE prints it.
    ///
    /// # Errors
    /// If the text is not one whole polynomial in that form, or a term does not fit the shape.
    pub fn from_dace(text: &str) -> Result<Self, DaceTextError> {
        let terms = from_dace(text, O, N)?.into_iter();
        Ok(Self::from_terms(
            terms.map(|(exponents, c)| (std::array::from_fn(|v| exponents.get(v).copied().unwrap_or(0)), c)),
        ))
    }
}

//! Polynomials in the basis that is orthonormal under their variables' distribution.
//!
//! There the mean of a polynomial is its first coefficient, and the mean of a product is the dot product of the two.

use smallvec::SmallVec;

use super::layout::Layout;
use super::marginal::Marginal;
use super::square::add_square;

/// The index of the first term of each degree.
type Starts = SmallVec<[usize; 33]>;

/// The products of each variable's orthonormal polynomials.
pub(super) struct Basis<'a> {
    layout: Layout,
    nvars: usize,
    /// The last serves all further variables.
    marginals: &'a [Marginal],
}

impl<'a> Basis<'a> {
    /// Up to a degree, which the marginals must reach.
    pub fn new(degree: usize, nvars: usize, marginals: &'a [Marginal]) -> Self {
        Self { layout: Layout::new(degree, nvars), nvars, marginals }
    }

    /// Turns the coefficients of monomials into those of this basis.
    pub fn expand(&self, coefficients: &mut [f64], order: usize) {
        let starts = (0..=order).map(|degree| self.layout.block(degree, self.nvars).start).collect();
        self.expand_from(0, coefficients, starts);
    }

    /// Expands the variables from `first` on, in the terms that share their exponents of the earlier ones.
    fn expand_from(&self, first: usize, all: &mut [f64], mut starts: Starts) {
        let order = starts.len() - 1;
        for variable in first..self.nvars {
            let marginal = &self.marginals[variable.min(self.marginals.len() - 1)];
            let of_later = |degree| self.layout.block(degree, self.nvars - variable - 1);
            for degree in 0..order {
                of_later(degree).for_each(|monomial| marginal.expand(all, &starts[degree..], monomial));
            }
            if variable + 1 == self.nvars {
                break;
            }
            let with_exponent = |exponent: usize| -> Starts {
                starts[exponent..].iter().enumerate().map(|(degree, start)| start + of_later(degree).start).collect()
            };
            (1..order).for_each(|exponent| self.expand_from(variable + 1, all, with_exponent(exponent)));
            starts = with_exponent(0);
        }
    }

    /// The skewness and kurtosis of a polynomial, given both in monomials and [expanded](Self::expand). The basis must
    /// reach twice its order.
    pub fn skewness_and_kurtosis(&self, monomials: &[f64], expanded: &[f64], order: usize) -> [f64; 2] {
        let sigma = covariance(expanded, expanded).sqrt();
        let mut standard: Vec<f64> = monomials.iter().map(|c| c / sigma).collect();
        // The mean is found again without the constant part, which may be far larger than sigma.
        standard[0] = 0.0;
        let mut again = standard.clone();
        self.expand(&mut again, order);
        standard[0] = -again[0];

        let mut square = vec![0.0; self.layout.block(2 * order, self.nvars).end];
        add_square(&self.layout, &mut square, (&standard, order), self.nvars);
        self.expand(&mut square, 2 * order);
        [covariance(&square, &again), square[0].powi(2) + covariance(&square, &square)]
    }
}

/// Of two expanded polynomials.
pub(super) fn covariance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).skip(1).map(|(a, b)| a * b).sum()
}

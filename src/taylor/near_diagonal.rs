//! The inverse of a map whose linear part is nearly diagonal.
//!
//! With `A` the inverse of that part, the map at `A x` is `x - s(x)`, where `s` begins at degree 2.
//! The inverse of that is `x + u(x)` with `u(x - s) = s`. Each factor `s` in Taylor's formula for
//! the left side takes two orders, not one, so this needs a quarter of the arithmetic of iterating
//! a composition. It cancels more: at order 20, or with an ill-conditioned `A`, by two digits or so.

use nalgebra::SMatrix;

use super::linear::transform;
use super::monomials::{block, count_to};
use super::shape::Rows;
use super::{Shape, Supported, Taylor};

const MAX_ORDER: usize = 8;

/// Whether each diagonal entry is at least twice the rest of its row.
pub(super) fn suits<const O: usize, const N: usize>(linear_inverse: &SMatrix<f64, N, N>) -> bool {
    let dominates = |k: usize| linear_inverse.row(k).abs().sum() <= 1.5 * linear_inverse[(k, k)].abs();
    (2..=MAX_ORDER).contains(&O) && (0..N).all(dominates)
}

#[inline(never)]
pub(super) fn invert<const O: usize, const N: usize>(
    forward: &[Taylor<O, N>; N],
    linear_inverse: &SMatrix<f64, N, N>,
) -> [Taylor<O, N>; N]
where
    Shape<O, N>: Supported,
{
    let mut near_identity = *forward;
    substitute_linear(&mut near_identity, *linear_inverse);
    times_inverse(linear_inverse, &mut near_identity)
}

/// `matrix` times the inverse of a map whose linear part is the identity. That part is not read,
/// and the map is used up.
pub(crate) fn times_inverse<const O: usize, const N: usize>(
    matrix: &SMatrix<f64, N, N>,
    forward: &mut [Taylor<O, N>; N],
) -> [Taylor<O, N>; N]
where
    Shape<O, N>: Supported,
{
    for component in forward.iter_mut() {
        component.coefficients_mut()[..=N].fill(0.0);
        component.coefficients_mut().iter_mut().for_each(|c| *c = -*c);
    }
    let mut result = transform(matrix, forward);
    for (component, slopes) in result.iter_mut().zip(matrix.row_iter()) {
        component.unshift(forward);
        component.coefficients_mut()[1..=N].iter_mut().zip(&slopes).for_each(|(c, &slope)| *c = slope);
    }
    result
}

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// Becomes the polynomial `u` with `u(x - steps) = self`, degree by degree. Neither `self` nor
    /// `steps` has a constant or a linear part.
    fn unshift(&mut self, steps: &[Self; N]) {
        let mut sum = *self;
        for degree in 3..=O {
            self.add_slopes(&mut sum, steps, Slopes { variables: N, repeats: 0, sign: 1.0 }, degree, degree);
            self.coefficients_mut()[block::<O, N>(degree)].copy_from_slice(&sum.coefficients()[block::<O, N>(degree)]);
        }
    }

    /// Adds `sign (self(x) - self(x - steps))` to `sum`, in the degrees from `lowest` to `highest`,
    /// by Horner's rule on Taylor's formula. It reads only the degrees of `self` below `highest`.
    fn add_slopes(&self, sum: &mut Self, steps: &[Self; N], taken: Slopes, lowest: usize, highest: usize) {
        if highest == 2 {
            for (variable, step) in steps.iter().enumerate().take(taken.variables) {
                let slope = self.coefficients()[1 + variable] * taken.then(variable).weight();
                let pairs = sum.coefficients_mut()[block::<O, N>(2)].iter_mut();
                pairs.zip(&step.coefficients()[block::<O, N>(2)]).for_each(|(sum, c)| *sum += slope * c);
            }
        } else {
            self.add_deep_slopes(sum, steps, taken, lowest, highest);
        }
    }

    #[inline(never)]
    fn add_deep_slopes(&self, sum: &mut Self, steps: &[Self; N], taken: Slopes, lowest: usize, highest: usize) {
        // Two variables at a time, since two products cost little more than one.
        let (mut slope, mut factors) = (Self::constant(0.0), [Self::constant(0.0); 2]);
        for first in (0..taken.variables).step_by(2) {
            let last = (first + 1).min(taken.variables - 1);
            for (variable, factor) in (first..=last).zip(&mut factors) {
                let next = taken.then(variable);
                let weight = next.weight();
                for (lower, higher, exponent) in Self::raised_by(variable).take(count_to::<O, N>(highest - 2)) {
                    let c = self.coefficients()[higher] * (f64::from(exponent) * weight);
                    (slope.coefficients_mut()[lower], factor.coefficients_mut()[lower]) = (c, c);
                }
                if highest >= 4 {
                    slope.add_slopes(factor, steps, Slopes { sign: -1.0, ..next }, 2, highest - 2);
                }
            }
            let terms = [(1.0, &factors[0].0, &steps[first].0), (1.0, &factors[1].0, &steps[last].0)];
            sum.0.add_products(&terms[..=last - first], lowest..=highest);
        }
    }
}

/// The derivatives taken so far. They go by falling variable, so that each mixture comes once.
#[derive(Clone, Copy)]
struct Slopes {
    /// One more than the last variable.
    variables: usize,
    /// How often that was taken.
    repeats: u8,
    sign: f64,
}

impl Slopes {
    fn then(self, variable: usize) -> Self {
        let repeats = if variable + 1 == self.variables { self.repeats + 1 } else { 1 };
        Self { variables: variable + 1, repeats, ..self }
    }

    /// The last derivative's share of the sign and the factorials.
    fn weight(self) -> f64 {
        self.sign / f64::from(self.repeats)
    }
}

/// Replaces the variables `x` of a map by `matrix x`, for a diagonally dominant matrix.
///
/// Elimination writes the matrix as a product of shears and a diagonal, and a shear costs under
/// one multiplication a coefficient.
fn substitute_linear<const O: usize, const N: usize>(map: &mut [Taylor<O, N>; N], mut matrix: SMatrix<f64, N, N>)
where
    Shape<O, N>: Supported,
{
    let mut storage = Rows::<O, N>::zeroed();
    let rows = storage.as_mut_slice();
    for (k, component) in map.iter().enumerate() {
        rows.iter_mut().zip(component.coefficients()).for_each(|(row, &c)| row[k] = c);
    }
    let below = (0..N).flat_map(|pivot| (pivot + 1..N).map(move |row| (row, pivot)));
    let above = (0..N).rev().flat_map(|pivot| (0..pivot).map(move |row| (row, pivot)));
    for (row, pivot) in below.chain(above) {
        let factor = matrix[(row, pivot)] / matrix[(pivot, pivot)];
        if factor != 0.0 {
            (0..N).for_each(|column| matrix[(row, column)] -= factor * matrix[(pivot, column)]);
            matrix[(row, pivot)] = 0.0;
            shear::<O, N>(rows, row, pivot, factor);
        }
    }
    let scales = Taylor::<O, N>::monomials_at(&matrix.diagonal().into());
    for (k, component) in map.iter_mut().enumerate() {
        let scaled = rows.iter().zip(scales.coefficients()).map(|(row, scale)| row[k] * scale);
        component.coefficients_mut().iter_mut().zip(scaled).for_each(|(c, value)| *c = value);
    }
}

/// Replaces variable `x` by `x + factor y`, by repeated synthetic division.
fn shear<const O: usize, const N: usize>(rows: &mut [[f64; N]], x: usize, y: usize, factor: f64)
where
    Shape<O, N>: Supported,
{
    let (times_x, times_y) = (Taylor::<O, N>::shifts(x), Taylor::<O, N>::shifts(y));
    let mut add = |(&from, &to): (&u32, &u32)| {
        let source = rows[from as usize];
        rows[to as usize].iter_mut().zip(source).for_each(|(c, source)| *c += factor * source);
    };
    // Pass k takes the multiples of `x^k`, the higher powers of `x` first.
    let all = times_x.iter().zip(times_y);
    if x < y {
        all.for_each(&mut add)
    } else {
        all.rev().for_each(&mut add)
    }
    for settled in 1..O {
        let multiples = times_x[..count_to::<O, N>(O - 1 - settled)].iter().map(|&first| {
            let multiple = (1..settled).fold(first, |monomial, _| times_x[monomial as usize]) as usize;
            (&times_x[multiple], &times_y[multiple])
        });
        if x < y { multiples.for_each(&mut add) } else { multiples.rev().for_each(&mut add) }
    }
}

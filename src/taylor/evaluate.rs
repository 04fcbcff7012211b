//! Putting numbers or other polynomials in place of the variables.

use super::monomials::count_to;
use super::reduce::sum_in_lanes;
use super::{Shape, Supported, Taylor, widely};

/// Points evaluated side by side: enough independent sums to hide the latency of an addition.
const LANES: usize = 16;
/// A sum of so many terms repays the call into wider instructions.
const WIDE_FROM: usize = 64;

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// The value at a point.
    pub fn evaluate(&self, point: &[f64; N]) -> f64 {
        self.dot(&Self::monomials_at(point))
    }

    /// The values at many points, several times faster a point than [`evaluate`](Self::evaluate).
    pub fn evaluate_many<'a>(&'a self, points: &'a [[f64; N]]) -> impl Iterator<Item = f64> + 'a {
        points.chunks(LANES).flat_map(|chunk| {
            let lanes = std::array::from_fn(|v| std::array::from_fn(|k| chunk.get(k).map_or(0.0, |p| p[v])));
            self.nested_sum(0, N, O, &lanes).into_iter().take(chunk.len())
        })
    }

    /// Horner's rule: the terms that are `monomial` times up to `depth` of the first `variables`
    /// variables, divided by `monomial`.
    fn nested_sum(&self, monomial: usize, variables: usize, depth: usize, x: &[[f64; LANES]; N]) -> [f64; LANES] {
        let mut sum = [self.coefficients()[monomial]; LANES];
        for variable in 0..variables {
            let child = Self::shifts(variable)[monomial] as usize;
            let factor = match depth {
                1 => [self.coefficients()[child]; LANES],
                _ => self.nested_sum(child, variable + 1, depth - 1, x),
            };
            for lane in 0..LANES {
                sum[lane] += factor[lane] * x[variable][lane];
            }
        }
        sum
    }

    /// The value of every monomial at a point, in the place of its coefficient.
    pub(super) fn monomials_at(point: &[f64; N]) -> Self {
        let mut result = Self::affine(1.0, *point);
        let values = result.coefficients_mut();
        // A degree is each variable times the tail of the degree below that starts with it.
        let mut tails: [usize; N] = std::array::from_fn(|variable| 1 + variable);
        for degree in 2..=O {
            let (lower, higher) = values.split_at_mut(count_to::<O, N>(degree - 1));
            let mut filled = 0;
            for (tail, x) in tails.iter_mut().zip(point) {
                let factors = &lower[*tail..];
                higher[filled..].iter_mut().zip(factors).for_each(|(value, factor)| *value = x * factor);
                *tail = lower.len() + filled;
                filled += factors.len();
            }
        }
        result
    }

    /// The sum of the products of like coefficients, with the constant parts added last.
    pub(super) fn dot(&self, other: &Self) -> f64 {
        let (a, b) = (&self.coefficients()[1..], &other.coefficients()[1..]);
        let rest = match a.len() {
            ..WIDE_FROM => sum_in_lanes(a, b, |a, b| a * b),
            _ => widely(
                #[inline(always)]
                || sum_in_lanes(a, b, |a, b| a * b),
            ),
        };
        rest + self.value() * other.value()
    }

    /// The polynomial with one variable set to a number.
    ///
    /// # Panics
    /// If `variable` is `NVARS` or more.
    #[must_use]
    pub fn substitute(self, variable: usize, value: f64) -> Self {
        self.rescale(variable, value, 0.0)
    }

    /// The polynomial with one variable `x` replaced by `offset + scale x`. This is exact.
    ///
    /// # Panics
    /// If `variable` is `NVARS` or more.
    #[must_use]
    pub fn rescale(self, variable: usize, offset: f64, scale: f64) -> Self {
        super::calculus::rescale(&self, variable, offset, scale)
    }

    /// The polynomial with each variable replaced by a polynomial, in any number of variables.
    ///
    /// ```
    /// # use orbitset::taylor::Taylor;
    /// let [x, y] = Taylor::<3, 2>::variables([0.0; 2]);
    /// let t = Taylor::<3, 1>::variable(0);
    /// assert_eq!((x * y).compose(&[1.0 + t, 1.0 - t]), 1.0 - t * t);
    /// ```
    pub fn compose<const M: usize>(&self, arguments: &[Taylor<O, M>; N]) -> Taylor<O, M>
    where
        Shape<O, M>: Supported,
    {
        if arguments.iter().all(|argument| argument.value() == 0.0) {
            return self.compose_deviations(arguments, O);
        }
        let centred = (0..N).fold(*self, |outer, v| outer.rescale(v, arguments[v].value(), 1.0));
        centred.compose_deviations(&arguments.map(|argument| argument.with_value(0.0)), O)
    }

    /// The composition up to `order`, for arguments without constant parts.
    pub(super) fn compose_deviations<const M: usize>(&self, arguments: &[Taylor<O, M>; N], order: usize) -> Taylor<O, M>
    where
        Shape<O, M>: Supported,
    {
        let mut result = Taylor::constant(0.0);
        self.nested_polynomial(&mut result, 0, N, order, arguments);
        result
    }

    /// As [`Self::nested_sum`], on polynomials. Each level of nesting needs one order less, so
    /// most of the products are tiny. Only the terms of `sum` up to `order` are written.
    fn nested_polynomial<const M: usize>(
        &self,
        sum: &mut Taylor<O, M>,
        monomial: usize,
        variables: usize,
        order: usize,
        arguments: &[Taylor<O, M>; N],
    ) where
        Shape<O, M>: Supported,
    {
        let children = (0..variables).map(|v| (v, Self::shifts(v)[monomial] as usize));
        if order == 1 {
            let mut slopes = [0.0; M];
            for (variable, child) in children {
                let gradient = arguments[variable].gradient();
                slopes = std::array::from_fn(|k| slopes[k] + self.coefficients()[child] * gradient[k]);
            }
            sum.coefficients_mut()[1..=M].copy_from_slice(&slopes);
        } else {
            sum.coefficients_mut()[..count_to::<O, M>(order)].fill(0.0);
            let mut factor = Taylor::constant(0.0);
            for (variable, child) in children {
                self.nested_polynomial(&mut factor, child, variable + 1, order - 1, arguments);
                sum.0.add_product(&factor.0, &arguments[variable].0, 0..=order);
            }
        }
        sum.coefficients_mut()[0] = self.coefficients()[monomial];
    }
}

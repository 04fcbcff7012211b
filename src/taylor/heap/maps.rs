//! Evaluation, composition and inversion at a run-time shape.

use nalgebra::DMatrix;

use super::HeapTaylor;
use crate::taylor::any::is_finite;
use crate::taylor::calculus::rescale;
use crate::taylor::map::{SingularMap, scaled_inverse};
use crate::taylor::reduce::sum_in_lanes;

impl HeapTaylor {
    /// The value of each component of a map at a point. The components share the work on the monomials.
    pub fn evaluate_all<'a>(map: &'a [Self], point: &[f64]) -> impl Iterator<Item = f64> + use<'a> {
        let factors = map.first().map_or(&[][..], |first| &first.layout.factors[1..]);
        let mut monomials = vec![1.0; 1 + factors.len()];
        for (k, &(first, rest)) in factors.iter().enumerate() {
            monomials[k + 1] = point[usize::from(first)] * monomials[usize::from(rest)];
        }
        map.iter().map(move |own| sum_in_lanes(&own.numbers[1..], &monomials[1..], |a, b| a * b) + own.value())
    }

    /// With each variable replaced by a polynomial of the same shape.
    #[must_use]
    pub fn compose(&self, arguments: &[Self]) -> Self {
        let centred =
            arguments.iter().enumerate().fold(self.clone(), |outer, (v, own)| rescale(&outer, v, own.value(), 1.0));
        let deviations: Vec<_> = arguments.iter().map(|own| own.clone().with_value(0.0)).collect();
        centred.compose_deviations(&deviations, self.layout.order)
    }

    /// The composition up to `order`, for arguments without constant parts.
    fn compose_deviations(&self, arguments: &[Self], order: usize) -> Self {
        let mut sums: Vec<_> = self.layout.ends[..=order].iter().map(|&end| vec![0.0; end]).collect();
        self.nest(&mut sums, 0, arguments);
        let mut result = self.constant(0.0);
        result.numbers[..sums[order].len()].copy_from_slice(&sums[order]);
        result
    }

    /// Horner's rule: the last of `sums` becomes the terms that are `monomial` times these first variables, divided by
    /// `monomial`. Each level of nesting needs one order less, and works in the sum before.
    fn nest(&self, sums: &mut [Vec<f64>], monomial: usize, arguments: &[Self]) {
        let Some((sum, inner)) = sums.split_last_mut() else { return };
        let order = inner.len();
        sum.fill(0.0);
        for (variable, argument) in arguments.iter().enumerate().filter(|_| order > 0) {
            self.nest(inner, self.layout.raised(variable)[monomial].0.into(), &arguments[..=variable]);
            self.layout.add_product(sum, &inner[order - 1], &argument.numbers, order);
        }
        sum[0] = self.numbers[monomial];
    }

    /// As [`map::invert`](crate::taylor::map::invert), for one polynomial a variable, all of one shape.
    ///
    /// # Errors
    /// If the linear part is singular, or a coefficient of the inverse is not finite.
    pub fn invert(map: &[Self]) -> Result<Vec<Self>, SingularMap> {
        let (first, size) = (map.first().ok_or(SingularMap)?, map.len());
        let linear = scaled_inverse(&DMatrix::from_fn(size, size, |row, column| map[row].numbers[1 + column]))?;
        let with_slopes = |mut own: Self, row: usize| {
            own.numbers[1..=size].iter_mut().zip(&linear.row(row)).for_each(|(own, slope)| *own = *slope);
            own
        };
        let nonlinear = |row: usize| {
            let mut sum = first.constant(0.0);
            map.iter().zip(&linear.row(row)).for_each(|(own, weight)| sum.add_scaled(own, -weight));
            sum.numbers[..=size].fill(0.0);
            sum
        };
        let nonlinear: Vec<_> = (0..size).map(nonlinear).collect();
        let mut inverse: Vec<_> = (0..size).map(|row| with_slopes(first.constant(0.0), row)).collect();
        for order in 2..=first.layout.order {
            for row in 0..size {
                inverse[row] = with_slopes(nonlinear[row].compose_deviations(&inverse, order), row);
            }
        }
        inverse.iter().all(is_finite).then_some(inverse).ok_or(SingularMap)
    }
}

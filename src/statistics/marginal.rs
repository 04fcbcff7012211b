//! The distribution of one variable, as the polynomials that are orthonormal under it.

use smallvec::SmallVec;

/// The nodes of the five-point Gauss-Legendre rule from -1 to 1, and their weights.
const LEGENDRE: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 128.0 / 225.0),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];

/// The nodes and weights of that rule on each of some equal panels of an interval.
pub(crate) fn quadrature(from: f64, to: f64, panels: usize) -> impl Iterator<Item = (f64, f64)> {
    let half = (to - from) / (2 * panels) as f64;
    let of_panel = move |k: usize| LEGENDRE.map(|(x, weight)| (from + half * ((2 * k + 1) as f64 + x), half * weight));
    (0..panels).flat_map(of_panel)
}

/// Step `j` of the recurrence `x q[j] = spread[j + 1] q[j + 1] + centre[j] q[j] + spread[j] q[j - 1]`.
#[derive(Clone, Copy)]
struct Step {
    centre: f64,
    /// At the first step it is `q[0]`, which is 1.
    spread: f64,
}

/// The orthonormal polynomials `q` of a variable, up to some degree.
pub(crate) struct Marginal(SmallVec<[Step; 33]>);

impl Marginal {
    /// How many panels of [`quadrature`] resolve a smooth density times the square of a polynomial of this degree.
    pub fn panels(degree: usize) -> usize {
        64 + 4 * degree
    }

    /// Of a distribution that is even about zero, from the spread of each step after the first.
    pub(super) fn even(degree: usize, spread: impl Fn(f64) -> f64) -> Self {
        Self((0..=degree).map(|j| Step { centre: 0.0, spread: if j == 0 { 1.0 } else { spread(j as f64) } }).collect())
    }

    /// Of some points with weights of any sum, by Stieltjes's procedure.
    pub fn of_points(points: &[(f64, f64)], degree: usize) -> Self {
        let total: f64 = points.iter().map(|(_, weight)| weight).sum();
        // At each point: x, and the last two polynomials times the root of the weight.
        let mut rows: Vec<_> = points.iter().map(|&(x, weight)| (x, 0.0, (weight / total).sqrt())).collect();
        let mut spread = 1.0;
        let step = |_| {
            let own = Step { centre: rows.iter().map(|(x, _, q)| x * q * q).sum(), spread };
            for (x, before, q) in &mut rows {
                (*before, *q) = (*q, (*x - own.centre) * *q - own.spread * *before);
            }
            spread = rows.iter().map(|(.., q)| q * q).sum::<f64>().sqrt();
            if spread > 0.0 {
                rows.iter_mut().for_each(|(.., q)| *q /= spread);
            }
            own
        };
        Self((0..=degree).map(step).collect())
    }

    /// Turns the coefficients of `1, x, x², ...`, which are at `offset` from each of `places`, into those of the
    /// orthonormal polynomials. It is Horner's scheme, with the recurrence for each product by `x`.
    #[inline]
    pub(super) fn expand(&self, all: &mut [f64], places: &[usize], offset: usize) {
        let steps = self.0.as_slice();
        for lowest in (0..places.len() - 1).rev() {
            // From the highest down, each needs the two above it as they were.
            let (mut above, mut from_second) = (0.0, 0.0);
            let mut spread_above = 0.0;
            for (place, step) in places[lowest..].iter().zip(steps).rev() {
                let own = &mut all[place + offset];
                let new = step.spread * *own + step.centre * above + spread_above * from_second;
                (from_second, above, spread_above, *own) = (above, *own, step.spread, new);
            }
        }
    }
}

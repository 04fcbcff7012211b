//! The tables of a shape that is chosen at run time. Its monomials are in the order of a fixed shape's.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::taylor::length;

/// The most coefficients, so that an index takes two bytes and a table under 20 MB.
const MAX_LEN: usize = 30_000;
/// The tables of so many shapes are kept after their last polynomial has gone.
const KEPT: usize = 16;
/// From an order of so many times the number of variables, runs are long enough to be multiplied as vectors.
const LONG_RUNS: usize = 6;

/// A shape is beyond those that are offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "there is no polynomial of order {0} in {1} variables: a shape needs an order of 1 to 255, 1 variable or more, and at \
     most {MAX_LEN} coefficients"
)]
pub struct NoSuchShape(usize, usize);

#[derive(Debug)]
pub(super) struct Layout {
    pub order: usize,
    pub variables: usize,
    /// How many monomials have at most each degree.
    pub ends: Vec<usize>,
    /// Each monomial as its first variable times an earlier monomial. That of the constant means nothing.
    pub factors: Vec<(u16, u16)>,
    pub sign_changes: Vec<u64>,
    /// For each variable and each monomial below the top degree: their product, and the variable's exponent in it.
    raised: Vec<(u16, u8)>,
    products: OnceLock<Products>,
}

/// Where the product of two monomials goes.
///
/// A *run* is a sequence of monomials that only trade the last variable for the one before. Any monomial takes a run to
/// consecutive places, so where runs are long, only their first monomials are listed.
#[derive(Debug)]
struct Products {
    /// Where each run starts, and then the number of monomials; `None` if every monomial is listed.
    runs: Option<Vec<usize>>,
    /// For each monomial, where its row of `places` starts.
    rows: Vec<usize>,
    places: Vec<u16>,
}

impl Layout {
    pub fn shared(order: usize, variables: usize) -> Result<Arc<Self>, NoSuchShape> {
        static RECENT: Mutex<Vec<Arc<Layout>>> = Mutex::new(Vec::new());
        let is_offered =
            order <= u8::MAX.into() && length(order, variables).is_some_and(|own| (2..=MAX_LEN).contains(&own));
        is_offered.then_some(()).ok_or(NoSuchShape(order, variables))?;

        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent.iter().position(|own| (own.order, own.variables) == (order, variables));
        let layout = known.map_or_else(|| Arc::new(Self::new(order, variables)), |k| recent.remove(k));
        recent.insert(0, layout.clone());
        recent.truncate(KEPT);
        Ok(layout)
    }

    fn new(order: usize, variables: usize) -> Self {
        // A degree is each variable times the tail of the degree below that starts with it.
        let (mut ends, mut factors, mut tails) = (vec![1], vec![(0, 0)], vec![0; variables]);
        for degree in 0..order {
            for (variable, tail) in tails.iter_mut().enumerate() {
                let lower = std::mem::replace(tail, factors.len())..ends[degree];
                factors.extend(lower.map(|lower| (variable as u16, lower as u16)));
            }
            ends.push(factors.len());
        }

        let (below, mut sign_changes) = (ends[order - 1], vec![0; factors.len()]);
        let factors_of = |monomial: usize| (usize::from(factors[monomial].0), usize::from(factors[monomial].1));
        let mut raised = vec![(0, 1); variables * below];
        for monomial in 1..factors.len() {
            let (first, rest) = factors_of(monomial);
            raised[first * below + rest].0 = monomial as u16;
            let is_square = rest > 0 && factors_of(rest).0 == first && sign_changes[factors_of(rest).1] == 0;
            sign_changes[monomial] = if is_square { 0 } else { u64::MAX };
        }
        for monomial in 1..below {
            let (first, rest) = factors_of(monomial);
            for variable in first..variables {
                let (product, exponent) = raised[variable * below + rest];
                let place = raised[first * below + usize::from(product)].0;
                raised[variable * below + monomial] = (place, exponent + u8::from(variable == first));
            }
        }
        Self { order, variables, ends, factors, sign_changes, raised, products: OnceLock::new() }
    }

    pub fn raised(&self, variable: usize) -> &[(u16, u8)] {
        let below = self.ends[self.order - 1];
        &self.raised[variable * below..][..below]
    }

    fn tabulate_products(&self) -> Products {
        let mut is_listed = vec![true; self.factors.len()];
        let has_runs = self.order >= LONG_RUNS * self.variables;
        if has_runs {
            self.raised(self.variables - 1).iter().for_each(|&(product, _)| is_listed[usize::from(product)] = false);
        }
        let listed: Vec<_> = (0..is_listed.len()).filter(|&k| is_listed[k]).collect();
        let (mut rows, mut places) = (vec![0], listed.iter().map(|&k| k as u16).collect::<Vec<_>>());
        for degree in 1..=self.order {
            let count = listed.partition_point(|&k| k < self.ends[self.order - degree]);
            for &(first, rest) in &self.factors[self.ends[degree - 1]..self.ends[degree]] {
                let (raised, row) = (self.raised(first.into()), rows[usize::from(rest)]);
                rows.push(places.len());
                for k in row..row + count {
                    places.push(raised[usize::from(places[k])].0);
                }
            }
        }
        Products { runs: has_runs.then(|| [listed, vec![is_listed.len()]].concat()), rows, places }
    }

    /// Adds the terms of `a b` up to `order`. Zeros in `a` cost nothing.
    pub fn add_product(&self, sum: &mut [f64], a: &[f64], b: &[f64], order: usize) {
        // Zero times a polynomial that has no value has none either.
        let may_skip = b[0].is_finite();
        self.add_multiples(sum, b, order, |_, monomial| a.get(monomial).copied().filter(|&c| c != 0.0 || !may_skip));
    }

    /// Divides by long division, from the lowest monomial up. It costs one product.
    pub fn divide(&self, dividend: &mut [f64], divisor: &[f64]) {
        let rest = [&[0.0], &divisor[1..]].concat();
        self.add_multiples(dividend, &rest, self.order, |remainder, monomial| {
            remainder[monomial] /= divisor[0];
            Some(-remainder[monomial])
        });
    }

    /// For each monomial in turn, adds its product with `b` and a `factor`, up to `order`.
    #[inline(always)]
    fn add_multiples(
        &self,
        sum: &mut [f64],
        b: &[f64],
        order: usize,
        factor: impl Fn(&mut [f64], usize) -> Option<f64>,
    ) {
        let Products { runs, rows, places } = self.products.get_or_init(|| self.tabulate_products());
        let mut degree = 0;
        for (monomial, &row) in rows[..self.ends[order]].iter().enumerate() {
            degree += usize::from(monomial == self.ends[degree]);
            let Some(factor) = factor(sum, monomial) else { continue };
            let (b, places) = (&b[..self.ends[order - degree]], &places[row..]);
            let Some(runs) = runs else {
                b.iter().zip(places).for_each(|(c, &place)| sum[usize::from(place)] += factor * c);
                continue;
            };
            for (run, &place) in runs.windows(2).take_while(|run| run[0] < b.len()).zip(places) {
                let terms = &b[run[0]..run[1].min(b.len())];
                sum[usize::from(place)..].iter_mut().zip(terms).for_each(|(sum, c)| *sum += factor * c);
            }
        }
    }
}

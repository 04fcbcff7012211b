//! Automatic domain splitting (Wittig et al. 2015, *Propagation of large uncertainty sets in
//! orbital dynamics by automatic domain splitting*).

use smallvec::SmallVec;

use super::{Split, Splitter, for_component, largest};
use crate::taylor::Polynomial;
use crate::taylor::any::{AnyPolynomial, of_degree, sum_norm};

/// Automatic domain splitting (ADS; Wittig et al. 2015): halves a domain while the estimated truncation error of a
/// component exceeds its tolerance.
///
/// The error is the [sum norm](crate::taylor::Norm::Sum) of the first dropped order, which bounds that order over the
/// whole domain. It is extrapolated from each of the last two orders, at the rate of decay since two orders before. So
/// odd and even functions, and a steep linear term, do not mislead it. Where there is no such rate the order itself
/// stands in, unless the error can be measured, as it is in a [`Manifold`](super::Manifold).
///
/// ```
/// use orbitset::split::{Ads, Splitter};
/// use orbitset::taylor::Taylor;
///
/// let [x, y] = Taylor::<3, 2>::variables([0.0, 0.0]);
/// let ads = Ads::new([1e-6]);
/// assert_eq!(ads.judge(&[(x * 0.01).exp()]), None);
///
/// let split = ads.judge(&[x + y.exp()]).unwrap();
/// assert_eq!((split.variable, split.parts), (1, 2));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Ads {
    tolerances: SmallVec<[f64; 6]>,
}

impl Ads {
    /// One tolerance a component, in its own unit. The last serves any further components.
    pub fn new(tolerances: impl IntoIterator<Item = f64>) -> Self {
        Self { tolerances: tolerances.into_iter().collect() }
    }
}

/// 10 m in three positions and 1 mm/s in three velocities, for a state in km and km/s.
impl Default for Ads {
    fn default() -> Self {
        Self::new([1e-2, 1e-2, 1e-2, 1e-6, 1e-6, 1e-6])
    }
}

impl Splitter for Ads {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.judge_any(map)
    }
}

impl Ads {
    pub(crate) fn judge_any(&self, map: &[impl AnyPolynomial]) -> Option<Split> {
        let refusals = map.iter().enumerate().flat_map(|(k, component)| {
            estimates(component).filter_map(move |Extrapolation { error, order, is_guess }| {
                let excess = error / for_component(&self.tolerances, k, 0.0);
                let excess = if excess >= 0.0 { excess } else { f64::INFINITY };
                (error != 0.0 && excess > 1.0).then_some((component, order, is_guess, excess))
            })
        });
        let (worst, order, is_guess, excess) = refusals.max_by(|a, b| b.2.cmp(&a.2).then(a.3.total_cmp(&b.3)))?;
        Some(Split { variable: most_nonlinear_variable(worst, order), parts: 2, excess, is_guess })
    }
}

/// The norm of the first dropped order, as extrapolated from one `order`.
struct Extrapolation {
    error: f64,
    order: usize,
    /// Whether no rate of decay was known.
    is_guess: bool,
}

/// The estimates from the last two orders.
fn estimates<P: AnyPolynomial>(component: &P) -> impl Iterator<Item = Extrapolation> {
    let (top, norm) = (component.dimensions().0, |order: usize| sum_norm(of_degree(component, order)));
    // The first order speaks only if it is alone.
    let first = if top == 2 && norm(2) != 0.0 { 2 } else { top.saturating_sub(1).max(1) };
    (first..=top).map(move |order| {
        let earlier = order.saturating_sub(2).max(1);
        let (own, before) = (norm(order), norm(earlier));
        let is_guess = earlier == order || before == 0.0;
        let decay =
            if is_guess { 1.0 } else { (own / before).powf((top + 1 - order) as f64 / (order - earlier) as f64) };
        // A series that does not decay is ranked by its own size, since rounding can make the ratio anything.
        Extrapolation { error: own * decay.min(1.0), order, is_guess }
    })
}

/// The variable whose halving takes most from one order.
pub(super) fn most_nonlinear_variable(component: &impl AnyPolynomial, order: usize) -> usize {
    let below = if order > 1 { component.count_to(order - 2) } else { 0 };
    let gain = |(_, term, exponent): (usize, usize, u8)| {
        component.as_numbers()[term].abs() * (1.0 - 1.0 / f64::from(1_u32 << exponent.min(31)))
    };
    let of = |variable| component.raised(variable).take(component.count_to(order - 1)).skip(below).map(gain).sum();
    largest((0..component.dimensions().1).map(of))
}

//! Measures a patch against the function that it stands for. A splitter's estimate only proposes a domain: this accepts
//! it.

use super::ads::most_nonlinear_variable;
use super::misses::{Records, SAFETY};
use super::probes::{FEW_PROBES, probes};
use super::{AnyPatch, Patch, Quality, Split, largest};
#[cfg(feature = "orbits")]
use crate::taylor::Taylor;
use crate::taylor::any::{AnyPolynomial, AnyScalar, Row, of_degree, sum_norm};

/// An error multiplied by this is over any tolerance, and divided by it is under any.
const VAST: f64 = 1e30;

/// A patch's polynomials less the true function, at one point.
#[derive(Clone, Copy)]
pub(crate) struct AnyMiss<V> {
    pub of_map: V,
    /// It is judged as if it were this many times larger.
    pub weight: f64,
}

pub(crate) type Miss<const M: usize> = AnyMiss<[f64; M]>;

impl<const M: usize> Miss<M> {
    /// At a point where the function has no value.
    pub const UNDEFINED: Self = Self { of_map: [f64::NAN; M], weight: 1.0 };
    /// At a point of no interest.
    pub const NONE: Self = Self { of_map: [0.0; M], weight: 1.0 };
}

impl<V: Row<f64>> AnyMiss<V> {
    pub fn between(mut found: V, truth: V) -> Self {
        found.as_mut().iter_mut().zip(truth.as_ref()).for_each(|(found, truth)| *found -= truth);
        Self { of_map: found, weight: 1.0 }
    }

    pub fn is_defined(&self) -> bool {
        self.weighted().all(f64::is_finite)
    }

    fn weighted(&self) -> impl Iterator<Item = f64> {
        self.of_map.as_ref().iter().map(|x| x * self.weight)
    }
}

#[cfg(feature = "orbits")]
pub(crate) type Judge<'a, const O: usize, const N: usize, const M: usize> =
    &'a dyn Fn(&[Taylor<O, N>; M]) -> Option<Split>;

/// Gives a patch's miss at a point in its own variables.
type AnyMisser<'a, P> = &'a dyn Fn(&P, &<P as AnyPatch>::Point) -> AnyMiss<<P as AnyPatch>::Values>;

#[cfg(feature = "orbits")]
pub(crate) type Misser<'a, const O: usize, const N: usize, const M: usize> = AnyMisser<'a, Patch<O, N, M>>;

/// A rule for splitting, and the truth that it is held to.
pub(crate) struct AnyGauge<'a, P: AnyPatch> {
    judge: &'a dyn Fn(&P::Map) -> Option<Split>,
    miss: AnyMisser<'a, P>,
    /// At how many [`probes`] a patch is measured.
    probes: usize,
    corrects_slopes: bool,
}

pub(crate) type Gauge<'a, const O: usize, const N: usize, const M: usize> = AnyGauge<'a, Patch<O, N, M>>;

impl<'a, P: AnyPatch> AnyGauge<'a, P> {
    pub fn new(judge: &'a dyn Fn(&P::Map) -> Option<Split>, miss: AnyMisser<'a, P>, probes: usize) -> Self {
        Self { judge, miss, probes, corrects_slopes: false }
    }

    /// For polynomials whose derivatives may be slightly off, as those of a simpler model are. Cutting only halves an
    /// error of the first order, and in one variable at a time, so their slopes are corrected where that spares a cut.
    #[cfg(feature = "orbits")]
    pub fn correcting_slopes(self, corrects_slopes: bool) -> Self {
        Self { corrects_slopes, ..self }
    }

    /// The cut that a patch needs, by the splitter's estimate or else by measurement. A patch that is accepted has been
    /// measured, and keeps its misses.
    pub fn verdict(&self, patch: &mut P) -> Option<Split> {
        if let Some(split) = (self.judge)(patch.components()).filter(|split| !split.is_guess) {
            patch.contents().2.clear();
            return Some(split);
        }
        let (point, split) = self.worst_refusal(patch)?;
        if let Some(mut corrected) = self.corrects_slopes.then(|| self.with_true_slopes(patch)).flatten()
            && self.worst_refusal(&mut corrected).is_none()
        {
            *patch = corrected;
            return None;
        }
        Some(Split::new(self.culprit(patch, &point), split.parts, split.excess))
    }

    /// Measures a patch. Returns the probe where the splitter objects most, and its objection.
    fn worst_refusal(&self, patch: &mut P) -> Option<(P::Point, Split)> {
        let worst = self.measure(patch, self.probes);
        let refusals = worst.filter_map(|(point, miss)| Some((point, self.refusal(patch, &miss, SAFETY)?)));
        refusals.max_by(|a, b| a.1.excess.total_cmp(&b.1.excess))
    }

    /// The patch less the slopes of its misses, from central differences; `None` if one has no value.
    fn with_true_slopes(&self, patch: &P) -> Option<P> {
        /// So near the centre, an error of the fifth order is a thousandth of that at a face.
        const STEP: f64 = 0.25;
        let (mut corrected, count) = (patch.clone(), patch.variables());
        for v in 0..count {
            let [ahead, behind] =
                [STEP, -STEP].map(|step| (self.miss)(patch, &Row::of(count, |k| step * f64::from(k == v))));
            (ahead.is_defined() && behind.is_defined()).then_some(())?;
            let change = AnyMiss::between(behind.of_map, ahead.of_map).of_map;
            for (component, change) in corrected.contents().0.as_mut().iter_mut().zip(change.as_ref()) {
                component.as_numbers_mut()[1 + v] += change / (2.0 * STEP);
            }
        }
        Some(corrected)
    }

    /// Measures the patches that a limit left inaccurate, and that have no misses yet. A few probes do, since their
    /// quality is a warning in itself.
    pub fn measure_inaccurate(&self, patches: &mut [P]) {
        for patch in patches {
            let (_, quality, misses) = patch.contents();
            if misses.is_empty() && matches!(quality, Quality::DepthLimit | Quality::DomainLimit) {
                _ = self.measure(patch, self.probes.min(FEW_PROBES));
            }
        }
    }

    /// Gives a patch its worst misses at so many probes. Returns the worst by weight with their points, and one probe
    /// without a value if there is any.
    fn measure(&self, patch: &mut P, count: usize) -> impl Iterator<Item = (P::Point, AnyMiss<P::Values>)> + use<P> {
        let ((corner, axis), len) = (most_nonlinear(patch.components().as_ref()), patch.components().as_ref().len());
        let (mut plain, mut weighted, mut undefined) = (Records::new(len), Records::new(len), None);
        for point in probes::<P::Point>(corner, axis).take(count) {
            let miss = (self.miss)(patch, &point);
            let probe = (point, miss);
            if probe.1.is_defined() {
                plain.add(&probe.1.of_map, probe.1.of_map.as_ref().iter().copied());
                weighted.add(&probe, probe.1.weighted());
            } else {
                undefined.get_or_insert(probe);
            }
        }
        *patch.contents().2 = plain.items().collect();
        weighted.items().chain(undefined)
    }

    /// The splitter's verdict on a miss, multiplied by `factor`.
    ///
    /// A splitter judges only polynomials. So it is shown a series in one variable whose every order is the miss, which
    /// any estimate of truncation reads as that error. One that refuses such a series at any size, as LOADS does,
    /// compares orders with each other, and is shown the patch's own slopes too.
    fn refusal(&self, patch: &P, miss: &AnyMiss<P::Values>, factor: f64) -> Option<Split> {
        if !miss.is_defined() {
            // The edge of a function's definition can use up any number of domains, so it is cut last.
            return Some(Split::new(0, 2, 1.0));
        }
        let shown = |kept_order: usize, factor: f64| {
            let mut map = patch.components().clone();
            for (component, miss) in map.as_mut().iter_mut().zip(miss.weighted()) {
                let kept = component.count_to(kept_order);
                component.as_numbers_mut()[kept..].fill(0.0);
                for below in kept_order..component.dimensions().0 {
                    let first = component.count_to(below);
                    component.as_numbers_mut()[first] = miss * factor;
                }
            }
            (self.judge)(&map)
        };
        let split = shown(0, factor)?;
        if shown(0, VAST.recip()).is_some() { shown(1, factor) } else { Some(split) }
    }

    /// The variable whose halving changes the miss at a point most; of equals, the one that was cut least. The miss need
    /// not fall, since errors of opposite signs may have cancelled.
    fn culprit(&self, patch: &P, point: &P::Point) -> usize {
        let (before, [_, half_width]) = ((self.miss)(patch, point), patch.extent());
        let effect = |v: usize| {
            let mut halved = point.clone();
            halved.as_mut()[v] /= 2.0;
            let after = (self.miss)(patch, &halved);
            let change = match (before.is_defined(), after.is_defined()) {
                (true, true) => {
                    self.refusal(patch, &AnyMiss::between(before.of_map.clone(), after.of_map), VAST.sqrt())
                }
                (false, false) => None,
                _ => Some(Split::new(v, 2, f64::INFINITY)),
            };
            (change.map_or(0.0, |split| split.excess), half_width.as_ref()[v], v)
        };
        let best = (0..patch.variables()).map(effect).max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.map_or(0, |own| own.2)
    }
}

/// The corner and the axis along which the most nonlinear component is likely to be worst.
///
/// Near a singularity the high orders tend to powers of one linear form. Its signs are those of the terms
/// `x_axis^(order - 1) x_v`, and it is largest at the corner that has them.
pub(crate) fn most_nonlinear<C: AnyPolynomial, Point: Row<f64>>(map: &[C]) -> (Point, usize) {
    let share_of_top = |own: &C| {
        sum_norm(of_degree(own, own.dimensions().0)) / sum_norm(&own.as_numbers()[1..]).max(f64::MIN_POSITIVE)
    };
    let Some(component) = map.get(largest(map.iter().map(share_of_top))) else { return (Row::of(0, |_| 1.0), 0) };
    let ((order, count), numbers) = (component.dimensions(), component.as_numbers());
    let times = |monomial: usize, v: usize| component.raised(v).nth(monomial).map_or(0, |(_, product, _)| product);
    let axis = most_nonlinear_variable(component, order);
    let power = (1..order).fold(0, |power, _| times(power, axis));
    (Row::of(count, |v| 1_f64.copysign(numbers[times(power, v)])), axis)
}

//! Measures a patch against the function that it stands for. A splitter's estimate only proposes a domain: this accepts
//! it.

use super::ads::most_nonlinear_variable;
use super::misses::{Records, SAFETY};
use super::probes::{FEW_PROBES, probes};
use super::{Manifold, Patch, Quality, Split, largest};
use crate::taylor::{Norm, Shape, Supported, Taylor};

/// An error multiplied by this is over any tolerance, and divided by it is under any.
const VAST: f64 = 1e30;

/// A patch's polynomials less the true function, at one point.
#[derive(Clone, Copy)]
pub(crate) struct Miss<const M: usize> {
    pub of_map: [f64; M],
    /// It is judged as if it were this many times larger.
    pub weight: f64,
}

impl<const M: usize> Miss<M> {
    /// At a point where the function has no value.
    pub const UNDEFINED: Self = Self { of_map: [f64::NAN; M], weight: 1.0 };
    /// At a point of no interest.
    pub const NONE: Self = Self { of_map: [0.0; M], weight: 1.0 };

    pub fn between(found: [f64; M], truth: [f64; M]) -> Self {
        Self { of_map: std::array::from_fn(|k| found[k] - truth[k]), weight: 1.0 }
    }

    pub fn is_defined(&self) -> bool {
        self.of_map.iter().all(|x| (x * self.weight).is_finite())
    }
}

pub(crate) type Judge<'a, const O: usize, const N: usize, const M: usize> =
    &'a dyn Fn(&[Taylor<O, N>; M]) -> Option<Split>;

/// Gives a patch's miss at a point in its own variables.
pub(crate) type Misser<'a, const O: usize, const N: usize, const M: usize> =
    &'a dyn Fn(&Patch<O, N, M>, &[f64; N]) -> Miss<M>;

/// A rule for splitting, and the truth that it is held to.
#[derive(Clone, Copy)]
pub(crate) struct Gauge<'a, const O: usize, const N: usize, const M: usize>
where
    Shape<O, N>: Supported,
{
    judge: Judge<'a, O, N, M>,
    miss: Misser<'a, O, N, M>,
    /// At how many [`probes`] a patch is measured.
    probes: usize,
    corrects_slopes: bool,
}

impl<'a, const O: usize, const N: usize, const M: usize> Gauge<'a, O, N, M>
where
    Shape<O, N>: Supported,
{
    pub fn new(judge: Judge<'a, O, N, M>, miss: Misser<'a, O, N, M>, probes: usize) -> Self {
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
    pub fn verdict(&self, patch: &mut Patch<O, N, M>) -> Option<Split> {
        if let Some(split) = (self.judge)(&patch.map).filter(|split| !split.is_guess) {
            patch.misses.clear();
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
    fn worst_refusal(&self, patch: &mut Patch<O, N, M>) -> Option<([f64; N], Split)> {
        let worst = self.measure(patch, self.probes);
        let refusals = worst.filter_map(|(point, miss)| Some((point, self.refusal(patch, &miss, SAFETY)?)));
        refusals.max_by(|a, b| a.1.excess.total_cmp(&b.1.excess))
    }

    /// The patch less the slopes of its misses, from central differences; `None` if one has no value.
    fn with_true_slopes(&self, patch: &Patch<O, N, M>) -> Option<Patch<O, N, M>> {
        /// So near the centre, an error of the fifth order is a thousandth of that at a face.
        const STEP: f64 = 0.25;
        let mut corrected = patch.clone();
        for v in 0..N {
            let [ahead, behind] =
                [STEP, -STEP].map(|step| (self.miss)(patch, &std::array::from_fn(|k| step * f64::from(k == v))));
            (ahead.is_defined() && behind.is_defined()).then_some(())?;
            for (k, component) in corrected.map.iter_mut().enumerate() {
                component.add_scaled(&Taylor::variable(v), (behind.of_map[k] - ahead.of_map[k]) / (2.0 * STEP));
            }
        }
        Some(corrected)
    }

    /// Measures the patches that a limit left inaccurate, and that have no misses yet. A few probes do, since their
    /// quality is a warning in itself.
    pub fn measure_inaccurate(&self, manifold: &mut Manifold<O, N, M>) {
        for patch in &mut manifold.patches {
            if patch.misses.is_empty() && matches!(patch.quality, Quality::DepthLimit | Quality::DomainLimit) {
                _ = self.measure(patch, self.probes.min(FEW_PROBES));
            }
        }
    }

    /// Gives a patch its worst misses at so many probes. Returns the worst by weight with their points, and one probe
    /// without a value if there is any.
    fn measure(
        &self,
        patch: &mut Patch<O, N, M>,
        count: usize,
    ) -> impl Iterator<Item = ([f64; N], Miss<M>)> + use<O, N, M> {
        let (corner, axis) = most_nonlinear(&patch.map);
        let (mut plain, mut weighted, mut undefined) = (Records::new(), Records::new(), None);
        for point in probes(corner, axis).take(count) {
            let miss = (self.miss)(patch, &point);
            if miss.is_defined() {
                plain.add(miss.of_map, miss.of_map);
                weighted.add((point, miss), miss.of_map.map(|x| x * miss.weight));
            } else {
                undefined.get_or_insert((point, miss));
            }
        }
        patch.misses = plain.items().collect();
        weighted.items().chain(undefined)
    }

    /// The splitter's verdict on a miss, multiplied by `factor`.
    ///
    /// A splitter judges only polynomials. So it is shown a series whose every order is the miss, which any estimate of
    /// truncation reads as that error. One that refuses such a series at any size, as LOADS does, compares orders with
    /// each other, and is shown the patch's own slopes too.
    fn refusal(&self, patch: &Patch<O, N, M>, miss: &Miss<M>, factor: f64) -> Option<Split> {
        if !miss.is_defined() {
            // The edge of a function's definition can use up any number of domains, so it is cut last.
            return Some(Split::new(0, 2, 1.0));
        }
        let x = Taylor::<O, N>::variable(0);
        let flat = (1..O).fold(x, |sum, _| (sum + 1.0) * x);
        let shown = |kept_order: usize, factor: f64| {
            let series = flat - flat.truncate(kept_order);
            let component =
                |k: usize| patch.map[k].truncate(kept_order) + series * (miss.of_map[k] * miss.weight * factor);
            (self.judge)(&std::array::from_fn(component))
        };
        let split = shown(0, factor)?;
        if shown(0, VAST.recip()).is_some() { shown(1, factor) } else { Some(split) }
    }

    /// The variable whose halving changes the miss at a point most; of equals, the one that was cut least. The miss need
    /// not fall, since errors of opposite signs may have cancelled.
    fn culprit(&self, patch: &Patch<O, N, M>, point: &[f64; N]) -> usize {
        let before = (self.miss)(patch, point);
        let effect = |v: usize| {
            let after = (self.miss)(patch, &std::array::from_fn(|k| if k == v { point[k] / 2.0 } else { point[k] }));
            let change = match (before.is_defined(), after.is_defined()) {
                (true, true) => self.refusal(patch, &Miss::between(before.of_map, after.of_map), VAST.sqrt()),
                (false, false) => None,
                _ => Some(Split::new(v, 2, f64::INFINITY)),
            };
            (change.map_or(0.0, |split| split.excess), patch.domain.half_width()[v], v)
        };
        (0..N).map(effect).max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))).map_or(0, |own| own.2)
    }
}

/// The corner and the axis along which the most nonlinear component is likely to be worst.
///
/// Near a singularity the high orders tend to powers of one linear form. Its signs are those of the terms
/// `x_axis^(O - 1) x_v`, and it is largest at the corner that has them.
pub(crate) fn most_nonlinear<const O: usize, const N: usize, const M: usize>(
    map: &[Taylor<O, N>; M],
) -> ([f64; N], usize)
where
    Shape<O, N>: Supported,
{
    let share_of_top = |component: &Taylor<O, N>| {
        let norms = component.order_norms(Norm::Sum);
        norms.last().map_or(0.0, |top| top / norms.iter().sum::<f64>().max(f64::MIN_POSITIVE))
    };
    let Some(component) = map.get(largest(map.iter().map(share_of_top))) else { return ([1.0; N], 0) };
    let axis = most_nonlinear_variable(component, O);
    let sign = |v: usize| {
        let exponents = std::array::from_fn(|k| u8::from(k == axis) * O.saturating_sub(1) as u8 + u8::from(k == v));
        1_f64.copysign(component.coefficient(exponents))
    };
    (std::array::from_fn(sign), axis)
}

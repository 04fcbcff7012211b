//! What sets an admissible region apart from other orbit sets.
//!
//! Its patches are large, so its bounds allow for truncation error. After a long propagation some patches are only
//! *enclosures*: boxes of position and velocity about the Earth's centre.

use std::f64::consts::FRAC_PI_2;

use super::admissible::{HILL_RADIUS, TOP_SPEED};
use super::orbit_set::SetKind;
use super::truncation::{remainder, truncation_margin};
use super::{Admissible, OrbitSet};
use crate::astro::{Coordinates, Epoch, State};
use crate::estimate::Dual;
use crate::observe::Quantity;
use crate::split::{Domain, Manifold, Patch, Quality};
use crate::taylor::{Interval, Shape, Supported, Taylor, map};

/// Step of central differences in a patch's variables. Truncation and rounding errors are then both about 1e-8.
const STEP: f64 = 1e-4;

/// The values and gradients of a map at a point.
pub(crate) fn duals_at<const O: usize, const M: usize>(map: &[Taylor<O, 6>; M], point: &[f64; 6]) -> [Dual; M]
where
    Shape<O, 6>: Supported,
{
    let moved = |v: usize, by: f64| map::evaluate(map, &std::array::from_fn(|k| point[k] + by * f64::from(k == v)));
    let (values, sides) = (map::evaluate(map, point), [0, 1, 2, 3, 4, 5].map(|v| [moved(v, STEP), moved(v, -STEP)]));
    std::array::from_fn(|k| Dual::affine(values[k], sides.each_ref().map(|[a, b]| (a[k] - b[k]) / (2.0 * STEP))))
}

impl<const O: usize> Patch<O, 6, 6>
where
    Shape<O, 6>: Supported,
{
    /// A patch that says only that its orbits are within this distance of the Earth's centre.
    pub(crate) fn enclosure(domain: Domain<6>, radius: f64) -> Self {
        let map = std::array::from_fn(|k| Taylor::variable(k) * if k < 3 { radius } else { TOP_SPEED });
        Self::new(domain, map, Quality::Failed)
    }

    pub(crate) fn is_enclosure(&self) -> bool {
        self.quality == Quality::Failed && self.map.iter().all(|component| component.value() == 0.0)
    }
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// The admissible region whose Cartesian states are the first six components of `manifold`; `None` if that is
    /// empty.
    pub(super) fn of_region<const M: usize>(
        epoch: Epoch,
        nominal: State,
        limits: Admissible,
        manifold: &Manifold<O, 6, M>,
    ) -> Option<Self> {
        let manifold = manifold.patches().iter().map(Patch::head).collect();
        let set = Self { limits, ..Self::from_parts(epoch, nominal, Coordinates::Cartesian, manifold) };
        (!set.manifold().patches().is_empty()).then(|| set.into_region())
    }

    /// The same Cartesian patches, as an admissible region.
    pub(crate) fn into_region(self) -> Self {
        Self { is_admissible: true, ..self }
    }

    pub(crate) fn is_region(&self) -> bool {
        self.kind() == SetKind::AdmissibleRegion
    }

    /// Bounds of a predicted measurement over each patch of an admissible region.
    pub(super) fn region_reading(
        &self,
        quantity: Quantity,
        read: impl Fn(&State<Taylor<O, 6>>) -> [Taylor<O, 6>; 1],
        slope: impl Fn(&State<Dual>) -> [Dual; 1],
    ) -> Vec<Interval> {
        let possible = match quantity {
            Quantity::Declination | Quantity::Elevation => Interval { lower: -FRAC_PI_2, upper: FRAC_PI_2 },
            Quantity::Range => Interval { lower: 0.0, upper: f64::INFINITY },
            _ => Interval::EVERYTHING,
        };
        let of_enclosure = |patch: &Patch<O, 6, 6>| {
            // Two opposite corners are farther, and recede faster, than any orbit in it.
            let corner = |side| read(&State::from(map::evaluate(&patch.map, &[side; 6])).lift())[0].value().abs();
            let most = corner(1.0).max(corner(-1.0));
            let is_ranging = matches!(quantity, Quantity::Range | Quantity::RangeRate);
            if is_ranging { Interval { lower: -most, upper: most } } else { Interval::EVERYTHING }
        };
        let range = |patch: &Patch<O, 6, 6>| {
            if patch.is_enclosure() {
                return of_enclosure(patch);
            }
            let (reading, [margin]) = (read(&patch.map.into()), self.margins(patch, &slope));
            let holds_pole = quantity.wraps() && remainder(&reading).is_infinite();
            if holds_pole {
                Interval::EVERYTHING
            } else {
                self.range(patch, &reading[0], margin + truncation_margin(&reading[0]))
            }
        };
        self.manifold().patches().iter().map(|patch| range(patch).clipped(possible)).collect()
    }
}

/// Clips Cartesian bounds to the positions and speeds that an admissible orbit can have.
pub(super) fn within_reach(bounds: [Interval; 6]) -> [Interval; 6] {
    let reach = |k| if k < 3 { HILL_RADIUS } else { TOP_SPEED };
    std::array::from_fn(|k| bounds[k].clipped(Interval { lower: -reach(k), upper: reach(k) }))
}

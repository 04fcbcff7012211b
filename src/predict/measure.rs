//! Measures carried patches against single orbits that take the same route.

use nalgebra::Vector6;

use crate::astro::{Coordinates, State};
use crate::estimate::Dual;
use crate::set::OrbitSet;
use crate::split::{Domain, Manifold, Miss, Patch, worst_of};
use crate::taylor::{Shape, Supported};

/// The miss at a point in a domain's own variables. `found` gives the carried polynomials' `coordinates` there, and `flow`
/// carries a single orbit of `set`. `lengths` turn the coordinates into km.
///
/// The errors of six elements can add up to a larger one in position, above all at the perigee of an eccentric orbit.
/// So it is weighted until its largest component, as a length, is at least the miss in position.
pub(super) fn miss_at<const O: usize>(
    set: &OrbitSet<O>,
    (domain, point): (&Domain<6>, &[f64; 6]),
    (coordinates, lengths): (Coordinates, &Vector6<f64>),
    found: impl FnOnce(&[f64; 6]) -> [f64; 6],
    flow: impl FnOnce(&State) -> Option<State>,
) -> Miss<6>
where
    Shape<O, 6>: Supported,
{
    let point = set.within(domain, point);
    let Some(start) = set.manifold().evaluate(&domain.to_global(&point)) else { return Miss::NONE };
    let Some(truth) = flow(&set.coordinates().state(&start)) else { return Miss::UNDEFINED };
    let found = found(&point);
    let miss = Miss::between(found, coordinates.near(coordinates.of(&truth), &found));
    let distance = (coordinates.state(&found).position - truth.position).norm();
    let weight = distance / lengths.component_mul(&Vector6::from(miss.of_map)).amax();
    Miss { weight: if weight.is_finite() { weight.max(1.0) } else { 1.0 }, ..miss }
}

/// Adds to the patches of `carried` what the errors of `set` have become. `flow` takes a state to the coordinates of
/// `carried`.
pub(super) fn inherit<const O: usize>(
    carried: &mut Manifold<O, 6, 6>,
    set: &OrbitSet<O>,
    flow: impl Fn(&State<Dual>) -> Option<[Dual; 6]>,
) where
    Shape<O, 6>: Supported,
{
    // A patch whose centre cannot be carried is lost or has failed, which has its own warning.
    let moved = |source: &Patch<O, 6, 6>| source.misses_through(|own| flow(&set.coordinates().state(own)));
    let sources: Vec<_> =
        set.manifold().patches().iter().filter_map(|own| Some((own.domain.history(), moved(own)?))).collect();
    for patch in carried.patches_mut().iter_mut().filter(|patch| !patch.is_enclosure()) {
        let own = patch.domain.history();
        let related = sources.iter().filter(|(cuts, _)| own.starts_with(cuts) || cuts.starts_with(own));
        let misses = worst_of(related.flat_map(|(_, misses)| misses).copied());
        patch.add_misses(&misses);
    }
}

//! Residuals of a ring (an orbit without its phase) against lines of sight, each of which must meet the ring.
//!
//! A line is intersected with the ellipsoid that the ring sweeps about its major axis. That is a quadratic in the
//! range, and needs no iteration. The residual is the intersection's height above the orbital plane.

use nalgebra::{RealField, Vector3};
use smallvec::SmallVec;

use super::evidence::{Evidence, Phase, RingMisses, neighbours, pick};
use super::families::TrialOrbit;
use super::ring::{Ellipse, MeanOrbit, Moment, Precession, Ring};
use crate::astro::vector::{along, root_power};
use crate::astro::wrap_near;
use crate::estimate::Dual;
use crate::observe::{Noise, Sighting};

/// The most lines of one pass that are used.
pub(super) const LINES: usize = 4;
/// Floor on the cosine of a line's incidence on the ellipsoid. The noise of a grazing line is divided by it.
const GRAZING: f64 = 0.2;
/// Least range of a crossing, km. Also the half-chord, roughly, that stands in when a line misses the ellipsoid.
const NEAREST: f64 = 1.0;
/// Floor on `(v / n a)² = 2 a / r - 1`, which is negative for a point far outside the ring.
const LEAST_SPEED_SQUARED: f64 = 0.01;

/// Where a line of sight meets the ellipsoid that a ring sweeps about its major axis.
struct Crossing {
    time: f64,
    /// Distance from the orbital plane, km.
    height: Dual,
    /// Distance outside the ellipsoid, km, if a measured range fixes the point.
    excess: Option<Dual>,
    /// The mean longitude, referred back to the reference epoch, rad.
    origin: Dual,
    /// Sigma of the point from the noise of the direction, km.
    noise: Dual,
    radius: Dual,
    /// Distance along the track for each radian of mean longitude, km.
    stride: Dual,
}

/// The [`Evidence`] of passes with directions.
pub(super) struct Sights<'a> {
    precession: &'a Precession,
    /// The middle of each pass, and its lines of sight in the axes of the [`Precession`].
    passes: Vec<(Moment, Vec<Sighting>)>,
}

impl<'a> Sights<'a> {
    /// From passes in time order, each with a line or more.
    pub fn new(precession: &'a Precession, passes: &[Vec<Sighting>]) -> Self {
        let turned = |line: &Sighting| Sighting {
            origin: line.origin.rotated(&precession.axes),
            direction: precession.axes * line.direction,
            ..*line
        };
        let pass = |lines: &Vec<Sighting>| {
            (precession.moment(lines[lines.len() / 2].epoch), lines.iter().map(turned).collect())
        };
        Self { precession, passes: passes.iter().map(pass).collect() }
    }

    fn crossing(&self, orbit: &MeanOrbit<Dual>, ellipse: &Ellipse<Dual>, line: &Sighting) -> Crossing {
        let (site, [f, g, ..]) = (&line.origin.position, ellipse.shape);
        let ([a, b, c], direction) = (&ellipse.axes, &line.direction);
        let start = [along(a, site), along(b, site), along(c, site)];
        let slope = [along(a, direction), along(b, direction), along(c, direction)];
        // The surface is `|r| + e · r = p`, which along the line is a quadratic in the distance.
        let (level, tilt) = (ellipse.semi_latus - f * start[0] - g * start[1], f * slope[0] + g * slope[1]);
        let distance = line.distance.map_or_else(
            || {
                let (a, b) = (-(tilt * tilt) + 1.0, level * tilt + site.dot(&line.direction));
                let root =
                    (b * b + a * (level * level - site.norm_squared())).max(Dual::from(NEAREST * NEAREST)).sqrt();
                // From outside the surface, as from a telescope in orbit, there are two crossings.
                let (near, far) = ((-b - root) / a, (-b + root) / a);
                let height = |distance: &Dual| (start[2].value() + slope[2].value() * distance.value()).abs();
                if near.value() > 0.0 && height(&near) < height(&far) { near } else { far.max(Dual::from(NEAREST)) }
            },
            Dual::from,
        );
        let (x, y, height) =
            (start[0] + slope[0] * distance, start[1] + slope[1] * distance, start[2] + slope[2] * distance);
        let (radius, time) = ((x * x + y * y + height * height).sqrt(), line.epoch - self.precession.epoch);
        let incidence = (line.at(distance.value()).normalize().dot(&line.direction) + tilt.value()).abs();
        let obliquity = if line.distance.is_some() { 1.0 } else { incidence.clamp(GRAZING, 1.0) };
        Crossing {
            time,
            height,
            excess: line.distance.map(|_| radius - level + tilt * distance),
            origin: ellipse.longitude(x, y) - orbit.advance(time),
            noise: distance * (line.sigma / obliquity),
            radius,
            stride: ellipse.axis * (2.0 * ellipse.axis.value() / radius.value() - 1.0).max(LEAST_SPEED_SQUARED).sqrt(),
        }
    }
}

impl Evidence for Sights<'_> {
    fn read(&self, orbit: &MeanOrbit<Dual>) -> RingMisses {
        let (mut reading, mut crossings) = (RingMisses::default(), Vec::with_capacity(LINES));
        // A line has at most two residuals of its own, and three with its neighbour.
        reading.misses.reserve(5 * LINES * self.passes.len());
        for (moment, lines) in &self.passes {
            let ellipse = orbit.at(moment);
            crossings.clear();
            crossings.extend(lines.iter().map(|line| self.crossing(orbit, &ellipse, line)));
            // The model error is common to a pass, so it is inflated to count only once. In the differences between
            // lines, below, it cancels.
            let error = orbit.neglected.by_mean_elements(moment.time.abs() + orbit.motion().recip())
                * (lines.len() as f64).sqrt();
            for Crossing { height, excess, noise, radius, .. } in &crossings {
                let weight = root_power(&(*noise * *noise + *radius * *radius * (error * error)), -1);
                reading.misses.extend([*height].into_iter().chain(*excess).map(|miss| miss * weight));
            }
            for (a, b) in neighbours(&crossings) {
                let error = a.radius * orbit.neglected.by_mean_elements(b.time - a.time);
                let weight = root_power(&(a.noise * a.noise + b.noise * b.noise + error * error), -1);
                let changes = [b.height - a.height, wrap_near(b.origin - a.origin, 0.0) * a.stride];
                let rise = b.excess.zip(a.excess).map(|(b, a)| b - a);
                reading.misses.extend(changes.into_iter().chain(rise).map(|change| change * weight));
            }
            // The median crossing gives the phase, since a blunder does not move it.
            let reference = crossings[0].origin.value();
            let mut order: SmallVec<[_; LINES]> =
                crossings.iter().map(|own| (wrap_near(own.origin.value(), reference), own)).collect();
            order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let &Crossing { time, origin, noise, stride, .. } = order[order.len() / 2].1;
            reading.phases.push(Phase { time, origin, sigma: noise.value() / stride.value() });
        }
        reading
    }

    fn ring(&self, trial: &TrialOrbit, noise: &mut Noise) -> Option<Ring> {
        let lines = &pick(&self.passes, noise)?.1;
        let point = |line: &Sighting| -> Vector3<f64> { line.position().unwrap_or(line.at_radius(trial.radius)) };
        let index = (noise.uniform() * (lines.len() - 1) as f64) as usize;
        let state = trial.through(point(&lines[index]), lines[index + 1..].last().map(point));
        Ring::through(self.precession, &state, lines[index].epoch - self.precession.epoch)
    }
}

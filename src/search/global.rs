//! The search over all Earth orbits: first the ring, then the clock.
//!
//! Over passes that are days apart, least squares has one narrow minimum for each count of
//! revolutions. But the *ring*, the orbit without its phase, has a smooth cost and converges from distant starts. The
//! *clock* is then a scan for the mean motions that bring the object to every pass on time.

use std::f64::consts::PI;

use nalgebra::{DVector, RealField, Vector3};

use super::candidate::keep_better;
use super::clock;
use super::evidence::{Evidence, RingMisses};
use super::families::{HIGH_SHAPES, LOW_SHAPE, Shapes, oddness};
use super::proposal::TRAILING;
use super::ring::{DRIFT, MOTION, MeanOrbit, Precession, Ring};
use super::scope::FINALISTS;
use crate::astro::constants::LOWEST_PERIGEE;
use crate::astro::{Epoch, State, wrap_near};
use crate::estimate::{Annealing, Dual, IodError, Linear, SPAN_SIGMAS, VARIANCE_LEEWAY, cauchy};
use crate::observe::Noise;
use crate::sorting::Sorting;

/// Cap on the cost of one residual, which has Cauchy's loss with a scale of three sigmas.
const MOST_A_MISS: f64 = 60.0;
/// Initial scales of the annealed Cauchy loss, in sigmas, which starts take in turn. A wide one converges from far
/// away, and a narrow one resists blunders.
const FIRST_SCALES: [f64; 2] = [300.0, 40.0];
/// Sigma, km, of the one-sided prior that keeps the perigee above the lowest that a satellite survives.
const SUNK_SIGMA: f64 = 15.0;
/// Sigma of a weak prior on each step in f, g, h and k, which damps the fit where the passes leave them free.
const LOOSE: f64 = 0.5;
/// A start is the best of this many random rings.
const DRAWS: usize = 8;
/// Most draws for each of those rings, since a quick test may turn most of them down.
const GLANCES: usize = 400;
/// Two rings are the same if their normals, eccentricity vectors and `ln a` are within this distance.
const SAME_RING: f64 = 0.015;
/// Leads with the same count of revolutions, and within this many sigmas, are likely to converge to one fit.
const SAME_VALLEY: f64 = 20.0;
/// Weight of the population prior ([`oddness`]) when ranking rings of similar cost.
const ODDNESS_SHARE: f64 = 0.1;
/// Ratio of the mean motions of successive rings along a valley of the cost.
const VALLEY_STEP: f64 = 1.25;
/// A ring from a valley is kept if it is at least `ln(VALLEY_STEP)` over this from every known ring.
const GAPS_A_STEP: f64 = 3.0;
/// The passes leave the ring *loose* (poorly determined) if this fraction of the starts end in distinct rings that fit.
const LOOSE_SHARE: f64 = 0.1;

/// What a minimisation fits.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// The ring's shape and plane, with its mean motion held fixed.
    Shape,
    /// The whole ring, without the timing between passes.
    Ring,
    /// The ring, and the differences of phase between its passes.
    Clock,
}

/// How hard a search tries.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Random starts in each round.
    pub starts: usize,
    /// Most rounds. Another is run while the best ring does not fit, or the passes leave the ring loose.
    pub rounds: usize,
    /// Rings whose mean motion is scanned, for each round that was run.
    pub rings: usize,
    /// Most rings that are scanned if more than that fit about equally.
    pub loose_rings: usize,
    /// Peaks that are refined from each scan.
    pub peaks: usize,
}

/// A ring with a mean motion and a phase that link the passes: an orbit that is worth a full fit.
pub(super) struct Lead {
    ring: Ring,
    /// The mean longitude at the reference epoch, rad.
    origin: f64,
    pub cost: f64,
    /// The cost plus the population prior, [`oddness`].
    rank: f64,
    /// The triangular factor of its least squares, for distances in sigmas.
    linear: Linear,
}

impl Lead {
    /// The mean state in the GCRF.
    pub fn state(&self, precession: &Precession, epoch: Epoch) -> Option<State> {
        let (orbit, moment) = (self.ring.plain(precession)?, precession.moment(epoch));
        Some(orbit.at(&moment).state(self.origin + orbit.advance(moment.time)).rotated(&precession.axes.transpose()))
    }
}

/// A fitted ring, with the geometry by which duplicates are recognised.
struct Outline {
    ring: Ring,
    normal: Vector3<f64>,
    eccentricity: Vector3<f64>,
    axis: f64,
    oddness: f64,
    cost: f64,
    /// Whether noise explains the cost.
    fits: bool,
}

impl Outline {
    fn of(precession: &Precession, (ring, rows): (Ring, Linear)) -> Option<Self> {
        let ellipse = ring.plain(precession)?.at(&precession.moment(precession.epoch));
        let ([x, y, normal], [f, g, ..], state) = (ellipse.axes, ellipse.shape, ellipse.state(0.0));
        // If the inclination has crossed 90°, switch between direct and retrograde elements, away from the singularity.
        let ring = if (normal.z < 0.0) == ring.retrograde { ring } else { Ring::through(precession, &state, 0.0)? };
        Some(Self {
            ring,
            normal,
            eccentricity: x * f + y * g,
            axis: ellipse.axis,
            oddness: oddness(&state),
            cost: cost(&rows),
            fits: cost(&rows) < VARIANCE_LEEWAY * rows.residuals.len() as f64,
        })
    }

    /// The distance between two rings in their normals, eccentricity vectors and `ln a`.
    fn gap(&self, other: &Self) -> f64 {
        let (tilt, bend) = (self.normal - other.normal, self.eccentricity - other.eccentricity);
        tilt.norm().hypot(bend.norm()).hypot((self.axis / other.axis).ln())
    }
}

/// One search over rings.
pub(super) struct Global<'a> {
    pub precession: &'a Precession,
    pub evidence: &'a dyn Evidence,
    pub effort: Effort,
}

/// The robust cost: the sum of the residuals' capped Cauchy losses.
fn cost(rows: &Linear) -> f64 {
    rows.residuals.iter().map(|&miss| cauchy(miss, SPAN_SIGMAS).min(MOST_A_MISS)).sum()
}

impl Global<'_> {
    /// The least squares for a goal: the ring's residuals, its priors, and for [`Goal::Clock`] the links between
    /// passes.
    fn rows(&self, orbit: &MeanOrbit<Dual>, reading: &RingMisses, goal: Goal) -> Linear {
        let [f, g, h, k, _, drift] = orbit.elements;
        let sunk = ((orbit.perigee_radius() - LOWEST_PERIGEE) / SUNK_SIGMA).min(Dual::default());
        let loose = [f, g, h, k].map(|element| element.with_value(0.0) / LOOSE);
        let links = clock::links(orbit, if goal == Goal::Clock { &reading.phases } else { &[] });
        let priors = loose.into_iter().chain([sunk, drift / orbit.neglected.drift()]);
        let mut rows: Vec<_> = reading.misses.iter().copied().chain(links).chain(priors).collect();
        if goal == Goal::Shape {
            rows.iter_mut().for_each(|row| row.coefficients_mut()[1 + MOTION] = 0.0);
            rows.push(Dual::variable(MOTION));
        }
        Linear::of(&rows)
    }

    fn linearise(&self, ring: &Ring, goal: Goal) -> Option<Linear> {
        let orbit = ring.expanded(self.precession)?;
        Some(self.rows(&orbit, &self.evidence.read(&orbit), goal))
    }

    /// Minimises from `start`, while the scale of the Cauchy loss is annealed from `first_scale` to three sigmas.
    fn descend(&self, start: Ring, first_scale: f64, goal: Goal) -> Option<(Ring, Linear)> {
        let ring = |elements: DVector<f64>| Ring { elements, retrograde: start.retrograde };
        let mut linearise = |x: &DVector<f64>| self.linearise(&ring(x.clone()), goal).ok_or(IodError::NoOrbit);
        let found =
            Annealing::between(first_scale, SPAN_SIGMAS).minimise(start.elements.clone(), &mut linearise).ok()?;
        Some((ring(found.point), found.linear))
    }

    /// Rings of other sizes along the valley of the cost through `ring`, out to where they cost more than `ceiling`.
    /// Their mean motions are about one scan's width apart.
    fn valley(&self, ring: &Ring, ceiling: f64) -> Vec<(Ring, Linear)> {
        let slide = |ring: &Ring, factor: f64| {
            let mut next = ring.clone();
            next.elements[MOTION] *= factor;
            self.descend(next, FIRST_SCALES[0], Goal::Shape).filter(|(_, rows)| cost(rows) <= ceiling)
        };
        let side = |factor: f64| std::iter::successors(slide(ring, factor), move |(ring, _)| slide(ring, factor));
        side(VALLEY_STEP).chain(side(VALLEY_STEP.recip())).collect()
    }

    /// The best of [`DRAWS`] random rings of one family.
    fn random_start(&self, shapes: &Shapes, noise: &mut Noise) -> Option<Ring> {
        let rings = (0..DRAWS * GLANCES).filter_map(|_| self.evidence.ring(&shapes.draw(noise), noise)).take(DRAWS);
        let distance = |rows: Linear| rows.residuals.iter().map(|&miss| cauchy(miss, FIRST_SCALES[1])).sum::<f64>();
        let judged = rings.filter_map(|ring| Some((distance(self.linearise(&ring, Goal::Ring)?), ring)));
        judged.filter(|(distance, _)| distance.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, ring)| ring)
    }

    /// Fits a ring from each start and merges them into `settled`, without duplicates and with the best first.
    fn settle(&self, starts: impl Iterator<Item = Ring>, mut settled: Vec<Outline>) -> Vec<Outline> {
        let descents = starts
            .zip(FIRST_SCALES.iter().cycle())
            .filter_map(|(start, &scale)| self.descend(start, scale, Goal::Ring));
        settled.extend(descents.filter_map(|found| Outline::of(self.precession, found)));
        settled.order_by_number(|outline| outline.cost + ODDNESS_SHARE * outline.oddness);
        settled.into_iter().fold(Vec::new(), |mut distinct, outline| {
            distinct.extend((!distinct.iter().any(|other| outline.gap(other) < SAME_RING)).then_some(outline));
            distinct
        })
    }

    /// The best distinct rings from the seeds and the random starts, followed by rings along the valleys of the best
    /// few.
    fn rings(&self, seeds: &[Ring]) -> Vec<Ring> {
        let (mut noise, mut distinct) = (Noise::seeded(0), self.settle(seeds.iter().cloned(), Vec::new()));
        let ceiling = |rings: &[Outline]| rings.iter().map(|ring| ring.cost).fold(f64::INFINITY, f64::min) + TRAILING;
        let mut rounds = 0;
        while rounds < self.effort.rounds {
            // Low orbits are drawn twice as often: their planes precess fast, which makes their minima narrow.
            let [geosynchronous, transfer, any] = &HIGH_SHAPES;
            let turns =
                [&LOW_SHAPE, geosynchronous, &LOW_SHAPE, transfer, any].into_iter().cycle().take(self.effort.starts);
            (distinct, rounds) =
                (self.settle(turns.filter_map(|own| self.random_start(own, &mut noise)), distinct), rounds + 1);
            let is_loose = distinct.iter().filter(|ring| ring.fits).count() as f64
                >= LOOSE_SHARE * (rounds * self.effort.starts) as f64;
            if distinct.first().is_some_and(|best| best.fits) && !is_loose {
                break;
            }
        }
        let ceiling = ceiling(&distinct);
        let fitting = distinct.iter().filter(|ring| ring.cost <= ceiling);
        let valleys: Vec<_> =
            fitting.clone().take(FINALISTS).map(|outline| self.valley(&outline.ring, ceiling)).collect();
        distinct.truncate(fitting.count().min(self.effort.loose_rings).max(self.effort.rings * rounds.max(1)));
        for outline in valleys.into_iter().flatten().filter_map(|found| Outline::of(self.precession, found)) {
            if !distinct.iter().any(|other| outline.gap(other) < VALLEY_STEP.ln() / GAPS_A_STEP) {
                distinct.push(outline);
            }
        }
        distinct.into_iter().map(|outline| outline.ring).collect()
    }

    /// Fits a ring and its timing together, from one peak of a scan.
    fn refine(&self, start: Ring) -> Option<Lead> {
        let (ring, rows) = self.descend(start, FIRST_SCALES[0], Goal::Clock)?;
        let origins: Vec<_> = self
            .evidence
            .read(&ring.expanded(self.precession)?)
            .phases
            .iter()
            .map(|phase| phase.origin.value())
            .collect();
        // Take the phase nearest to all the others, which a blunder cannot be.
        let spread = |origin: &f64| origins.iter().map(|other| wrap_near(other - origin, 0.0).abs()).sum::<f64>();
        let origin = *origins.iter().min_by(|a, b| spread(a).total_cmp(&spread(b)))?;
        let state = ring.plain(self.precession)?.at(&self.precession.moment(self.precession.epoch)).state(origin);
        let (cost, linear) = (cost(&rows), rows.reweighted(SPAN_SIGMAS).triangular());
        Some(Lead { ring, origin, cost, rank: cost + oddness(&state), linear })
    }

    /// Whether a ring has the same count of revolutions as a lead, and is within `sigmas` of it or has much the same
    /// shape.
    fn is_near(&self, lead: &Lead, ring: &Ring, sigmas: f64) -> bool {
        let gap = &ring.elements - &lead.ring.elements;
        let turns = gap[MOTION].abs() * self.precession.span + gap[DRIFT].abs() * self.precession.span.powi(2) / 8.0;
        let is_same_shape = || gap.rows(0, MOTION).norm() < SAME_RING * sigmas / SPAN_SIGMAS;
        lead.ring.retrograde == ring.retrograde
            && turns < PI
            && (is_same_shape() || (&lead.linear.jacobian * &gap).norm() < sigmas)
    }

    /// Scans a ring's mean motion and adds a lead for each peak. A lead's flag says whether it has been scanned in
    /// turn.
    fn scan(&self, ring: &Ring, leads: &mut Vec<(Lead, bool)>) {
        let Some(orbit) = ring.expanded(self.precession) else { return };
        let reading = self.evidence.read(&orbit);
        let shape = self.rows(&orbit, &reading, Goal::Ring).reweighted(SPAN_SIGMAS).triangular();
        for peak in clock::peaks(ring, &orbit, &reading.phases, &shape, self.effort.peaks) {
            let is_known = |(lead, is_walked): &(Lead, bool)| *is_walked && self.is_near(lead, &peak, SPAN_SIGMAS);
            let Some(new) = (!leads.iter().any(is_known)).then(|| self.refine(peak)).flatten() else { continue };
            let is_repeat =
                |(old, _): &(Lead, bool), (new, _): &(Lead, bool)| self.is_near(old, &new.ring, SPAN_SIGMAS);
            if let Some(((_, is_walked), (_, was_walked))) =
                keep_better(leads, (new, false), is_repeat, |(lead, _)| lead.cost)
            {
                *is_walked |= was_walked;
            }
        }
    }

    /// The distinct leads, and whether every one that fits was followed to its neighbours, which make a few revolutions
    /// more or fewer. At most `walks` leads are followed. Those that fit about as well as the best come first, ordered
    /// with the population prior.
    pub fn leads(&self, seeds: &[Ring], mut walks: usize) -> (Vec<Lead>, bool) {
        let mut leads = Vec::new();
        self.rings(seeds).iter().for_each(|ring| self.scan(ring, &mut leads));

        let is_complete = loop {
            let ceiling = leads.iter().map(|(lead, _)| lead.cost).fold(f64::INFINITY, f64::min) + TRAILING;
            let order = |lead: &Lead| (lead.cost > ceiling, if lead.cost > ceiling { lead.cost } else { lead.rank });
            leads.order_by(|(a, _), (b, _)| order(a).0.cmp(&order(b).0).then(order(a).1.total_cmp(&order(b).1)));
            let Some((lead, is_walked)) = leads.iter_mut().find(|(lead, is_walked)| !is_walked && lead.cost <= ceiling)
            else {
                break true;
            };
            if walks == 0 {
                break false;
            }
            (*is_walked, walks) = (true, walks - 1);
            self.scan(&lead.ring.clone(), &mut leads);
        };
        // In a loose valley one count of revolutions gives many leads, which must not crowd out other counts.
        let ceiling = leads.iter().map(|(lead, _)| lead.cost).fold(f64::INFINITY, f64::min) + TRAILING;
        let (mut first, mut later) = (Vec::<Lead>::new(), Vec::new());
        for (lead, _) in leads {
            let is_repeat =
                lead.cost > ceiling || first.iter().any(|other| self.is_near(other, &lead.ring, SAME_VALLEY));
            if is_repeat { later.push(lead) } else { first.push(lead) }
        }
        first.extend(later);
        (first, is_complete)
    }
}

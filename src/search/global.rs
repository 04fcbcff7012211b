//! The search over all Earth orbits: first the ring, then the clock.
//!
//! Over passes that are days apart, least squares has one narrow minimum for each count of
//! revolutions. But the ring that the object moves on can be found without time, from far away.
//! The mean motion is then scanned for those that bring the object to every pass.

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
use crate::estimate::{Annealing, Dual, IodError, Linear, cauchy};
use crate::estimate::{SPAN_SIGMAS, VARIANCE_LEEWAY};
use crate::observe::Noise;
use crate::sorting::Sorting;

/// A miss has Cauchy's loss beyond three sigmas, and never costs more than this.
const MOST_A_MISS: f64 = 60.0;
/// The scales at which starts begin, in turn: a wide one reaches far, and a narrow one resists blunders.
const FIRST_SCALES: [f64; 2] = [300.0, 40.0];
/// The sigma, km, of the prior that pushes a perigee up to the lowest that a satellite survives.
const SUNK_SIGMA: f64 = 15.0;
/// For passes that leave a ring free, a faint prior holds each step of its shape to about this.
const LOOSE: f64 = 0.5;
/// A start is the best of this many random rings, of which this many times more are glanced at.
const DRAWS: usize = 8;
const GLANCES: usize = 400;
/// Rings are the same if their normals, eccentricity vectors and sizes are this near.
const SAME_RING: f64 = 0.015;
/// Leads with one count of revolutions, and within this many sigmas, are likely to end in one fit.
const SAME_VALLEY: f64 = 20.0;
/// Where the passes cannot tell rings apart, this much of their oddness keeps likely ones in front.
const ODDNESS_SHARE: f64 = 0.1;
/// The factor on the mean motion between the rings of a valley.
const VALLEY_STEP: f64 = 1.25;
/// A valley's ring is new if this many gaps to the nearest known one make a step or more.
const GAPS_A_STEP: f64 = 3.0;
/// A ring is loose if the distinct ones that fit are as many as this share of the starts.
const LOOSE_SHARE: f64 = 0.1;

/// What a descent fits.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// A ring of a given size.
    Shape,
    Ring,
    /// A ring, and the links between its passes.
    Clock,
}

/// How hard a search tries.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Random starts in each round, and the most rounds: more are taken if no ring fits, or if the
    /// passes leave the ring loose.
    pub starts: usize,
    pub rounds: usize,
    /// The rings of each round whose clocks are scanned, and the most in all if many fit alike.
    pub rings: usize,
    pub loose_rings: usize,
    /// The peaks of each scan.
    pub peaks: usize,
}

/// A ring with a clock: an orbit that is worth a fit.
pub(super) struct Lead {
    ring: Ring,
    /// The mean longitude at the theory's epoch.
    origin: f64,
    pub cost: f64,
    /// The cost with the orbit's [`oddness`].
    rank: f64,
    /// Triangular.
    linear: Linear,
}

impl Lead {
    /// The mean state in the GCRF.
    pub fn state(&self, precession: &Precession, epoch: Epoch) -> Option<State> {
        let (orbit, moment) = (self.ring.plain(precession)?, precession.moment(epoch));
        Some(orbit.at(&moment).state(self.origin + orbit.advance(moment.time)).rotated(&precession.axes.transpose()))
    }
}

/// A ring, with what tells it from others.
struct Outline {
    ring: Ring,
    normal: Vector3<f64>,
    eccentricity: Vector3<f64>,
    axis: f64,
    oddness: f64,
    cost: f64,
    /// Whether noise explains that cost.
    fits: bool,
}

impl Outline {
    fn of(precession: &Precession, (ring, rows): (Ring, Linear)) -> Option<Self> {
        let ellipse = ring.plain(precession)?.at(&precession.moment(precession.epoch));
        let ([x, y, normal], [f, g, ..], state) = (ellipse.axes, ellipse.shape, ellipse.state(0.0));
        // A ring that has tipped past the pole is better told the other way up.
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

    fn gap(&self, other: &Self) -> f64 {
        let (tilt, bend) = (self.normal - other.normal, self.eccentricity - other.eccentricity);
        tilt.norm().hypot(bend.norm()).hypot((self.axis / other.axis).ln())
    }
}

pub(super) struct Global<'a> {
    pub precession: &'a Precession,
    pub evidence: &'a dyn Evidence,
    pub effort: Effort,
}

fn cost(rows: &Linear) -> f64 {
    rows.residuals.iter().map(|&miss| cauchy(miss, SPAN_SIGMAS).min(MOST_A_MISS)).sum()
}

impl Global<'_> {
    /// A ring's misses and priors, and whatever else the goal needs.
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

    fn descend(&self, start: Ring, first_scale: f64, goal: Goal) -> Option<(Ring, Linear)> {
        let ring = |elements: DVector<f64>| Ring { elements, retrograde: start.retrograde };
        let mut linearise = |x: &DVector<f64>| self.linearise(&ring(x.clone()), goal).ok_or(IodError::NoOrbit);
        let found =
            Annealing::between(first_scale, SPAN_SIGMAS).minimise(start.elements.clone(), &mut linearise).ok()?;
        Some((ring(found.point), found.linear))
    }

    /// Rings of other sizes along the valley of one that the passes leave loose, as far as they
    /// cost no more than `ceiling`. Each is a scan's width from the last.
    fn valley(&self, ring: &Ring, ceiling: f64) -> Vec<(Ring, Linear)> {
        let slide = |ring: &Ring, factor: f64| {
            let mut next = ring.clone();
            next.elements[MOTION] *= factor;
            self.descend(next, FIRST_SCALES[0], Goal::Shape).filter(|(_, rows)| cost(rows) <= ceiling)
        };
        let side = |factor: f64| std::iter::successors(slide(ring, factor), move |(ring, _)| slide(ring, factor));
        side(VALLEY_STEP).chain(side(VALLEY_STEP.recip())).collect()
    }

    fn random_start(&self, shapes: &Shapes, noise: &mut Noise) -> Option<Ring> {
        let rings = (0..DRAWS * GLANCES).filter_map(|_| self.evidence.ring(&shapes.draw(noise), noise)).take(DRAWS);
        let distance = |rows: Linear| rows.residuals.iter().map(|&miss| cauchy(miss, FIRST_SCALES[1])).sum::<f64>();
        let judged = rings.filter_map(|ring| Some((distance(self.linearise(&ring, Goal::Ring)?), ring)));
        judged.filter(|(distance, _)| distance.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, ring)| ring)
    }

    /// The distinct rings that some starts lead to, with their costs, merged into those known. The best is first.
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

    /// The best distinct rings that the seeds and the random starts lead to, and then their valleys.
    fn rings(&self, seeds: &[Ring]) -> Vec<Ring> {
        let (mut noise, mut distinct) = (Noise::seeded(0), self.settle(seeds.iter().cloned(), Vec::new()));
        let ceiling = |rings: &[Outline]| rings.iter().map(|ring| ring.cost).fold(f64::INFINITY, f64::min) + TRAILING;
        let mut rounds = 0;
        while rounds < self.effort.rounds {
            // Low orbits come twice: their planes turn fast, which makes their minima narrow.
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

    fn refine(&self, start: Ring) -> Option<Lead> {
        let (ring, rows) = self.descend(start, FIRST_SCALES[0], Goal::Clock)?;
        let origins: Vec<_> = self
            .evidence
            .read(&ring.expanded(self.precession)?)
            .phases
            .iter()
            .map(|phase| phase.origin.value())
            .collect();
        // The one nearest to all the others is no blunder.
        let spread = |origin: &f64| origins.iter().map(|other| wrap_near(other - origin, 0.0).abs()).sum::<f64>();
        let origin = *origins.iter().min_by(|a, b| spread(a).total_cmp(&spread(b)))?;
        let state = ring.plain(self.precession)?.at(&self.precession.moment(self.precession.epoch)).state(origin);
        let (cost, linear) = (cost(&rows), rows.reweighted(SPAN_SIGMAS).triangular());
        Some(Lead { ring, origin, cost, rank: cost + oddness(&state), linear })
    }

    /// Whether a ring has the same count of revolutions as a lead, and is within some of its sigmas.
    fn is_near(&self, lead: &Lead, ring: &Ring, sigmas: f64) -> bool {
        let gap = &ring.elements - &lead.ring.elements;
        let turns = gap[MOTION].abs() * self.precession.span + gap[DRIFT].abs() * self.precession.span.powi(2) / 8.0;
        let is_same_shape = || gap.rows(0, MOTION).norm() < SAME_RING * sigmas / SPAN_SIGMAS;
        lead.ring.retrograde == ring.retrograde
            && turns < PI
            && (is_same_shape() || (&lead.linear.jacobian * &gap).norm() < sigmas)
    }

    /// Adds the leads that the peaks of a ring's clock give.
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

    /// The distinct leads, and whether every one that fits was followed to its neighbours. Those
    /// that fit about as well as the best come first, the most like real satellites before the rest.
    /// Only so many `walks` are made from a lead to its neighbours, a few revolutions more or fewer.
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

//! Closing in on the admissible orbits: first the box, in rounds, and then the domains within it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::chart::{DISTANCE, GROWTH, mixed};
use super::checks::least_cost;
use super::walls::Walls;
use super::{Admissible, Chart, Checks, Sight};
use crate::astro::State;
use crate::dynamics::Dynamics;
use crate::estimate::ALLOWED;
use crate::estimate::{IodError, Problem};
use crate::observe::chi_squared_quantile;
use crate::search::guess;
use crate::set::driver::expand_over;
use crate::set::prune::{CHECKS, Extended, Resolving, blur};
use crate::set::{SPAN_SIGMAS, direction_rows};
use crate::split::{Cut, Domain, Expansion, Limits, Manifold, Patch, Quality, Split, Splitter};
use crate::taylor::{Real, Shape, Supported, Taylor};

/// The state and the checks, over the domains that are left.
pub(super) type Sifted<const O: usize> = Manifold<O, 6, { 6 + CHECKS }>;
type Part<const O: usize> = Patch<O, 6, { 6 + CHECKS }>;

/// Where chi-squared decides, the directions' boxes span this many sigmas, to hold all that it keeps.
const VALLEY_SIGMAS: f64 = 5.0;
/// Until a best orbit is known, the true one is dropped this often.
const FALSE_DROP: f64 = 1e-5;
/// Over a domain whose distances change by more than this share, no polynomial is trusted.
const TRUSTED_BEND: f64 = 0.25;
/// How far past a limit two-body motion without light time may put an admissible orbit.
const TWO_BODY_SLACK: f64 = 0.03;
/// The rounds end when one leaves more than this share of the box, or after so many.
const SETTLED: f64 = 0.6;
const MAX_ROUNDS: usize = 12;
/// A round cuts the rim to this share of each side of the box.
const ROUND_RESOLUTION: f64 = 1.0 / 16.0;
/// Room for trusted domains from the nearest distance to the farthest, along both lines.
const ROUND_LIMITS: Limits = Limits::new(60, 2048);
/// A domain that the dynamics cannot expand is cut to this share, to lose what is not admissible.
const FAILED_RESOLUTION: f64 = 1.0 / 64.0;
/// A domain is cut while a check varies by more than this many half-widths of a box; the boxes
/// themselves account for up to about one and a half.
const BLUR: f64 = 2.0;
/// Trust and accuracy have the first claim on the domains.
const URGENT: f64 = 1e12;
/// The rows of the two directions that span a region. Any more prune it.
const SPANNING_ROWS: usize = 4;

/// What the polynomials over a domain are worth.
#[derive(Clone, Copy, PartialEq)]
enum Worth {
    /// Two-body motion, with no checks.
    Rough,
    /// Expanded under the true dynamics and sensors.
    Exact,
    /// And accepted by the splitter, so that its parts need no expansion of their own.
    Accurate,
}

#[derive(Clone, Copy)]
enum Pass<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    Rough,
    Exact,
    /// With the splitter's verdict on a map.
    Final(&'a dyn Fn(&Extended<O>) -> Option<Split>),
}

pub(super) struct Sieve<'a, H: Real> {
    pub limits: &'a Admissible,
    problem: &'a Problem<'a, H>,
    chart: Chart<'a, H>,
    checks: Checks,
    /// The half-width of the directions' boxes.
    pub sigmas: f64,
    /// The greatest chi-squared that is kept.
    ceiling: f64,
    /// The caller's best orbit, if it is in the region.
    pub best: Option<State>,
}

impl<'a, H: Real> Sieve<'a, H> {
    pub fn new(limits: &'a Admissible, problem: &'a Problem<'a, H>, best: Option<&State>) -> Result<Self, IodError> {
        let instants = problem.observations.chunk_by(|a, b| a.epoch == b.epoch).count();
        let too_few = || IodError::TooFewData { measurements: problem.rows(), instants };
        let sigmas = if problem.rows() > SPANNING_ROWS { VALLEY_SIGMAS } else { SPAN_SIGMAS };
        let mut sights = (0..problem.observations.len())
            .filter_map(|k| direction_rows(problem, k).zip(Sight::new(problem.observations[k], sigmas)));
        let ((first_rows, first), (last_rows, last)) = sights.next().zip(sights.next_back()).ok_or_else(too_few)?;
        if !problem.dynamics.orbits_earth() || first.epoch() >= last.epoch() {
            return Err(too_few());
        }
        if limits.is_empty() {
            return Err(IodError::NoAdmissibleOrbit("a range of a, e or perigee height holds no satellite's orbit"));
        }
        let (chart, checks) =
            (Chart::new([first, last], limits), Checks::new(problem, &[first_rows, last_rows].concat()));
        // Where further measurements prune, the region is the valley of an orbit that goes the short way.
        let circular = || {
            let lines: Vec<_> = problem.observations.iter().filter_map(|o| o.sighting()).collect();
            let ends = lines.first().zip(lines.last()).filter(|_| problem.rows() > SPANNING_ROWS);
            ends.into_iter()
                .flat_map(|(first, last)| guess::circular(first, last))
                .any(|(state, _)| chart.is_short_for(&state))
        };
        if !(chart.is_short() || best.is_some_and(|best| chart.is_short_for(best)) || circular()) {
            return Err(too_few());
        }
        let ceiling = chi_squared_quantile(1.0 - FALSE_DROP, (SPANNING_ROWS + checks.count) as f64);
        let mut sieve = Self { limits, problem, chart, checks, sigmas, ceiling, best: None };
        if let Some((best, cost)) = best.and_then(|best| Some((best, sieve.cost(best)?))) {
            sieve.best = limits.admits(best).then_some(*best);
            sieve.ceiling = if sieve.best.is_some() { cost + ALLOWED } else { ceiling.max(cost + ALLOWED) };
        }
        Ok(sieve)
    }

    /// The chi-squared of the two directions and the checks; `None` outside the directions' boxes.
    fn cost(&self, state: &State) -> Option<f64> {
        let Problem { dynamics, epoch, .. } = self.problem;
        let read = |sight: &Sight<H>| Some(sight.read(&dynamics.propagate(state, *epoch, sight.epoch()).ok()?));
        let ([a, b, _], [c, d, _]) = (read(&self.chart.sights[0])?, read(&self.chart.sights[1])?);
        let (places, checks) = (mixed([a, b, c, d]), self.checks.of(self.problem, state).ok()?);
        let cost = places.map(|place| place * self.sigmas).iter().chain(&checks).map(|x| x * x).sum();
        places.iter().all(|place| place.abs() <= 1.0).then_some(cost)
    }

    pub fn why_empty(&self) -> IodError {
        IodError::NoAdmissibleOrbit(match (*self.limits != Admissible::default(), self.checks.count > 0) {
            (true, _) => "none within the limits on a, e and perigee height agrees with the measurements",
            (false, true) => "no bound orbit that clears the atmosphere agrees with all the measurements",
            (false, false) => {
                "the direction changes too fast or too slowly for a bound orbit that clears the atmosphere"
            }
        })
    }

    /// Shrinks the box until it fits the region, and gives the last round's polynomials.
    pub fn survey(&mut self) -> Result<Sifted<2>, IodError> {
        self.shrink(Pass::Rough)?;
        self.shrink(Pass::Exact)
    }

    fn shrink(&mut self, pass: Pass<2>) -> Result<Sifted<2>, IodError> {
        let mut rounds = 0;
        loop {
            let sifted = self.sift(pass, ROUND_LIMITS);
            let domains: Vec<_> = sifted.patches().iter().map(|patch| &patch.domain).collect();
            if domains.is_empty() {
                return Err(self.why_empty());
            }
            rounds += 1;
            if self.chart.shrink_to(&domains) > SETTLED || rounds == MAX_ROUNDS {
                return Ok(sifted);
            }
        }
    }

    /// The box, split for accuracy and then along the rim and the valley.
    pub fn resolve<const N: usize>(&self, splitter: &impl Splitter, limits: Limits) -> Sifted<N>
    where
        Shape<N, 6>: Supported,
    {
        self.sift(Pass::Final(&|map| Resolving(splitter).inaccuracy(map)), limits)
    }

    /// Drops the domains that fit much worse than an orbit of the region.
    pub fn drop_worse_than<const N: usize>(&mut self, state: &State, sifted: &mut Sifted<N>)
    where
        Shape<N, 6>: Supported,
    {
        if let Some(ceiling) = self.cost(state).map(|cost| cost + ALLOWED).filter(|&lower| lower < self.ceiling) {
            self.ceiling = ceiling;
            sifted.retain(|part| !self.is_trusted(&part.domain) || !self.misfits(&part.domain, &part.map));
        }
    }

    fn is_trusted(&self, domain: &Domain<6>) -> bool {
        self.chart.bend(domain).0 <= TRUSTED_BEND
    }

    fn walls<const N: usize>(&self, domain: &Domain<6>, map: &Extended<N>) -> Walls
    where
        Shape<N, 6>: Supported,
    {
        Walls::over(self.limits, &std::array::from_fn(|k| map[k].reshape::<2, 6>()).into(), self.chart.bend(domain).0)
    }

    fn misfits<const N: usize>(&self, domain: &Domain<6>, map: &Extended<N>) -> bool
    where
        Shape<N, 6>: Supported,
    {
        self.checks.count > 0 && least_cost(domain, self.sigmas, &map[6..6 + self.checks.count]) > self.ceiling
    }

    fn sift<const N: usize>(&self, pass: Pass<N>, limits: Limits) -> Sifted<N>
    where
        Shape<N, 6>: Supported,
    {
        let readings = self.chart.readings();
        let reduction = self.chart.reduction(&Problem::new(self.problem.dynamics, self.problem.epoch, &readings));
        let exact = |domain: &Domain<6>, near: &State| {
            let state = expand_over::<N, _>(&reduction, domain, near).ok()?;
            let checks = self.checks.of(self.problem, &state.into()).ok()?;
            checks
                .iter()
                .all(Taylor::is_finite)
                .then(|| std::array::from_fn(|k| *state.get(k).unwrap_or_else(|| &checks[k - 6])))
        };
        let worths = RefCell::new(BTreeMap::<Vec<Cut>, Worth>::new());
        let worth = |history: &[Cut]| worths.borrow().get(history).copied().unwrap_or(Worth::Rough);
        let expand = |part: &Part<N>| {
            let history = part.domain.history();
            let inherited = history.split_last().map_or(Worth::Rough, |(_, parent)| worth(parent));
            let (map, worth) = match inherited {
                Worth::Accurate => (part.map, inherited),
                _ => self.expand(pass, part, exact)?,
            };
            let may_condemn = worth != Worth::Rough && self.is_trusted(&part.domain);
            if may_condemn && (self.walls(&part.domain, &map).exclude(0.0) || self.misfits(&part.domain, &map)) {
                return None;
            }
            worths.borrow_mut().insert(history.to_vec(), worth);
            Some(map)
        };
        let whole = Patch::new(Domain::whole(), [Taylor::default(); 6 + CHECKS], Quality::Accurate);
        let start = expand(&whole).map(|map| Patch { map, ..whole });
        let judge = |part: &Part<N>| self.judge(pass, part, worth(part.domain.history()));
        let mut sifted = Manifold::refine_by(&mut start.into_iter(), &judge, limits, &mut |part| {
            expand(part).map_or(Expansion::Pruned, Expansion::Map)
        });
        // A limit that stopped only the closing-in leaves the set larger, but no less true.
        sifted.regrade(|part| match worth(part.domain.history()) {
            Worth::Rough => Quality::Failed,
            Worth::Exact => part.quality,
            Worth::Accurate => Quality::Accurate,
        });
        sifted
    }

    /// The best polynomials that a pass has for a part; `None` if two-body motion rules it out.
    fn expand<const N: usize>(
        &self,
        pass: Pass<N>,
        part: &Part<N>,
        exact: impl Fn(&Domain<6>, &State) -> Option<Extended<N>>,
    ) -> Option<(Extended<N>, Worth)>
    where
        Shape<N, 6>: Supported,
    {
        let (domain, is_trusted) = (&part.domain, self.is_trusted(&part.domain));
        if self.chart.is_out_of_reach(domain) {
            return None;
        }
        let Some(rough) = self.chart.two_body(domain, self.problem.epoch) else {
            return Some((part.map, Worth::Rough));
        };
        if is_trusted && Walls::over(self.limits, &rough, self.chart.bend(domain).0).exclude(TWO_BODY_SLACK) {
            return None;
        }
        let expanded = match pass {
            Pass::Exact if is_trusted => exact(domain, &rough.value()).map(|map| (map, Worth::Exact)),
            Pass::Final(inaccuracy) => exact(domain, &rough.value())
                .map(|map| (map, if inaccuracy(&map).is_none() { Worth::Accurate } else { Worth::Exact })),
            _ => None,
        };
        let padded = |k: usize| rough.to_array().get(k).map_or(Taylor::default(), Taylor::<2, 6>::reshape::<N, 6>);
        expanded.or_else(|| Some((std::array::from_fn(padded), Worth::Rough)))
    }

    fn judge<const N: usize>(&self, pass: Pass<N>, part: &Part<N>, worth: Worth) -> Option<Split>
    where
        Shape<N, 6>: Supported,
    {
        let ((bend, variable), sides) = (self.chart.bend(&part.domain), part.domain.half_width());
        let longer = if sides[GROWTH] > sides[DISTANCE] { GROWTH } else { DISTANCE };
        let down_to = |share, urgency| (sides[longer] > share).then(|| Split::new(longer, 2, urgency * sides[longer]));
        if bend > TRUSTED_BEND {
            return Some(Split::new(variable, 2, URGENT * URGENT * sides[longer]));
        }
        let closing_in = || {
            let cuts = [self.walls(&part.domain, &part.map).overhang(), blur(&part.map[6..], self.sigmas * BLUR)];
            cuts.into_iter().flatten().max_by(|a, b| a.excess.total_cmp(&b.excess))
        };
        let urgent = |split: Split| Split::new(split.variable, split.parts, URGENT * split.excess);
        match (pass, worth) {
            (Pass::Final(_), Worth::Rough) => closing_in().map(urgent).or_else(|| down_to(FAILED_RESOLUTION, URGENT)),
            (Pass::Final(inaccuracy), Worth::Exact) => inaccuracy(&part.map).map(urgent),
            (Pass::Final(_), Worth::Accurate) => closing_in(),
            _ => down_to(ROUND_RESOLUTION, 1.0).filter(|_| closing_in().is_some()),
        }
    }
}

//! Finds the domains that hold admissible orbits.
//!
//! The *survey* shrinks the box in rounds at order 2, first under two-body motion and then under the true dynamics. A
//! final pass at the requested order splits that box for accuracy, and then along the region's rim and the valley of
//! the cost.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::chart::{RANGE, RANGE_CHANGE, RangeChart, WORTHWHILE_AREA, sums_and_differences};
use super::checks::{Checks, least_cost};
use super::limits::Admissible;
use super::sight::Sight;
use super::walls::Walls;
use crate::astro::State;
use crate::dynamics::Dynamics;
use crate::estimate::{ALLOWED, GATE_SIGMAS, IodError, MAX_ITERATIONS, Problem, SPAN_SIGMAS};
use crate::observe::chi_squared_quantile;
use crate::search::guess;
use crate::set::driver::{expand_over, gauge, state_miss};
use crate::set::prune::{CHECKS, Extended, blur, deepened, prioritised, with_residuals};
use crate::set::{Reduction, direction_rows};
use crate::split::{Cut, Domain, Expansion, Gauge, Judge, Limits, Manifold, Miss, Patch, Quality, Split};
use crate::taylor::{Real, Shape, Supported, Taylor};

/// The state and then the checks, as polynomials over the domains that have not been ruled out.
pub(super) type Sifted<const O: usize> = Manifold<O, 6, { 6 + CHECKS }>;
pub(super) type Part<const O: usize> = Patch<O, 6, { 6 + CHECKS }>;

/// Probability that the chi-squared test drops the true orbit, while no best fit is known to compare with.
const FALSE_DROP: f64 = 1e-5;
/// Largest [relative extent](Chart::relative_extent) of a domain whose polynomials are trusted to rule it out.
const TRUSTED_EXTENT: f64 = 0.25;
/// Relative amount by which two-body motion without light time may put an admissible orbit past a limit.
const TWO_BODY_SLACK: f64 = 0.03;
/// A round of the survey cuts the domains on the rim down to this fraction of each side of the box.
const ROUND_RESOLUTION: f64 = 1.0 / 16.0;
/// Limits of one round: enough for trusted domains from the nearest range to the farthest, along both lines of sight.
const ROUND_LIMITS: Limits = Limits::new(60, 2048);
/// A domain that the dynamics cannot expand is cut down to this fraction of each side, to shed its inadmissible parts.
const FAILED_RESOLUTION: f64 = 1.0 / 64.0;
/// A domain is cut while a check varies over it by more than this, in half-widths of a direction's box. Those boxes
/// alone account for up to about 1.5.
const MAX_CHECK_VARIATION: f64 = 2.0;
/// The four angles of the two directions that span a region. Any further rows prune it.
const SPANNING_ROWS: usize = 4;

/// How well the polynomials over a domain describe its orbits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    /// Expanded under two-body motion, without the checks.
    TwoBody,
    /// Expanded under the true dynamics and sensors.
    Exact,
    /// Exact, and accepted by the gauge, so that the domain's parts need no expansion of their own.
    Accurate,
}

/// One splitting of the whole box, at order `O`.
#[derive(Clone, Copy)]
pub(super) enum Sweep<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    /// A round of the survey, which expands up to this level.
    Survey(Level),
    /// The last pass, with the splitter's verdict on a map.
    Final(Judge<'a, O, 6, { 6 + CHECKS }>),
}

/// The box of a region, and the tests that rule out parts of it.
pub(super) struct Sieve<'a, H: Real> {
    pub limits: &'a Admissible,
    problem: &'a Problem<'a, H>,
    chart: RangeChart<'a, H>,
    checks: Checks,
    /// Half-width of the directions' boxes, in sigmas.
    pub sigmas: f64,
    /// The largest chi-squared that is kept.
    ceiling: f64,
    /// The caller's best fit, if it is in the region.
    pub best: Option<State>,
}

impl<'a, H: Real> Sieve<'a, H> {
    /// Spans the region by the problem's first and last directions. Fails unless they form a short arc about the Earth.
    pub fn new(limits: &'a Admissible, problem: &'a Problem<'a, H>, best: Option<&State>) -> Result<Self, IodError> {
        let instants = problem.observations.chunk_by(|a, b| a.epoch == b.epoch).count();
        let too_few = || IodError::TooFewData { measurements: problem.rows(), instants };
        // Where chi-squared decides what is kept, the boxes must be wide enough to hold all that it accepts.
        let sigmas = if problem.rows() > SPANNING_ROWS { GATE_SIGMAS } else { SPAN_SIGMAS };
        let mut sights = (0..problem.observations.len())
            .filter_map(|k| direction_rows(problem, k).zip(Sight::new(problem.observations[k], sigmas)));
        let ((first_rows, first), (last_rows, last)) = sights.next().zip(sights.next_back()).ok_or_else(too_few)?;
        if !problem.dynamics.orbits_earth() || first.epoch() >= last.epoch() {
            return Err(too_few());
        }
        if limits.is_empty() {
            return Err(IodError::NoAdmissibleOrbit("a range of a, e or perigee height holds no satellite's orbit"));
        }
        let checks = Checks::new(problem, &[first_rows, last_rows].concat());
        let chart = RangeChart::new([first, last], limits);
        // With further measurements, it is enough that a circular orbit through the two directions makes the arc short:
        // the region is then the valley of an orbit that goes the short way.
        let circular = || {
            let lines: Vec<_> = problem.observations.iter().filter_map(|o| o.sighting()).collect();
            let ends = lines.first().zip(lines.last()).filter(|_| problem.rows() > SPANNING_ROWS);
            ends.is_some_and(|(from, to)| guess::circular(from, to).iter().any(|(orbit, _)| chart.is_short_for(orbit)))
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

    /// A state's chi-squared over the two directions and the checks; `None` outside the directions' boxes.
    fn cost(&self, state: &State) -> Option<f64> {
        let Problem { dynamics, epoch, .. } = self.problem;
        let read = |sight: &Sight<H>| Some(sight.read(&dynamics.propagate(state, *epoch, sight.epoch()).ok()?));
        let ([a, b, _], [c, d, _]) = (read(&self.chart.sights[0])?, read(&self.chart.sights[1])?);
        let (places, checks) = (sums_and_differences([a, b, c, d]), self.checks.of(self.problem, state).ok()?);
        let cost = places.map(|place| place * self.sigmas).iter().chain(&checks).map(|x| x * x).sum();
        places.iter().all(|place| place.abs() <= 1.0).then_some(cost)
    }

    /// The error for a region with no orbit, naming the likely cause.
    pub fn why_empty(&self) -> IodError {
        IodError::NoAdmissibleOrbit(match (*self.limits != Admissible::default(), self.checks.count > 0) {
            (true, _) => "none within the limits on a, e and perigee height agrees with the measurements",
            (false, true) => "no bound orbit that clears the atmosphere agrees with all the measurements",
            (false, false) => {
                "the direction changes too fast or too slowly for a bound orbit that clears the atmosphere"
            }
        })
    }

    /// Shrinks the box until it fits the region, and returns the polynomials of the last round.
    pub fn survey(&mut self) -> Result<Sifted<2>, IodError> {
        self.shrink(Level::TwoBody)?;
        self.shrink(Level::Exact)
    }

    /// Sifts the box and shrinks it to what is left, for as long as that is worthwhile.
    fn shrink(&mut self, level: Level) -> Result<Sifted<2>, IodError> {
        let mut rounds = 0;
        loop {
            let sifted = Sweep::Survey(level).sift(self, ROUND_LIMITS);
            let domains: Vec<_> = sifted.patches().iter().map(|patch| &patch.domain).collect();
            if domains.is_empty() {
                return Err(self.why_empty());
            }
            rounds += 1;
            if self.chart.shrink_to(&domains) > WORTHWHILE_AREA || rounds == MAX_ITERATIONS {
                return Ok(sifted);
            }
        }
    }

    /// Drops the domains whose chi-squared exceeds that of `state`, an orbit of the region, by more than [`ALLOWED`].
    pub fn drop_worse_than<const N: usize>(&mut self, state: &State, sifted: &mut Sifted<N>)
    where
        Shape<N, 6>: Supported,
    {
        if let Some(ceiling) = self.cost(state).map(|cost| cost + ALLOWED).filter(|&lower| lower < self.ceiling) {
            self.ceiling = ceiling;
            sifted.retain(|part| !self.is_trusted(&part.domain) || !Sweep::misfits(self, &part.domain, &part.map));
        }
    }

    /// Whether a domain is small enough for its polynomials to rule it out.
    fn is_trusted(&self, domain: &Domain<6>) -> bool {
        self.chart.relative_extent(domain).0 <= TRUSTED_EXTENT
    }
}

impl<const N: usize> Sweep<'_, N>
where
    Shape<N, 6>: Supported,
{
    /// Where the orbits of a domain stand against the limits, from the map's first two orders.
    fn walls<H: Real>(sieve: &Sieve<H>, domain: &Domain<6>, map: &Extended<N>) -> Walls {
        let state = std::array::from_fn(|k| map[k].reshape::<2, 6>()).into();
        Walls::over(sieve.limits, &state, sieve.chart.relative_extent(domain).0)
    }

    /// Whether the chi-squared is above the ceiling everywhere in a domain.
    fn misfits<H: Real>(sieve: &Sieve<H>, domain: &Domain<6>, map: &Extended<N>) -> bool {
        sieve.checks.count > 0 && least_cost(domain, sieve.sigmas, &map[6..6 + sieve.checks.count]) > sieve.ceiling
    }

    /// Splits the sieve's current box, dropping the domains that are proven to hold no admissible orbit.
    pub fn sift<H: Real>(self, sieve: &Sieve<H>, limits: Limits) -> Sifted<N> {
        let readings = sieve.chart.readings();
        let reduction = sieve.chart.reduction(&Problem::new(sieve.problem.dynamics, sieve.problem.epoch, &readings));
        let levels = RefCell::new(BTreeMap::<Vec<Cut>, Level>::new());
        let level = |history: &[Cut]| levels.borrow().get(history).copied().unwrap_or(Level::TwoBody);
        let miss = |part: &Part<N>, point: &[f64; 6]| Self::miss(sieve, &reduction, part, point);
        let gauge = if let Self::Final(judge) = self { Some(gauge(judge, &miss)) } else { None };
        let expand = |part: &mut Part<N>| {
            let inherits =
                part.domain.history().split_last().is_some_and(|(_, parent)| level(parent) == Level::Accurate);
            let mut level = Level::Accurate;
            if !inherits {
                (part.map, level) = self.expand(sieve, &reduction, part)?;
            }
            if level == Level::Exact && gauge.as_ref().is_some_and(|gauge| gauge.verdict(part).is_none()) {
                level = Level::Accurate;
            }
            let (domain, history, map) = (&part.domain, part.domain.history(), part.map);
            let may_drop = level != Level::TwoBody && sieve.is_trusted(domain);
            if may_drop && (Self::walls(sieve, domain, &map).exclude(0.0) || Self::misfits(sieve, domain, &map)) {
                return None;
            }
            levels.borrow_mut().insert(history.to_vec(), level);
            Some(map)
        };
        let mut whole = Patch::new(Domain::whole(), [Taylor::default(); 6 + CHECKS], Quality::Accurate);
        let start = expand(&mut whole).map(|_| whole);
        // The two ranges alone can take most of the depth, so only the cuts for accuracy may go beyond it.
        let judge = |part: &mut Part<N>| {
            let (level, depth) = (level(part.domain.history()), part.domain.history().len());
            (level == Level::Exact || depth < limits.depth).then(|| Self::judge(sieve, gauge.as_ref(), level, part))?
        };
        let mut sifted = Manifold::refine_by(&mut start.into_iter(), &judge, deepened(limits), &mut |part| {
            expand(part).map_or(Expansion::Pruned, Expansion::Map)
        });
        // An accurate patch stays accurate when a limit stops only the cuts that would have trimmed it.
        for part in sifted.patches_mut() {
            part.quality = match level(part.domain.history()) {
                Level::TwoBody => Quality::Failed,
                Level::Exact => part.quality,
                Level::Accurate => Quality::Accurate,
            };
        }
        gauge.inspect(|gauge| gauge.measure_inaccurate(sifted.patches_mut()));
        sifted
    }

    /// The error of a part at a point. A part on the rim reaches past the limits, to orbits that are of no interest and
    /// may be singular. Such a point is taken half way in, and does not count if the dynamics cannot follow it.
    fn miss<H: Real>(
        sieve: &Sieve<H>,
        ranges: &Reduction<H>,
        part: &Part<N>,
        point: &[f64; 6],
    ) -> Miss<{ 6 + CHECKS }> {
        let is_admissible = sieve.limits.admits(&std::array::from_fn(|k| part.map[k].evaluate(point)).into());
        let point = &point.map(|x| if is_admissible { x } else { x / 2.0 });
        let miss = with_residuals(state_miss(ranges, part, point), (part, point), |state, slots| {
            sieve.checks.of(sieve.problem, state).ok().map(|checks| slots.copy_from_slice(&checks))
        });
        if miss.is_defined() || is_admissible { miss } else { Miss::NONE }
    }

    /// The best polynomials that this pass has for a part; `None` if two-body motion already rules it out.
    fn expand<H: Real>(self, sieve: &Sieve<H>, ranges: &Reduction<H>, part: &Part<N>) -> Option<(Extended<N>, Level)> {
        let (chart, domain, is_trusted) = (&sieve.chart, &part.domain, sieve.is_trusted(&part.domain));
        if chart.is_out_of_reach(domain) {
            return None;
        }
        let Some(rough) = chart.two_body(domain, sieve.problem.epoch) else { return Some((part.map, Level::TwoBody)) };
        if is_trusted && Walls::over(sieve.limits, &rough, chart.relative_extent(domain).0).exclude(TWO_BODY_SLACK) {
            return None;
        }
        let exact = || {
            let state = expand_over::<N, _>(ranges, domain, &rough.value()).ok()?;
            let checks = sieve.checks.of(sieve.problem, &state.into()).ok()?;
            let map = std::array::from_fn(|k| if k < 6 { state[k] } else { checks[k - 6] });
            checks.iter().all(Taylor::is_finite).then_some((map, Level::Exact))
        };
        let wants_exact = !matches!(self, Self::Survey(level) if level == Level::TwoBody || !is_trusted);
        let padded = |k: usize| rough.to_array().get(k).map_or(Taylor::default(), Taylor::<2, 6>::reshape::<N, 6>);
        wants_exact.then(exact).flatten().or_else(|| Some((std::array::from_fn(padded), Level::TwoBody)))
    }

    /// The next cut of a part. Domains too large to trust come first, then inaccurate ones, and last those that
    /// overhang a limit or the valley of the cost. Only the final pass has a gauge.
    fn judge<H: Real>(
        sieve: &Sieve<H>,
        gauge: Option<&Gauge<N, 6, { 6 + CHECKS }>>,
        level: Level,
        part: &mut Part<N>,
    ) -> Option<Split> {
        let ((extent, variable), sides) = (sieve.chart.relative_extent(&part.domain), part.domain.half_width());
        let longer = if sides[RANGE_CHANGE] > sides[RANGE] { RANGE_CHANGE } else { RANGE };
        let down_to = |share| (sides[longer] > share).then(|| Split::new(longer, 2, sides[longer]));
        if extent > TRUSTED_EXTENT {
            return Some(prioritised(prioritised(Split::new(variable, 2, sides[longer]))));
        }
        let trim = || {
            let overhang = Self::walls(sieve, &part.domain, &part.map).overhang();
            let cuts = overhang.into_iter().chain(blur(&part.map[6..], sieve.sigmas * MAX_CHECK_VARIATION));
            cuts.max_by(|a, b| a.excess.total_cmp(&b.excess))
        };
        match (gauge, level) {
            (Some(_), Level::TwoBody) => trim().or_else(|| down_to(FAILED_RESOLUTION)).map(prioritised),
            (Some(gauge), Level::Exact) => gauge.verdict(part).map(prioritised),
            (Some(_), Level::Accurate) => trim(),
            (None, _) => down_to(ROUND_RESOLUTION).filter(|_| trim().is_some()),
        }
    }
}

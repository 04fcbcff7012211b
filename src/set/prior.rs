//! An orbit set as a measurement, to be weighed with later ones.
//!
//! A set's variables are independent Gaussians. The inverse of its polynomials gives them for any
//! state, however the set bends, so it stands for all the observations that made the set.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use super::belief::Belief;
use super::gaussian::{dynamic, from_coefficients, root_of_any_size, triangular_root};
use super::likelihood::Likelihood;
use super::orbit_set::OrbitSet;
use crate::astro::{Coordinates, Epoch, State};
use crate::estimate::{Dual, IodError, SPAN_SIGMAS, StateChart, Unknown};
use crate::split::{Domain, Patch, Quality, probes};
use crate::taylor::{Shape, Supported, Taylor, map};

/// What is known of an orbit before some observations, for [`Fit::update`](crate::fit::Fit::update).
///
/// ```
/// use nalgebra::Matrix6;
/// use orbitset::fit::Prior;
/// use orbitset::prelude::*;
///
/// let mean = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// assert!(Prior::from_gaussian(Epoch::J2000, &mean, &(Matrix6::identity() * 1e-6)).is_ok());
/// assert!(Prior::from_gaussian(Epoch::J2000, &mean, &Matrix6::zeros()).is_err());
/// ```
#[derive(Clone, Debug)]
pub struct Prior {
    /// The best orbit, and then one for each rival.
    pub(crate) orbits: Vec<Belief>,
}

/// A chart whose rms error exceeds this many sigmas is reported as rough: the fit loses some a priori information.
const ROUGH: f64 = 0.5;
/// The error for a set that has no width in some direction.
const SINGULAR: IodError = IodError::Needs("a prior whose covariance is positive definite");

/// One Gaussian of a mixture over a chart's values and the parameters.
struct Lobe {
    weight: f64,
    mean: DVector<f64>,
    root: DMatrix<f64>,
}

impl Lobe {
    /// From the mean and covariance root of the chart's six values. `ball` adds the rows of the parameters, and the
    /// weight.
    fn new(mean: Vector6<f64>, root: Matrix6<f64>, ball: Option<(&Likelihood, usize)>) -> Self {
        let (lines, radius, weight) = ball.map_or((DMatrix::zeros(0, 7), 1.0, 1.0), |(own, ball)| {
            (own.departures(&Likelihood::slot(ball, own.weights.len())), own.radius, own.weights[ball])
        });
        let rows = 6 + lines.nrows();
        Self {
            weight,
            mean: DVector::from_fn(rows, |k, _| if k < 6 { mean[k] } else { lines[(k - 6, 0)] }),
            root: DMatrix::from_fn(rows, 6, |k, v| if k < 6 { root[(k, v)] } else { lines[(k - 6, 1 + v)] / radius }),
        }
    }
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// The coordinates in which the inverse of the set's polynomials is most nearly linear.
    fn chart_coordinates(&self) -> Coordinates {
        let of_fit = self.likelihood.as_ref().filter(|_| self.coordinates == Coordinates::Cartesian);
        of_fit.map_or(self.coordinates, |likelihood| likelihood.linear_in)
    }

    /// Converts a patch's polynomials to the [`chart_coordinates`](Self::chart_coordinates).
    fn in_chart_coordinates<const N: usize>(&self, map: &[Taylor<N, 6>; 6]) -> [Taylor<N, 6>; 6]
    where
        Shape<N, 6>: Supported,
    {
        let wanted = self.chart_coordinates();
        if wanted == self.coordinates { *map } else { wanted.of(&self.coordinates.state(map)) }
    }

    /// Takes the manifold's variables to the set's own, in sigmas.
    fn to_sigmas(&self) -> Matrix6<f64> {
        let sigmas = self.span();
        self.turn.map_or(Matrix6::identity(), |turn| turn.inverse()) * sigmas
    }

    /// Inverts the polynomials of one domain, into a chart from the state to the set's variables in sigmas.
    fn inverse<const N: usize>(&self, map: &[Taylor<N, 6>; 6], domain: &Domain<6>) -> Option<StateChart>
    where
        Shape<N, 6>: Supported,
    {
        let map = self.in_chart_coordinates(map);
        let (centre, whitening) =
            (map.each_ref().map(Taylor::value), map::invert_matrix(&map::jacobian::<N, 6, 6>(&map)).ok()?);
        let local = map::invert(&map::transform(&whitening, &map.map(|component| component.with_value(0.0)))).ok()?;
        let global: [_; 6] = std::array::from_fn(|v| local[v] * domain.half_width()[v] + domain.centre()[v]);
        Some(StateChart::new(self.chart_coordinates(), centre, whitening, &map::transform(&self.to_sigmas(), &global)))
    }

    /// The chart of a box or a single ball: the inverse of the unsplit polynomials, or else of the most central patch.
    fn own_chart(&self) -> Option<(StateChart, Vec<Lobe>)> {
        let remoteness = |patch: &&Patch<O, 6, 6>| {
            (patch.quality == Quality::Failed, Vector6::from(patch.domain.centre()).norm().to_bits())
        };
        let chart = match self.likelihood.as_ref().and_then(|likelihood| likelihood.unsplit.as_ref()) {
            Some(unsplit) => {
                self.inverse::<4>(&unsplit.each_ref().map(|own| from_coefficients::<4>(own)), &Domain::whole())
            }
            None => self
                .manifold
                .patches()
                .iter()
                .min_by_key(remoteness)
                .and_then(|own| self.inverse::<O>(&own.map, &own.domain)),
        };
        Some((chart?, vec![Lobe::new(Vector6::zeros(), Matrix6::identity(), self.likelihood.as_deref().zip(Some(0)))]))
    }

    /// The columns of a square root of the covariance of a chart's error: its misses at orbits of the set, each
    /// weighted by its probability.
    ///
    /// The centres of a split set's patches were each solved for anew, and serve for those orbits. A single patch is
    /// sampled at three sigmas, where an error of the fifth order has its root mean square.
    fn chart_error(&self, chart: &StateChart) -> Vec<Vector6<f64>> {
        let known = self.manifold.patches().iter().filter(|patch| patch.quality != Quality::Failed);
        let centre = |patch: &Patch<O, 6, 6>| {
            let point = Vector6::from(patch.domain.centre());
            (point, patch.domain.share() * (-(self.to_sigmas() * point).norm_squared() / 2.0).exp())
        };
        let on_shell =
            |point| (Vector6::from(point) * (SPAN_SIGMAS / (self.to_sigmas() * Vector6::from(point)).norm()), 1.0);
        let samples: Vec<_> = if known.clone().count() > 1 {
            known.map(centre).collect()
        } else {
            probes([1.0; 6], 0).map(on_shell).collect()
        };
        let miss = |&(point, weight): &(Vector6<f64>, f64)| {
            let read = chart.of(&self.coordinates.state(&self.manifold.evaluate(&point.into())?));
            Some((Vector6::from(read) - self.to_sigmas() * point, weight))
        };
        let misses: Vec<_> =
            samples.iter().filter_map(miss).filter(|(miss, weight)| (miss.sum() / weight).is_finite()).collect();
        let total: f64 = misses.iter().map(|(_, weight)| weight).sum();
        misses.iter().map(|(miss, weight)| miss * (weight / total).sqrt()).collect()
    }

    /// The chart of a string of balls, which has no common Gaussian variables: plain coordinates, with one lobe for
    /// each ball. The lobes are later merged into one Gaussian that covers the string's curvature.
    fn string_chart(&self, likelihood: &Likelihood) -> (StateChart, Vec<Lobe>) {
        let coordinates = self.chart_coordinates();
        let centre = coordinates.of(&self.nominal);
        let lobe = |ball: usize| {
            let slot = Likelihood::slot(ball, likelihood.weights.len());
            let patch = self.manifold.patch_at(&slot.centre())?;
            let map =
                Some(self.in_chart_coordinates::<O>(&patch.map)).filter(|map| map.iter().all(Taylor::is_finite))?;
            let mean = coordinates.near(map::evaluate(&map, &patch.domain.to_local(&slot.centre())), &centre);
            let widths = Vector6::from(likelihood.part(&patch.domain).domain.half_width()) * likelihood.radius;
            let root = map::jacobian(&map) * Matrix6::from_diagonal(&widths.map(f64::recip));
            Some(Lobe::new(Vector6::from(mean) - Vector6::from(centre), root, Some((likelihood, ball))))
        };
        let lobes = (0..likelihood.weights.len()).filter(|&ball| likelihood.weights[ball] > 0.0).filter_map(lobe);
        (StateChart::plain(coordinates, centre), lobes.collect())
    }

    /// A square root of the joint covariance that the process noise, the polynomials' measured error and the parameters'
    /// Gaussian remainders add to the chart's values and the parameters.
    fn rest_root(&self, chart: &StateChart) -> Option<DMatrix<f64>> {
        // The driver's Cartesian polynomials err in inverting the measurements, which the chart undoes.
        let central = self.manifold.patch_at(&[0.0; 6]).filter(|_| self.coordinates != Coordinates::Cartesian);
        let errors = central.into_iter().flat_map(|patch| &patch.misses).map(|&miss| Vector6::from(miss) / SPAN_SIGMAS);
        let noise = errors.fold(self.process_noise().unwrap_or_default(), |sum, error| sum + error * error.transpose());
        let joint = self.likelihood.as_ref().map_or_else(|| dynamic(&noise), |own| own.joint_covariance(&noise));
        let moved = self.coordinates.state(&Dual::variables(self.coordinates.of(&self.nominal)));
        let mut root = root_of_any_size(&joint)?;
        let in_chart = dynamic(&map::jacobian::<1, 6, 6>(&chart.of(&moved))) * root.rows(0, 6);
        root.rows_mut(0, 6).copy_from(&in_chart);
        Some(root)
    }

    /// The set as one Gaussian in a chart and the parameters, with its process noise and the chart's error included.
    #[inline(never)]
    fn belief(&self) -> Result<Belief, IodError> {
        if self.is_region() {
            return Err(IodError::Needs(
                "a prior that fixes an orbit, which an admissible region does not: fit all the observations together",
            ));
        }
        let string = self.likelihood.as_deref().filter(|likelihood| likelihood.weights.len() > 1);
        let (chart, lobes) = string.map(|own| self.string_chart(own)).or_else(|| self.own_chart()).ok_or(SINGULAR)?;
        let (rest, total) =
            (self.rest_root(&chart).ok_or(SINGULAR)?, lobes.iter().map(|lobe| lobe.weight).sum::<f64>());
        let mean =
            lobes.iter().fold(DVector::zeros(rest.nrows()), |sum, lobe| sum + &lobe.mean * (lobe.weight / total));
        let mut columns: Vec<DVector<f64>> = rest.column_iter().map(Into::into).collect();
        for Lobe { weight, mean: own, root } in &lobes {
            let spread = root.column_iter().map(Into::into).chain([own - &mean]);
            columns.extend(spread.map(|column: DVector<f64>| column * (weight / total).sqrt()));
        }
        let errors = if string.is_some() { Vec::new() } else { self.chart_error(&chart) };
        let error = errors.iter().map(Vector6::norm_squared).sum::<f64>().sqrt();
        columns.extend(
            errors.iter().map(|own| DVector::from_row_slice(own.as_slice()).resize_vertically(rest.nrows(), 0.0)),
        );
        // Return to least-squares sigmas, since a later fit applies its own widening. A set with process noise stays as
        // it is, because that noise was never widened.
        let widening = self.likelihood.as_ref().filter(|_| self.noise_root.is_none()).map_or(1.0, |own| own.widening);
        let root = triangular_root(&DMatrix::from_columns(&columns)) / widening;
        root.diagonal().iter().all(|pivot| pivot.is_normal()).then_some(()).ok_or(SINGULAR)?;
        let estimated = self.likelihood.iter().flat_map(|likelihood| &likelihood.parameters);
        let parameters = (6..)
            .zip(estimated)
            .map(|(row, own)| (Unknown::new(&own.name, own.value + mean[row], root.row(row).norm()), own.kind));
        Ok(Belief {
            epoch: self.epoch,
            nominal: self.nominal,
            chart: chart.less(mean.fixed_rows::<6>(0).into()),
            parameters: parameters.collect(),
            root,
            is_rough: string.is_some() || error > ROUGH,
            is_carried: false,
            summary: self.likelihood.as_ref().map(|likelihood| likelihood.data),
        })
    }
}

impl Prior {
    /// From the set of an earlier fit or initial orbit determination, with the parameters and biases
    /// that were estimated with it.
    ///
    /// # Errors
    /// If the set is an admissible region, or has no width in some direction.
    pub fn new<const O: usize>(set: &OrbitSet<O>) -> Result<Self, IodError>
    where
        Shape<O, 6>: Supported,
    {
        Ok(Self { orbits: vec![set.belief()?] })
    }

    /// With the set of a rival too. The new observations decide between them.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn with_rival<const O: usize>(mut self, set: &OrbitSet<O>) -> Result<Self, IodError>
    where
        Shape<O, 6>: Supported,
    {
        self.orbits.push(set.belief()?);
        Ok(self)
    }

    /// From an Earth orbit's state and covariance. The Gaussian is laid in equinoctial elements, in
    /// which an error along the track follows the orbit. For other dynamics, start from
    /// [`OrbitSet::from_gaussian`].
    ///
    /// # Errors
    /// If the covariance is not positive definite.
    pub fn from_gaussian(epoch: Epoch, mean: &State, covariance: &Matrix6<f64>) -> Result<Self, IodError> {
        covariance.cholesky().ok_or(SINGULAR)?;
        // Only the lower triangle counts.
        let mut symmetric = *covariance;
        symmetric.fill_upper_triangle_with_lower_triangle();
        Self::new(&OrbitSet::<1>::from_equinoctial_gaussian(epoch, mean, &symmetric).map_err(|_| SINGULAR)?)
    }
}

//! How far nature may take an orbit from its dynamics, as a linear function of independent unit Gaussians.
//!
//! Time is cut into intervals. Each adds six Gaussians for the white noise, and one for each force that varies. What a
//! force does within an interval is read from the orbit's partials by its coefficient, so no force is modelled here.

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6xX, Vector6};

use super::drift::{Drift, MeanChart, between};
use super::jitter::Jitter;
use super::variation::Variation;
use crate::astro::{Epoch, State};
use crate::taylor::{Taylor, map};

/// Added to a process's correlations, for intervals so short that their means are the same but for rounding.
const NUGGET: f64 = 1e-6;

/// A force that varies.
pub(crate) struct Process {
    pub variation: Variation,
    /// The orbit's osculating elements at each node, less what they are with the force a little weaker.
    pub changes: Vec<Vector6<f64>>,
    /// The force's strength, in units of that little.
    pub strength: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Departures {
    pub chart: MeanChart,
    nodes: Vec<Epoch>,
    /// At each node, the partials of the mean elements: by those at the first node, and then by the Gaussians.
    partials: Vec<Matrix6xX<f64>>,
}

impl Departures {
    /// Along the orbit whose osculating elements at the `nodes` are `course`. The nodes rise or fall, and the processes
    /// walk from `origin`, which is one of them. `None` if the result is not finite.
    pub fn new(
        chart: MeanChart,
        (nodes, origin): (Vec<Epoch>, Epoch),
        course: &[Vector6<f64>],
        jitter: Option<Jitter>,
        processes: &[Process],
    ) -> Option<Self> {
        let mean_at = |k: usize, change: &Vector6<f64>| {
            let own = (course[k] + change).into();
            Vector6::from(chart.coordinates.near(chart.of(&chart.coordinates.state(&own), nodes[k]), &own))
        };
        let means: Vec<_> = (0..nodes.len()).map(|k| mean_at(k, &Vector6::zeros())).collect();
        let (count, diffusion) = (nodes.len() - 1, jitter.map(|own| own.diffusion(chart.coordinates, &means[0])));
        let steps =
            (0..count).map(|k| transition(chart, &means[k], nodes[k], nodes[k + 1])).collect::<Option<Vec<_>>>()?;
        let root_of = |variation: Variation| {
            let covariance = variation.covariance(&nodes, origin);
            let nugget = DMatrix::identity(count, count) * (NUGGET * covariance[(0, 0)] + f64::MIN_POSITIVE);
            Some((covariance + nugget).cholesky()?.unpack())
        };
        // For each scalar process: what a share of 1 adds in each interval, and the root of the shares' covariance.
        let mut sources = Vec::new();
        for Process { variation, changes, strength } in processes {
            let changes: Vec<_> = (0..=count).map(|k| (mean_at(k, &changes[k]) - means[k]) * *strength).collect();
            let added: Vec<_> = (0..count).map(|k| changes[k + 1] - steps[k] * changes[k]).collect();
            for element in (1..=2).filter(|_| variation.uneven > 0.0) {
                let own = added.iter().map(|own| Vector6::ith(element, unevenly(&means[0], own[0])));
                sources.push((own.collect(), root_of(variation.of_uneven())?));
            }
            sources.push((added, root_of(*variation)?));
        }

        let first_white = 6 + sources.len() * count;
        let mut partials = vec![Matrix6xX::identity(first_white + 6 * count)];
        for k in 0..count {
            // An interval's Gaussians act only from then on.
            let mut next = Matrix6xX::zeros(first_white + 6 * count);
            let of_sources = (0..sources.len()).flat_map(|j| 6 + j * count..6 + j * count + k);
            for column in (0..6).chain(of_sources).chain(first_white..first_white + 6 * k) {
                next.set_column(column, &(steps[k] * partials[k].column(column)));
            }
            for (j, (added, root)) in sources.iter().enumerate() {
                (0..=k).for_each(|earlier| {
                    next.column_mut(6 + j * count + earlier).axpy(root[(k, earlier)], &added[k], 1.0)
                });
            }
            if let Some(diffusion) = &diffusion {
                let root = spread(diffusion, nodes[k + 1] - nodes[k]).cholesky()?.unpack();
                next.fixed_columns_mut::<6>(first_white + 6 * k).copy_from(&root);
            }
            partials.push(next);
        }
        partials[count].sum().is_finite().then_some(Self { chart, nodes, partials })
    }

    /// The number of Gaussians.
    pub fn count(&self) -> usize {
        self.partials[0].ncols() - 6
    }

    /// The covariance of the osculating elements at the last node, where the orbit has this state, given the first.
    pub fn covariance(&self, end: &State) -> Matrix6<f64> {
        let (last, chart) = (self.nodes.len() - 1, self.chart);
        let mean = Taylor::<1, 6>::variables(chart.of(end, self.nodes[last]));
        let root = map::jacobian(&chart.coordinates.of(&chart.state(&mean, self.nodes[last])))
            * self.partials[last].columns(6, self.count());
        &root * root.transpose()
    }

    /// The interval that holds an epoch, and the weights of the departures at its ends. The nodes must rise.
    pub fn weights(&self, epoch: Epoch) -> (usize, [Matrix6<f64>; 2]) {
        between(&self.nodes, epoch)
    }

    /// The partials of the mean elements at an epoch by those at the first node.
    pub fn transition(&self, epoch: Epoch) -> Matrix6<f64> {
        let (k, [before, after]) = self.weights(epoch);
        before * self.partials[k].fixed_columns::<6>(0) + after * self.partials[k + 1].fixed_columns::<6>(0)
    }

    /// At each node, the departure for each Gaussian, of an orbit whose state is given at `epoch`.
    pub fn from(&self, epoch: Epoch) -> Vec<Matrix6xX<f64>> {
        let (k, [before, after]) = self.weights(epoch);
        let there = before * &self.partials[k] + after * &self.partials[k + 1];
        let back = map::invert_matrix(&there.fixed_columns::<6>(0).into()).unwrap_or(Matrix6::repeat(f64::NAN));
        let at_first = back * there.columns(6, self.count());
        let relative = |own: &Matrix6xX<f64>| own.columns(6, self.count()) - own.fixed_columns::<6>(0) * &at_first;
        self.partials.iter().map(relative).collect()
    }

    /// The drift that these values of the Gaussians give an orbit whose state is given at `epoch`.
    pub fn drift(&self, epoch: Epoch, values: &DVector<f64>) -> Drift {
        let changes = self.from(epoch).iter().map(|own| (own * values).into()).collect();
        Drift { chart: self.chart, nodes: self.nodes.clone(), changes }
    }

    /// With only some combinations of the Gaussians: the orthonormal columns of `modes`.
    pub fn reduced(&self, modes: &DMatrix<f64>) -> Self {
        let reduce = |own: &Matrix6xX<f64>| {
            let mut kept = (own.columns(6, self.count()) * modes).insert_columns(0, 6, 0.0);
            kept.fixed_columns_mut::<6>(0).copy_from(&own.fixed_columns::<6>(0));
            kept
        };
        Self { chart: self.chart, nodes: self.nodes.clone(), partials: self.partials.iter().map(reduce).collect() }
    }
}

/// The change of eccentricity by a force along the track that goes as the cosine of the longitude, where an even one of
/// that amplitude would change the mean motion by `gain`. An eccentric orbit meets the air at one longitude only.
fn unevenly(mean: &Vector6<f64>, gain: f64) -> f64 {
    /// The eccentricity at which a low orbit's height swings by a few scale heights.
    const ROUND: f64 = 0.03;
    gain / (3.0 * mean[0]) * (-mean[1].hypot(mean[2]) / ROUND).exp()
}

/// The stand-in's state transition matrix in mean elements.
fn transition(chart: MeanChart, mean: &Vector6<f64>, from: Epoch, to: Epoch) -> Option<Matrix6<f64>> {
    let start = chart.coordinates.state(&Taylor::<1, 6>::variables((*mean).into()));
    let mut step = map::jacobian(&chart.coordinates.of(&chart.stand_in.drifted(&start, from, to)?));
    // The mean motion is constant, but for rounding.
    step.set_row(0, &Vector6::x().transpose());
    Some(step)
}

/// The covariance that a diffusion builds up in some seconds, as the longitude follows the mean motion.
fn spread(diffusion: &Matrix6<f64>, seconds: f64) -> Matrix6<f64> {
    let mut lead = Matrix6::zeros();
    lead[(5, 0)] = seconds;
    let led = lead * diffusion;
    (diffusion + (led + led.transpose()) / 2.0 + led * lead.transpose() / 3.0) * seconds.abs()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::Coordinates;
    use crate::astro::constants::DAY;
    use crate::dynamics::forces::{J2Partials, Perturbations};
    use crate::dynamics::{Numerical, StandIn, course, lead, stages};

    #[test]
    fn a_day_of_denser_air_moves_the_orbit_as_an_integration_does() {
        let (from, start) = (Epoch::J2000, Coordinates::Keplerian.state(&[6800.0, 0.001, 1.0, 1.0, 2.0, 3.0]));
        let (nodes, coordinates) =
            ([&[from], &stages(from, from + 3.0 * DAY)[..]].concat(), Coordinates::alternate_equinoctial(&start));
        let flown = |cd: f64, share: f64| {
            let mut forces = Perturbations::new(8, 0.01, cd, 1.3);
            forces.daily_drag.set(from + DAY, share);
            course(&Numerical::new(J2Partials(forces)), (&start, from), &nodes, coordinates).unwrap()
        };
        let (usual, variation) = (flown(2.2, 0.0), Variation { share: 0.2, seconds: DAY, walk: 0.0, uneven: 0.0 });
        let process = Process { variation, changes: lead(coordinates, &flown(2.42, 0.0), &usual), strength: 10.0 };
        let chart = MeanChart { stand_in: StandIn::REAL, coordinates };
        let departures = Departures::new(chart, (nodes.clone(), from), &usual, None, &[process]).unwrap();

        // The Gaussians that give each interval the mean of that day's share.
        let shares = DVector::from_fn(24, |k, _| 0.5 * (1.0 - ((k as f64 + 0.5) / 8.0 - 1.0).abs()).max(0.0));
        let root = variation.covariance(&nodes, from).cholesky().unwrap().unpack();
        let values = root.solve_lower_triangular(&shares).unwrap().resize_vertically(departures.count(), 0.0);
        let [plain, truth] = [usual[24], flown(2.2, 0.5)[24]].map(|own| coordinates.state(&own.into()));
        let moved = departures.drift(from, &values).moved(&plain, nodes[24], 1.0);
        let [before, after] = [plain, moved].map(|own| (own.position - truth.position).norm());
        assert!(before > 30.0 && after < 0.02 * before, "{before} and {after} km");
    }

    #[test]
    fn white_noise_leads_along_the_track_as_hills_equations_say() {
        let (from, start) = (Epoch::J2000, Coordinates::Keplerian.state(&[7000.0, 0.0, 1.0, 1.0, 2.0, 3.0]));
        let coordinates = Coordinates::alternate_equinoctial(&start);
        let (chart, jitter) =
            (MeanChart { stand_in: StandIn::REAL, coordinates }, Jitter { noise: 1e-6, gravity_degree: 70 });
        let along = start.velocity.normalize().dot(&(jitter.density(&start) * start.velocity.normalize()));
        for seconds in [10.0 * DAY, -10.0 * DAY] {
            let nodes = [&[from], &stages(from, from + seconds)[..]].concat();
            let own = course(&StandIn::REAL, (&start, from), &nodes, coordinates).unwrap();
            let departures = Departures::new(chart, (nodes, from), &own, Some(jitter), &[]).unwrap();
            let variance = departures.covariance(&coordinates.state(&own[24].into()))[(5, 5)] * 7000_f64.powi(2);
            assert!((variance / (3.0 * along * seconds.abs().powi(3)) - 1.0).abs() < 0.02, "{variance}");
        }
    }
}

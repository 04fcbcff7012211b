//! How far nature may take an orbit from its dynamics, as a linear function of independent unit Gaussians.
//!
//! Time is cut into intervals. Each adds six Gaussians for the white noise, and one for each force that varies. What a
//! force does within an interval is read from the orbit's partials by its coefficient, so no force is modelled here.

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6xX, Vector6};

use super::drift::{Drift, MeanChart, between};
use super::jitter::Jitter;
use super::variation::Variation;
use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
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
        let root_of = |process: &Process| {
            let covariance = process.variation.covariance(&nodes, origin);
            let nugget = DMatrix::identity(count, count) * (NUGGET * covariance[(0, 0)] + f64::MIN_POSITIVE);
            Some((covariance + nugget).cholesky()?.unpack() * process.strength)
        };
        let roots: Vec<_> = processes.iter().map(root_of).collect::<Option<_>>()?;

        let mut partials = vec![Matrix6xX::identity(6 + count * (processes.len() + 6))];
        for k in 0..count {
            let step = transition(chart, &means[k], nodes[k], nodes[k + 1])?;
            let mut next = step * &partials[k];
            for (j, (process, root)) in processes.iter().zip(&roots).enumerate() {
                let [before, after] = [k, k + 1].map(|k| mean_at(k, &process.changes[k]) - means[k]);
                let mut own = next.columns_mut(6 + j * count, count);
                own += (after - step * before) * root.row(k);
            }
            if let Some(diffusion) = &diffusion {
                let root = spread(diffusion, nodes[k + 1] - nodes[k]).cholesky()?.unpack();
                next.fixed_columns_mut::<6>(6 + processes.len() * count + 6 * k).copy_from(&root);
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

/// The stand-in's state transition matrix in mean elements.
fn transition(chart: MeanChart, mean: &Vector6<f64>, from: Epoch, to: Epoch) -> Option<Matrix6<f64>> {
    let start = chart.state(&Taylor::<1, 6>::variables((*mean).into()), from);
    let mut step = map::jacobian(&chart.of(&chart.stand_in.propagate(&start, from, to).ok()?, to));
    // The mean motion is constant, but for the error of a first-order theory.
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

//! What a fit keeps of its data, so that a later one can do without them.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::Warning;
use crate::astro::Epoch;

/// How some observations lie in time, and how well an orbit explains them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    /// The first and the last time tag.
    pub span: [Epoch; 2],
    /// The sum of squared residuals, in sigmas.
    pub cost: f64,
    /// The number of measurements, less six.
    pub freedom: f64,
    /// What ranks the orbit among its rivals: lower is better, in the unit of chi-squared.
    pub score: f64,
    /// The orbit holds from this burn on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_burn: Option<Epoch>,
}

impl Summary {
    /// Of these data and some others together.
    pub fn and(self, other: Self) -> Self {
        Self {
            span: [self.span[0].min(other.span[0]), self.span[1].max(other.span[1])],
            cost: self.cost + other.cost,
            freedom: self.freedom + other.freedom,
            score: self.score + other.score,
            last_burn: self.last_burn.max(other.last_burn),
        }
    }

    /// A warning if their orbit is used before its burn.
    pub fn doubt_at(&self, epoch: Epoch) -> Option<Warning> {
        self.last_burn.filter(|&burn| epoch < burn).map(Warning::BeforeBurn)
    }

    /// How many times larger the residuals' variance is than the sigmas say; at least 1.
    pub fn variance_factor(&self) -> f64 {
        (self.cost / self.freedom.max(1.0)).max(1.0)
    }
}

/// Earlier data as one more observation, the only one that is not the caller's, which is never rejected. Unlike a sensor's rows, its rows
/// depend on the parameters of the dynamics directly.
pub(crate) struct Earlier {
    /// The derivative of each of its rows by each extra.
    pub slopes: DMatrix<f64>,
    /// `None` if the data behind it are not known.
    pub summary: Option<Summary>,
}

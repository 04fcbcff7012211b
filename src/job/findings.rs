//! The results that are no orbit: the known objects that explain a track, the passes of a set, and burns.

use serde::Serialize;

use crate::astro::Epoch;
use crate::fit;
use crate::io::Identity;

/// A known object that explains a track.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its names.
    #[serde(flatten)]
    pub object: Identity,
    /// For a stored set, the tracks that it came from.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub set: Vec<String>,
    /// From the epoch of its orbit to the track.
    pub age_days: f64,
    /// How much later than predicted it passed. This and the next are `None` for a set so wide that
    /// its nominal orbit is far from the track.
    pub time_error_s: Option<f64>,
    /// How far from the predicted path.
    pub cross_track_km: Option<f64>,
    /// Of the residuals once the orbit is moved so, in sigmas.
    pub rms: f64,
    /// Twice the negative logarithm of its likelihood, less a constant of the track. The least is best.
    pub score: f64,
}

/// A track against a catalogue.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Identified {
    /// The best first; empty if nothing explains the track.
    pub candidates: Vec<Candidate>,
}

/// One of several guesses, against the orbit that was fitted.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GuessReport {
    /// Its place among the guesses, from 1.
    pub place: usize,
    /// Its names.
    #[serde(flatten)]
    pub object: Identity,
    /// The root mean square of its distance from the orbit, at the start of the first, the middle and the last track.
    pub distance_km: f64,
    /// Whether it is near, and clearly nearer than any other. The result then takes its names.
    pub won: bool,
}

/// Where to look at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Aim {
    /// When.
    pub time: Epoch,
    /// As the sensor would read it.
    pub ra_deg: f64,
    /// The same.
    pub dec_deg: f64,
    /// The same.
    pub az_deg: f64,
    /// The same.
    pub el_deg: f64,
    /// That the object is in the field there, and in no earlier field of the pass.
    pub probability: f64,
}

/// A time in which a sensor can see some of a set.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Pass {
    /// When the first of it comes into view.
    pub start: Epoch,
    /// When the last leaves.
    pub end: Epoch,
    /// That the object is in view at some time.
    pub probability: f64,
    /// The middle of what is in view, when that is about the most. Its field is `radius_deg` in radius.
    pub centre: Aim,
    /// The angle from there that holds 99 % of what is in view.
    pub radius_deg: f64,
    /// Fields of the given size, in time order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pointings: Option<Vec<Aim>>,
}

/// An impulsive burn. Its bounds are at three sigmas, and take in any other burn that would do as well.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ManoeuvreReport {
    /// When it was made.
    pub time: Epoch,
    /// The earliest that can be.
    pub earliest: Epoch,
    /// The latest.
    pub latest: Epoch,
    /// Its size.
    pub delta_v_m_s: f64,
    /// The least that can be.
    pub lower_m_s: f64,
    /// The greatest.
    pub upper_m_s: f64,
    /// Outward, forward, and along the angular momentum.
    pub components_m_s: [f64; 3],
}

impl From<&fit::Manoeuvre> for ManoeuvreReport {
    fn from(&fit::Manoeuvre { burn, window: [earliest, latest], size }: &fit::Manoeuvre) -> Self {
        Self {
            time: burn.epoch,
            earliest,
            latest,
            delta_v_m_s: burn.delta_v.norm() * 1e3,
            lower_m_s: size.lower * 1e3,
            upper_m_s: size.upper * 1e3,
            components_m_s: (burn.delta_v * 1e3).into(),
        }
    }
}

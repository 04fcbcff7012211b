//! The answer about one close approach. Each field is a key of the command's JSON.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::table::{Table, number};
use crate::astro::Epoch;
use crate::io::Identity;

/// One close approach of two objects.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EncounterBody {
    /// What the input calls them.
    pub objects: [Identity; 2],
    /// When their nominal orbits are nearest.
    pub time: Epoch,
    /// Their distance then.
    pub miss_km: f64,
    /// Their relative speed.
    pub speed_km_s: f64,
    /// How likely they are to collide, if a radius was given.
    #[serde(flatten)]
    pub risk: Option<Risk>,
    /// What stands for each in a heading.
    #[serde(skip)]
    pub(super) names: [String; 2],
}

/// The probability of a collision, as an [`Encounter`](crate::approach::Encounter) has it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Risk {
    /// The sum of the two radii.
    pub radius_m: f64,
    /// That they come within it, having been outside, and for the first time in the span.
    pub probability: f64,
    /// Its standard error, from sampling.
    pub probability_sigma: f64,
    /// The straight-line answer; `None` where the nominal orbits have no closest approach.
    pub probability_linear: Option<f64>,
    /// When a collision is likeliest; `None` if there is no chance of one.
    pub likeliest_time: Option<Epoch>,
    /// Which orbit of each object this is about: 0 for its own, and from 1 for its rivals.
    pub orbits: [usize; 2],
    /// The probability that those are the true ones. The other probabilities include it.
    pub weight: f64,
}

fn chance(probability: f64, decimals: usize) -> String {
    if probability == 0.0 { "0".into() } else { format!("{probability:.decimals$e}") }
}

impl Display for EncounterBody {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { time, miss_km, speed_km_s, names: [first, second], .. } = self;
        let (miss, speed) = (number(*miss_km, 4), number(*speed_km_s, if *speed_km_s < 0.1 { 7 } else { 3 }));
        let tag = time.to_string();
        let to_millisecond = tag.find('.').and_then(|point| tag.get(..point + 4)).unwrap_or(&tag);
        writeln!(f, "{first} and {second}: {miss} km apart at {to_millisecond}Z, at {speed} km/s")?;
        let Some(risk) = &self.risk else { return Ok(()) };
        let mut table = Table::new([&format!("within {} m", risk.radius_m), "probability", "sigma"]);
        table.add(["curved".into(), chance(risk.probability, 2), chance(risk.probability_sigma, 0)]);
        if let Some(likeliest) = risk.likeliest_time.filter(|likeliest| (*likeliest - *time).abs() >= 1.0) {
            table.remark(format!("likeliest at {:+.0} s", likeliest - *time));
        }
        table.add(["straight line".into(), risk.probability_linear.map_or("-".into(), |own| chance(own, 2))]);
        table.fmt(f)?;
        if risk.weight < 1.0 || risk.orbits != [0, 0] {
            let [first, second] =
                risk.orbits.map(|k| if k == 0 { "the best orbit".into() } else { format!("rival {k}") });
            writeln!(f, "  of {first} and {second}, times their weight of {:.3}", risk.weight)?;
        }
        Ok(())
    }
}

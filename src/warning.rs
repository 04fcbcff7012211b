//! Reasons not to take a result at face value.

use crate::astro::Epoch;
use crate::split::Quality;

/// A reason not to take a result at face value. Its `Display` is a sentence for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// The orbit does not explain the data to within their sigmas.
    #[error(
        "the residuals of {what} are {rms:.1} times the sigmas: look for outliers, biases, sigmas that are too small, or a wrong site (latitude and longitude swapped?)"
    )]
    Residuals {
        /// Which measurements.
        what: &'static str,
        /// Their root mean square, in sigmas.
        rms: f64,
    },
    /// Another orbit fits about as well.
    #[error("a rival orbit {distance_km:.0} km and {speed_km_s:.3} km/s away fits about as well")]
    Rival {
        /// How far apart the two positions are.
        distance_km: f64,
        /// How far apart the two velocities are.
        speed_km_s: f64,
    },
    /// This many orbits fit, the result among them, and the data alone do not put it first.
    #[error(
        "{0} orbits fit the data: of those that fit equally, the one most like real satellites is the result, and the others are its rivals"
    )]
    Ambiguous(usize),
    /// A limit stopped the search, with this many rivals listed.
    #[error("the search reached its limit with {0} rivals listed, and more orbits may fit")]
    RivalLimit(usize),
    /// The orbit leaves the Earth.
    #[error("the orbit is unbound: the arc may be too short to fix it")]
    Unbound,
    /// The orbit hits the Earth.
    #[error(
        "the orbit passes through the Earth, with perigee {0:.0} km below the surface: the arc may be too short to fix it"
    )]
    ThroughEarth(f64),
    /// Splitting stopped before the polynomials met their tolerance.
    #[error("{}, so the polynomials and bounds are not accurate everywhere", match .0 {
        Quality::DepthLimit => "splitting reached its depth limit",
        Quality::DomainLimit => "splitting reached its limit on domains",
        _ => "part of the set has no expansion",
    })]
    Splitting(Quality),
    /// Better dynamics would move the result by this many sigmas.
    #[error("the dynamics are too simple for this arc: a full force model moves the result by {0:.1} sigma")]
    Dynamics(f64),
    /// A force that is held fixed, most likely drag, differs across the orbits that fit.
    #[error(
        "over so many revolutions drag decides the orbit, and the bounds do not allow for it: use a fit that estimates Cd"
    )]
    UnestimatedForce,
    /// The Earth's orientation is not known at this instant.
    #[error(
        "{0} is outside the Earth orientation table, so the site may be some hundred metres off: give a newer table"
    )]
    EarthOrientation(Epoch),
    /// A measured direction points this many degrees into the ground.
    #[error(
        "the object is {0:.0} deg below the horizon: check for swapped latitude and longitude, the longitude's sign, and that times are UTC"
    )]
    BelowHorizon(f64),
    /// A range, in km, that few Earth satellites reach.
    #[error("a range of {0:.0} km is beyond most Earth orbits: are these metres?")]
    HugeRange(f64),
    /// A range rate, in km/s, that no Earth satellite reaches.
    #[error("a range rate of {0:.0} km/s is beyond any Earth orbit: are these metres a second?")]
    HugeRangeRate(f64),
    /// One sensor has two different values of one quantity at this instant.
    #[error("two different measurements have the time tag {0}: the tags may be rounded, or two objects mixed")]
    RepeatedTime(Epoch),
    /// This time tag is too far from the others to be linked. If it is the first, the result holds
    /// at the first of the others.
    #[error(
        "the time tag {0} is most of a year or more from the others, and was not linked to them: is its year right?"
    )]
    StrayTime(Epoch),
    /// This share of a set decays or escapes, and is left out.
    #[error("{:.1} % of the set decays or escapes before this time, and is left out", .0 * 100.0)]
    PartLost(f64),
    /// An iteration stopped before it settled.
    #[error("the fit has not converged to a minimum")]
    NotConverged,
    /// The confidence region is too large or bent for its polynomials.
    #[error(
        "the confidence region could not be followed to its end: the data barely determine an orbit, and the bounds may be too narrow"
    )]
    OpenRegion,
    /// So much was rejected that what is left may be the foreign part.
    #[error("{rejected} of {total} instants were rejected: the data may be of several objects")]
    ManyOutliers {
        /// How many instants were rejected.
        rejected: usize,
        /// How many there are.
        total: usize,
    },
    /// The set is an admissible region.
    #[error(
        "the data do not fix an orbit: the set is the admissible region, of bound orbits that clear the atmosphere, and its nominal orbit is only one of many"
    )]
    AdmissibleRegion,
    /// This share of an admissible region has spread too far for polynomials. Its patches only
    /// enclose its orbits, so points and samples from them are no orbits.
    #[error(
        "{:.1} % of the set has spread too far along its orbits to be followed, so the bounds are wide: narrow the limits on a and e, or look sooner", .0 * 100.0
    )]
    Dispersed(f64),
    /// A fit has to move this many sigmas from its prior.
    #[error(
        "the observations pull the orbit {0:.1} sigmas from the prior: the object may have manoeuvred or be another one, or the prior is too sure of itself"
    )]
    PriorConflict(f64),
    /// The prior bends too much to be weighed exactly, and was widened.
    #[error("the prior barely determines an orbit, and is weighed only roughly: fit all the observations together")]
    RoughPrior,
    /// Some observations are of the time that the prior's own cover.
    #[error(
        "the prior was made from observations of the same time: if these are among them, they count twice, and the bounds are too narrow"
    )]
    PriorOverlap,
    /// A fit estimates this parameter or bias, and that of its prior held it fixed.
    #[error(
        "the prior was fitted without an estimate of {0}: if that acted on its observations too, the bounds are too narrow"
    )]
    NewUnknown(String),
    /// A set was fitted with this parameter or bias, and is used without it.
    #[error("the set was fitted with an estimate of {0}, which this prediction does not use")]
    UnusedParameter(String),
    /// A doubt of a user's own sensor.
    #[error("{0}")]
    Other(String),
}

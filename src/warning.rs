//! Reasons not to take a result at face value.

use crate::astro::Epoch;
use crate::split::Quality;

/// Most doubts with one code that are reported for one result. A user's sensor may have a new one at each instant.
const MAX_DOUBTS_PER_CODE: usize = 4;

/// A reason not to take a result at face value. Its `Display` is a sentence for the user, which may be
/// reworded; its [`code`](Self::code) is for programs.
///
/// ```
/// let warning = orbitset::Warning::NotConverged;
/// assert_eq!(warning.code(), "not_converged");
/// assert!(warning.to_string().contains("converged"));
/// ```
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
    /// One instant that was kept is far from the orbit of the others.
    #[error(
        "the instant at {epoch} is an outlier, {sigmas:.0} sigmas from the orbit of the others: remove it, or let `fit` reject it"
    )]
    Outlier {
        /// Its time tag.
        epoch: Epoch,
        /// Its leave-one-out residual, over the sigma of that.
        sigmas: f64,
    },
    /// An error at this time tag would move the orbit, and leave no residual.
    #[error(
        "the one instant at {0} alone decides part of the orbit, and nothing else checks it: if it is wrong, so is the result"
    )]
    LonePoint(Epoch),
    /// The orbit would fit much better if one sensor's time tags were shifted.
    #[error("the clock of {sensor} seems {:.3} s {} against the other sensors, and the bounds do not allow for that: check the time tags, or try --solve-for time-bias", seconds.abs(), if *seconds > 0.0 { "late" } else { "early" })]
    ClockOffset {
        /// Its name, or its number by first appearance.
        sensor: String,
        /// How late its tags are.
        seconds: f64,
    },
    /// The orbit would fit much better if a constant were taken from one quantity of one sensor.
    #[error(
        "the {what} of {sensor} seems to have a bias of {sigmas:.1} sigmas, and the bounds do not allow for that: calibrate it, or solve for it"
    )]
    SensorBias {
        /// Its name, or its number by first appearance.
        sensor: String,
        /// Which measurements.
        what: &'static str,
        /// How much they read too high.
        sigmas: f64,
    },
    /// The pass from this time tag on asks for another orbit than the rest do.
    #[error(
        "the pass from {0} disagrees with the others: the object may have manoeuvred (try --solve-for manoeuvre) or be another one, the time tags be off, or the model lack a force"
    )]
    DiscordantPass(Epoch),
    /// The orbit holds on one side of this time tag's pass, and is given or carried to the other.
    #[error(
        "the whole pass at {0} was rejected: if the object manoeuvred, the orbit does not hold there or beyond; try --solve-for manoeuvre"
    )]
    RejectedPass(Epoch),
    /// A track that joined no group would fit in place of the one that starts at this time.
    #[error(
        "a track that is in no group fits as well in place of the one from {0}: one of the two is of another object"
    )]
    ContestedTrack(Epoch),
    /// Outliers that were left in have moved the orbit this many sigmas from that of the other instants.
    #[error("outliers have dragged the orbit {0:.0} sigmas from that of the other instants: let the fit reject them")]
    Dragged(f64),
    /// One of the six values that span a set is this many sigmas from the orbit that fits all instants.
    #[error("the set rests on a value {0:.0} sigmas from the orbit that fits all instants: use --smoothing orbit")]
    PoorSmoothing(f64),
    /// The second tracklet algorithm has no expansion here, and the first has taken its place.
    #[error("the ranges and rates do not fix the direction of motion, so the set is that of the range-only method")]
    RangeOnly,
    /// A parameter that cannot be negative is, beyond doubt.
    #[error("{name} is negative, at {value:.2}, as it is for no passive object: suspect thrust, a manoeuvre or a leak")]
    NegativeParameter {
        /// Its name.
        name: String,
        /// Its estimate.
        value: f64,
    },
    /// An element set misses the orbit that it was fitted to by this many km, rms.
    #[error("the TLE misses the orbit by {0:.0} km rms, since SGP4 cannot follow it: use an OEM")]
    PoorTle(f64),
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
    /// The orbit leaves its central body.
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
        "over so many revolutions drag decides the orbit, and the bounds do not allow for it: use a fit that estimates the drag coefficient"
    )]
    UnestimatedForce,
    /// Missing sigmas were estimated from residuals that are mostly a smooth misfit.
    #[error(
        "the residuals of the {what} run smoothly along a pass, with a correlation of {coefficient:.2}: they are a misfit more than noise, and the bounds that rest on them are rough"
    )]
    SmoothMisfit {
        /// The quantity.
        what: &'static str,
        /// The correlation from one instant to the next.
        coefficient: f64,
    },
    /// The fit failed when it allowed for what the dynamics lack, so they were taken as exact.
    #[error(
        "no fit was found that allows for the changing air and the forces left out, so the bounds may be too narrow"
    )]
    ExactDynamics,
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
        "the data do not fix an orbit: the set is the admissible region, of bound orbits that clear the atmosphere, and the orbit shown is only one of many"
    )]
    AdmissibleRegion,
    /// This share of an admissible region has spread too far for polynomials. Its patches only
    /// enclose its orbits, so points and samples from them are no orbits.
    #[error(
        "{:.1} % of the set has spread too far along its orbits to be followed, so the bounds are wide: narrow the limits on a and e, or look sooner", .0 * 100.0
    )]
    Dispersed(f64),
    /// A carried set's polynomials may be this many km from the dynamics, and its bounds allow for that.
    #[error(
        "the polynomials may miss the set's orbits by {} km, which is over the tolerance, as where drag differs much across the set: the bounds are widened to allow for it", two_digits(*.0)
    )]
    ModelError(f64),
    /// A track was refused on polynomials that do not follow the dynamics.
    #[error(
        "the forces differ so much across the set, as drag does near decay, that the search may have missed the orbit that explains this track"
    )]
    RoughSearch,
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
    /// A long arc's set could not be moved to its last time tag.
    #[error("the set could not be moved to the last time tag, so predictions and updates from it may be too sure")]
    SetAtFirstTag,
    /// Why a guess could not be carried to the observations.
    #[error("the guess was not used: {0}")]
    UnusedGuess(String),
    /// A set that was made under a user's own dynamics now moves under others.
    #[error("the set was made under other dynamics of the user's own than those that it now moves under")]
    OtherDynamics,
    /// An OEM lists a state that is so many km from the orbit of its nearest covariance, and outside its bounds.
    #[error("the ephemeris is {0:.3} km from the orbit that its nearest covariance leads to, and outside the bounds")]
    OffEphemeris(f64),
    /// An ephemeris begins a new segment at this time, between the state that is used and the time that it is used for.
    #[error("the ephemeris begins a new segment at {0}, which may mark a burn, and the orbit is carried across it")]
    EphemerisBreak(Epoch),
    /// The place of the sensor of this name is known only roughly, for this reason.
    #[error("the place of the sensor {0:?} is known only roughly, which the bounds do not allow for: {1}")]
    RoughSite(String, &'static str),
    /// Some laser ranges are to the centre of mass already, and the sensor of this name does not say what the correction is.
    #[error(
        "some laser ranges are to the centre of mass already, so those of {0:?} may lack that correction, or have it again \
        in bias_range_m: give it as centre_of_mass_m"
    )]
    CentreOfMass(String),
    /// SGP4 has carried an element set into the last days of its orbit.
    #[error("the object may be down by this time, since SGP4 makes too little of the last days' drag: see --decay")]
    MayBeDown,
    /// What befell the rival with this number, from 1, in a prediction.
    #[error("rival {0}: {1}")]
    OfRival(usize, String),
    /// The sentence of a warning that a stored `set` or `prior` had. A job's answer also gives that warning's own code.
    #[error("when the {0} was made: {1}")]
    Inherited(&'static str, String),
    /// A file says that a clock may be off by this many seconds, which leaves no residual.
    #[error(
        "the file says that the clock may be {0} s off, and the bounds do not allow for that: give the sensor a sigma_time_s"
    )]
    UncertainClock(f64),
    /// The table of the Earth's orientation has a leap second before this midnight, which epochs do not count.
    #[error(
        "a leap second before {0} is newer than this release, so times across it, and later tags that were not in UTC, are a second off"
    )]
    LeapSecond(Epoch),
    /// A file marks its own data as poor.
    #[error("the file marks these data as degraded (DATA_QUALITY): read its comments")]
    Degraded,
    /// A result is poor, and its file left open what this says.
    #[error("the file leaves open {0}")]
    OpenConvention(&'static str),
    /// A small group has neighbours, and another way to share out their tracks fits about as well.
    #[error("other objects fly close by, and their tracks could not all be told apart: this group may mix them")]
    Crowded,
    /// So many objects of a catalogue explain a track about equally well.
    #[error("{0} objects of the catalogue explain the track about equally well")]
    SeveralCandidates(usize),
    /// The best candidate's elements must change by so many of their sigmas.
    #[error(
        "the best candidate is {0:.0} times its likely error off its orbit: it may have manoeuvred, or be another object"
    )]
    FarCandidate(f64),
    /// The orbit hits a central body that is not the Earth.
    #[error("the orbit passes {0:.0} km below the surface of its central body: the arc may be too short to fix it")]
    ThroughBody(f64),
    /// The observations from this time tag on seem to be of another orbit than those before.
    #[error(
        "the passes from {0} on seem to be of another orbit than those before, as after a burn: try --solve-for manoeuvre"
    )]
    Manoeuvre(Epoch),
    /// Burns at other times than this one explain the observations about as well.
    #[error(
        "the data do not fix the burn at {0}: one at another time within its bounds fits as well, and the orbit's own bounds do not allow for that"
    )]
    LooseBurn(Epoch),
    /// A set is of the orbit after a burn at this time, and is used before it.
    #[error("the set is of the orbit after the burn at {0}, and does not hold before it")]
    BeforeBurn(Epoch),
    /// A sensor states a sigma for this offset, which this kind of set has no room for.
    #[error("{0} is uncertain, and this kind of set does not allow for that")]
    UnallowedOffset(String),
    /// A doubt of a user's own sensor.
    #[error("{0}")]
    Other(String),
    /// A collision is only so many sigmas away, and is improbable only because the orbits are so uncertain.
    #[error(
        "the probability is small only because little is known: a collision is {0:.1} sigmas from the nominal orbits, and better orbits may raise it"
    )]
    Diluted(f64),
    /// A collision is still possible at this end of the time that was searched.
    #[error("the encounter reaches past {0}: only entries into the sphere on this side of that time are counted")]
    OpenEncounter(Epoch),
    /// Why a probability of collision may be off by more than usual.
    #[error("the probability is rough: {0}")]
    RoughProbability(&'static str),
    /// A nominal orbit comes down soon after this time, and encounters were sought no further.
    #[error("an object comes down soon after {0}, and later encounters are left out")]
    EarlyEnd(Epoch),
    /// An element set's positions do not follow its own velocity near an encounter.
    #[error("an element set moves erratically here, as SGP4 does near decay: the approach may not be real")]
    ErraticElements,
    /// Why an approach that screening found has no probability.
    #[error("this approach has no probability: {0}")]
    NoProbability(String),
    /// A catalogue's object has been in view of its sensors on so many days since its last track.
    #[error(
        "it is lost: it was in view on {0} days since its last track, and was not seen; it may have manoeuvred or come down"
    )]
    Lost(usize),
    /// A track from this time is near a catalogue's object, and could be its own only after a burn, which nothing confirms yet.
    #[error("the track at {0} is near it and does not fit: it may have manoeuvred, or have a close neighbour")]
    UnexplainedTrack(Epoch),
    /// The orbit is near that of this object of the catalogue, which has not been seen beside it.
    #[error("it may be the same object as {0} of the catalogue, perhaps after a manoeuvre")]
    Twin(String),
}

/// With at least two significant digits.
fn two_digits(number: f64) -> String {
    format!("{number:.*}", (1.0 - number.log10().floor()).clamp(0.0, 6.0) as usize)
}

impl Warning {
    /// Ranges in the wrong unit fit no satellite, so a result that is sound otherwise answers that doubt.
    pub(crate) fn drop_answered(warnings: &mut Vec<Self>) {
        if warnings.iter().all(|warning| matches!(warning, Self::HugeRange(_))) {
            warnings.clear();
        }
    }

    /// Whether measurements that were misread would give it.
    #[cfg(feature = "job")]
    pub(crate) fn is_misfit(&self) -> bool {
        use Warning::*;
        matches!(self, Residuals { .. } | Outlier { .. } | SensorBias { .. } | ManyOutliers { .. } | PoorSmoothing(_))
            || matches!(self, DiscordantPass(_) | RejectedPass(_) | Dragged(_) | PriorConflict(_) | NotConverged)
            || matches!(self, Unbound | ThroughEarth(_) | HugeRange(_) | HugeRangeRate(_))
    }

    /// Whether it tells nothing that `earlier` does not. Some doubts of a sensor recur at each instant with another figure.
    fn repeats(&self, earlier: &Self) -> bool {
        let recurs = matches!(
            self,
            Self::BelowHorizon(_) | Self::HugeRange(_) | Self::HugeRangeRate(_) | Self::EarthOrientation(_)
        );
        self == earlier || (recurs && self.code() == earlier.code())
    }

    /// Doubts about some observations, in order and without repeats. No code can crowd out another.
    pub(crate) fn distinct(doubts: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut kept = Vec::<Self>::new();
        for doubt in doubts {
            let alike = || kept.iter().filter(|earlier| earlier.code() == doubt.code());
            if alike().count() < MAX_DOUBTS_PER_CODE && !alike().any(|earlier| doubt.repeats(earlier)) {
                kept.push(doubt);
            }
        }
        kept
    }
}

/// Defines [`Warning::code`] and the list of all codes from one table.
macro_rules! codes {
    ($($pattern:pat => $code:literal,)*) => {
        impl Warning {
            /// A name for its kind, which no release changes.
            pub fn code(&self) -> &'static str {
                match self {
                    $($pattern => $code,)*
                }
            }

            /// Every code of this release.
            #[cfg(feature = "io")]
            pub(crate) const CODES: &'static [&'static str] = &[$($code),*];
        }
    };
}

codes! {
    Self::Residuals { .. } => "residuals",
    Self::Outlier { .. } => "outlier",
    Self::LonePoint(..) => "lone_point",
    Self::ClockOffset { .. } => "clock_offset",
    Self::SensorBias { .. } => "sensor_bias",
    Self::DiscordantPass(..) => "discordant_pass",
    Self::RejectedPass(..) => "rejected_pass",
    Self::ContestedTrack(..) => "contested_track",
    Self::Dragged(..) => "dragged",
    Self::PoorSmoothing(..) => "poor_smoothing",
    Self::RangeOnly => "range_only",
    Self::NegativeParameter { .. } => "negative_parameter",
    Self::PoorTle(..) => "poor_tle",
    Self::Rival { .. } => "rival",
    Self::Ambiguous(..) => "ambiguous",
    Self::RivalLimit(..) => "rival_limit",
    Self::Unbound => "unbound",
    Self::ThroughEarth(..) => "through_earth",
    Self::Splitting(..) => "splitting",
    Self::Dynamics(..) => "dynamics",
    Self::UnestimatedForce => "unestimated_force",
    Self::ExactDynamics => "exact_dynamics",
    Self::SmoothMisfit { .. } => "smooth_misfit",
    Self::EarthOrientation(..) => "earth_orientation",
    Self::BelowHorizon(..) => "below_horizon",
    Self::HugeRange(..) => "huge_range",
    Self::HugeRangeRate(..) => "huge_range_rate",
    Self::RepeatedTime(..) => "repeated_time",
    Self::StrayTime(..) => "stray_time",
    Self::PartLost(..) => "part_lost",
    Self::NotConverged => "not_converged",
    Self::OpenRegion => "open_region",
    Self::ManyOutliers { .. } => "many_outliers",
    Self::AdmissibleRegion => "admissible_region",
    Self::Dispersed(..) => "dispersed",
    Self::ModelError(..) => "model_error",
    Self::RoughSearch => "rough_search",
    Self::PriorConflict(..) => "prior_conflict",
    Self::RoughPrior => "rough_prior",
    Self::PriorOverlap => "prior_overlap",
    Self::NewUnknown(..) => "new_unknown",
    Self::UnusedParameter(..) => "unused_parameter",
    Self::SetAtFirstTag => "set_at_first_tag",
    Self::UnusedGuess(..) => "unused_guess",
    Self::OtherDynamics => "other_dynamics",
    Self::OffEphemeris(..) => "off_ephemeris",
    Self::EphemerisBreak(..) => "ephemeris_break",
    Self::RoughSite(..) => "rough_site",
    Self::CentreOfMass(..) => "centre_of_mass",
    Self::MayBeDown => "may_be_down",
    Self::OfRival(..) => "of_rival",
    Self::Inherited(..) => "inherited",
    Self::UncertainClock(..) => "uncertain_clock",
    Self::LeapSecond(..) => "leap_second",
    Self::Degraded => "degraded",
    Self::OpenConvention(..) => "open_convention",
    Self::Crowded => "crowded",
    Self::SeveralCandidates(..) => "several_candidates",
    Self::FarCandidate(..) => "far_candidate",
    Self::ThroughBody(..) => "through_body",
    Self::Manoeuvre(..) => "manoeuvre",
    Self::LooseBurn(..) => "loose_burn",
    Self::BeforeBurn(..) => "before_burn",
    Self::UnallowedOffset(..) => "unallowed_offset",
    Self::Other(..) => "other",
    Self::Diluted(..) => "diluted",
    Self::OpenEncounter(..) => "open_encounter",
    Self::RoughProbability(..) => "rough_probability",
    Self::EarlyEnd(..) => "early_end",
    Self::ErraticElements => "erratic_elements",
    Self::NoProbability(..) => "no_probability",
    Self::Lost(..) => "lost",
    Self::UnexplainedTrack(..) => "unexplained_track",
    Self::Twin(..) => "twin",
}

/// A warning as answers and stored sets hold it: its sentence and its codes, without its figures.
#[cfg(feature = "io")]
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CodedWarning {
    pub text: String,
    /// Its own code, after `inherited` if it comes from an earlier set. A file may have given it none.
    pub codes: Vec<&'static str>,
}

#[cfg(feature = "io")]
impl From<&Warning> for CodedWarning {
    fn from(warning: &Warning) -> Self {
        Self { text: warning.to_string(), codes: vec![warning.code()] }
    }
}

#[cfg(feature = "job")]
impl CodedWarning {
    /// Whether it is of the same kind as `warning`. An inherited one is of no other kind than that.
    pub fn is_like(&self, warning: &Warning) -> bool {
        self.codes.first() == Some(&warning.code())
    }

    /// As a result repeats it from the `set` or the `prior` that had it.
    pub fn inherited_from(&self, source: &'static str) -> Self {
        let mut inherited = Self::from(&Warning::Inherited(source, self.text.clone()));
        let mark = inherited.codes[0];
        inherited.codes.extend(self.codes.iter().filter(|&&code| code != mark));
        inherited
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn other(text: impl ToString) -> Warning {
        Warning::Other(text.to_string())
    }

    #[test]
    fn doubts_differ_by_their_subject_and_not_by_their_figure() {
        let (low, offset) = (Warning::BelowHorizon, |name: &str| Warning::UnallowedOffset(name.into()));
        let all = [other("icing"), other("glare"), low(4.0), offset("a"), other("icing"), low(5.0), offset("b")];
        assert_eq!(Warning::distinct(all), [other("icing"), other("glare"), low(4.0), offset("a"), offset("b")]);
    }

    #[test]
    fn many_doubts_of_one_code_leave_room_for_another() {
        let kept = Warning::distinct((0..100).map(other).chain([Warning::Degraded]));
        assert_eq!(kept, [other(0), other(1), other(2), other(3), Warning::Degraded]);
    }

    #[cfg(feature = "job")]
    #[test]
    fn a_warning_keeps_its_code_however_often_it_is_inherited() {
        let twice = CodedWarning::from(&Warning::Unbound).inherited_from("prior").inherited_from("set");
        assert_eq!(twice.codes, ["inherited", "unbound"]);
        assert!(!twice.is_like(&Warning::Unbound) && twice.text.ends_with(&Warning::Unbound.to_string()));
    }
}

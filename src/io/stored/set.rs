//! An orbit set without its order in its type.

use nalgebra::Matrix6;
use serde::{Deserialize, Serialize};

use crate::Warning;
use crate::astro::{CentralBody, Coordinates, Epoch, State};
use crate::dynamics::ModelSettings;
use crate::io::Identity;
use crate::set::{Likelihood, OrbitSet, SetKind, Turn, Valley, from_coefficients};
use crate::split::{Cut, Domain, Patch, Quality};
use crate::taylor::{Shape, Supported};
use crate::warning::CodedWarning;

/// Formats 1 to 3 have no `kind`. They mark an admissible region by this first cut of each patch, which moves nothing.
const REGION_MARK: Cut = Cut { variable: 0, parts: 1, index: 0 };

/// Release 0.2.0 stored no codes. These are how it began the warnings that an update must not inherit, after any
/// number, and their codes.
const UNCODED: [(&str, &str); 3] = [
    ("a rival orbit ", "rival"),
    (" orbits fit the data: ", "ambiguous"),
    ("the confidence region could not be followed to its end", "open_region"),
];
/// Nor did it say which offsets their sensors had stated, but it began their names so.
const UNFLAGGED: &str = "the offset in ";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Header {
    tracks: Vec<String>,
    warnings: Vec<String>,
    /// Those of each warning, unless none is known. They may be of a later release.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    warning_codes: Vec<Vec<String>>,
    /// Written only for an admissible region: the `likelihood` tells the other kinds apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<SetKind>,
    epoch: Epoch,
    order: usize,
    coordinates: Coordinates,
    nominal: [f64; 6],
    /// By columns.
    noise_root: Option<[[f64; 6]; 6]>,
    /// By columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    turn: Option<[[f64; 6]; 6]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stretch: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    likelihood: Option<Box<Likelihood>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    valley: Option<Box<Valley>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dynamics: Option<ModelSettings>,
    #[serde(default, skip_serializing_if = "Identity::is_unknown")]
    object: Identity,
    /// Unless it is the Earth.
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<CentralBody>,
}

impl Header {
    /// Fills in what release 0.2.0 left to be read from sentences and names.
    fn migrate(&mut self) {
        let code = |text: &String| {
            let known = UNCODED.iter().find(|(start, _)| text.trim_start_matches(char::is_numeric).starts_with(start));
            Vec::from_iter(known.map(|(_, code)| code.to_string()))
        };
        if self.warning_codes.is_empty() && self.warnings.iter().any(|text| !code(text).is_empty()) {
            self.warning_codes = self.warnings.iter().map(code).collect();
        }
        for own in self.likelihood.iter_mut().flat_map(|likelihood| &mut likelihood.parameters) {
            own.kind.is_stated |= own.kind.is_bias && own.name.starts_with(UNFLAGGED);
        }
    }

    fn suits(&self, kind: SetKind) -> bool {
        (kind == SetKind::ConfidenceRegion) == self.likelihood.is_some()
            && (kind != SetKind::AdmissibleRegion || self.coordinates == Coordinates::Cartesian)
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(super) struct StoredPatch {
    pub cuts: Domain<6>,
    pub quality: Quality,
    pub coefficients: [Vec<f64>; 6],
    #[serde(default)]
    pub misses: Vec<[f64; 6]>,
}

/// An orbit set of any order, with the tracks that it came from, its warnings, its rivals and its dynamics.
///
/// ```
/// use nalgebra::Matrix6;
/// use orbitset::io::{SetWriter, StoredSet};
/// use orbitset::prelude::*;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("orbit.set");
/// let mean = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let set: OrbitSet = OrbitSet::from_gaussian(Epoch::J2000, &mean, &(Matrix6::identity() * 1e-6)).unwrap();
///
/// let mut writer = SetWriter::create(&path)?;
/// writer.write(&StoredSet::new(&set, vec!["first pass".into()], Vec::new()))?;
/// writer.finish()?;
///
/// let read: OrbitSet = StoredSet::read(&path)?[0].to_set().unwrap();
/// assert_eq!(read.bounds(), set.bounds());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct StoredSet {
    pub(super) header: Header,
    pub(super) patches: Vec<StoredPatch>,
    pub(super) rivals: Vec<Self>,
}

impl StoredSet {
    /// A set, ready to be written. These warnings have no codes; those of [`with_warnings`](Self::with_warnings) do.
    pub fn new<const O: usize>(set: &OrbitSet<O>, tracks: Vec<String>, warnings: Vec<String>) -> Self
    where
        Shape<O, 6>: Supported,
    {
        let store = |patch: &Patch<O, 6, 6>| StoredPatch {
            cuts: patch.domain.clone(),
            quality: patch.quality,
            coefficients: patch.map.each_ref().map(|component| component.coefficients().to_vec()),
            misses: patch.misses.to_vec(),
        };
        let header = Header {
            tracks,
            warnings,
            warning_codes: Vec::new(),
            kind: set.is_region().then_some(SetKind::AdmissibleRegion),
            epoch: set.epoch(),
            order: O,
            coordinates: set.coordinates(),
            nominal: set.nominal().to_array(),
            noise_root: set.noise_root.map(Into::into),
            turn: set.turn().map(Into::into),
            stretch: Some(set.stretch).filter(|&stretch| stretch != 1.0),
            likelihood: set.likelihood.clone(),
            valley: set.valley.clone(),
            dynamics: None,
            object: Identity::default(),
            body: Some(set.body).filter(|body| !body.is_earth()),
        };
        Self { header, patches: set.manifold().patches().iter().map(store).collect(), rivals: Vec::new() }
    }

    /// With these further warnings, each with its [code](Warning::code).
    #[must_use]
    pub fn with_warnings(self, warnings: &[Warning]) -> Self {
        self.with_coded_warnings(warnings.iter().map(CodedWarning::from))
    }

    pub(crate) fn with_coded_warnings(mut self, more: impl IntoIterator<Item = CodedWarning>) -> Self {
        let Header { warnings, warning_codes, .. } = &mut self.header;
        for CodedWarning { text, codes } in more {
            warning_codes.resize(warnings.len(), Vec::new());
            warning_codes.push(codes.into_iter().map(String::from).collect());
            warnings.push(text);
        }
        self
    }

    /// With the sets of some rivals, the best first. Their own rivals are its rivals too.
    #[must_use]
    pub fn with_rivals(mut self, rivals: impl IntoIterator<Item = Self>) -> Self {
        for mut rival in rivals {
            let further = std::mem::take(&mut rival.rivals);
            self.rivals.extend([rival].into_iter().chain(further));
        }
        self
    }

    /// With the dynamics that it and its rivals move under.
    #[must_use]
    pub fn with_dynamics(mut self, dynamics: ModelSettings) -> Self {
        self.header.dynamics = Some(dynamics);
        self
    }

    #[cfg(feature = "job")]
    pub(crate) fn with_tracks(mut self, tracks: Vec<String>) -> Self {
        self.header.tracks = tracks;
        self
    }

    /// From the first time tag of its data to the last, if it is a fit's.
    #[cfg(feature = "job")]
    pub(crate) fn span(&self) -> Option<std::ops::RangeInclusive<Epoch>> {
        self.header.likelihood.as_ref().map(|likelihood| likelihood.data.span[0]..=likelihood.data.span[1])
    }

    /// The chi-squared of its fit for each degree of freedom, but at least 1.
    #[cfg(feature = "job")]
    pub(crate) fn variance_factor(&self) -> f64 {
        self.header.likelihood.as_ref().map_or(1.0, |likelihood| likelihood.data.variance_factor())
    }

    /// An admissible region with each polynomial's coefficients rounded to 2⁻⁴⁰ of its size, which is 0.03 mm at the
    /// geostationary ring. Most are then zero, and its hundreds of patches pack well. Any other set is left as it is.
    #[cfg(feature = "job")]
    pub(crate) fn compacted(mut self) -> Self {
        const BITS: f64 = 40.0;
        let is_region = self.is_region();
        for polynomial in self.patches.iter_mut().filter(|_| is_region).flat_map(|patch| &mut patch.coefficients) {
            let step = (polynomial.iter().map(|own| own.abs()).sum::<f64>().log2().floor() - BITS).exp2();
            if step.is_normal() {
                // Adding zero makes both zeros one.
                polynomial.iter_mut().for_each(|own| *own = (*own / step).round() * step + 0.0);
            }
        }
        self
    }

    /// The name and the value of each parameter that its fit estimated.
    #[cfg(feature = "job")]
    pub(crate) fn estimates(&self) -> Vec<crate::estimate::ParameterEstimate> {
        self.header.likelihood.as_ref().map(|own| own.estimates()).unwrap_or_default()
    }

    /// With the names of its object.
    #[must_use]
    pub fn with_object(mut self, object: Identity) -> Self {
        self.header.object = object;
        self
    }

    /// The names of its object.
    pub fn object(&self) -> &Identity {
        &self.header.object
    }

    /// The order of its polynomials.
    pub fn order(&self) -> usize {
        self.header.order
    }

    /// When its orbits hold.
    pub fn epoch(&self) -> Epoch {
        self.header.epoch
    }

    /// The orbit that fits best.
    pub fn nominal(&self) -> State {
        self.header.nominal.into()
    }

    /// The tracks that it came from.
    pub fn tracks(&self) -> &[String] {
        &self.header.tracks
    }

    /// The warnings that it had when it was made.
    pub fn warnings(&self) -> &[String] {
        &self.header.warnings
    }

    /// The [code](Warning::code) of each of those; for one that came from a prior, the code that it had there. It is
    /// `None` if the set was stored without it, or if this release does not know it.
    pub fn warning_codes(&self) -> Vec<Option<&'static str>> {
        self.coded_warnings().map(|warning| warning.codes.last().copied()).collect()
    }

    pub(crate) fn coded_warnings(&self) -> impl Iterator<Item = CodedWarning> {
        let known = |code: &String| Warning::CODES.iter().copied().find(|own| own == code);
        self.header.warnings.iter().enumerate().map(move |(k, text)| {
            let codes = self.header.warning_codes.get(k).into_iter().flatten();
            CodedWarning { text: text.clone(), codes: codes.filter_map(known).collect() }
        })
    }

    /// The sets of its rivals, the best first.
    pub fn rivals(&self) -> &[Self] {
        &self.rivals
    }

    /// The dynamics that were stored with it.
    pub fn dynamics(&self) -> Option<ModelSettings> {
        self.header.dynamics
    }

    /// The set, bit for bit; `None` if it has another order.
    pub fn to_set<const O: usize>(&self) -> Option<OrbitSet<O>>
    where
        Shape<O, 6>: Supported,
    {
        let Header { epoch, coordinates, nominal, noise_root, turn, .. } = self.header;
        let polynomial = |coefficients: &Vec<f64>| from_coefficients::<O>(coefficients);
        let patches = self.patches.iter().map(|patch| Patch {
            domain: patch.cuts.clone(),
            map: patch.coefficients.each_ref().map(polynomial),
            quality: patch.quality,
            misses: patch.misses.as_slice().into(),
        });
        let mut set =
            (self.order() == O).then(|| OrbitSet::from_parts(epoch, nominal.into(), coordinates, patches.collect()))?;
        set.noise_root = noise_root.map(Matrix6::from);
        set.turn = turn.and_then(|turn| Turn::new(turn.into()));
        set.body = self.header.body.unwrap_or(set.body);
        set.stretch = self.header.stretch.unwrap_or(1.0);
        set.likelihood.clone_from(&self.header.likelihood);
        set.valley.clone_from(&self.header.valley);
        Some(if self.is_region() { set.into_region() } else { set })
    }

    fn is_region(&self) -> bool {
        self.header.kind == Some(SetKind::AdmissibleRegion)
    }

    /// Whether its orbits are about the Earth.
    #[cfg(feature = "job")]
    pub(crate) fn orbits_earth(&self) -> bool {
        self.header.body.is_none()
    }

    /// Its last rival, or else itself.
    pub(super) fn last_member(&mut self) -> &mut Self {
        match self.rivals.len() {
            0 => self,
            count => &mut self.rivals[count - 1],
        }
    }

    /// The number of coefficients in each polynomial; `None` for an order that no set has.
    pub(super) fn terms(&self) -> Option<usize> {
        /// A patch of this order takes 1.3 MB.
        const MAX_ORDER: usize = 13;
        (self.order() <= MAX_ORDER).then(|| (1..=6).fold(1, |count, k| count * (self.order() + k) / k))
    }

    pub(super) fn misfit_of_patch(&self) -> String {
        format!("the orbit set is damaged: the patch does not have the finite coefficients of order {}", self.order())
    }

    /// Itself, and then its rivals.
    pub(crate) fn family(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.rivals)
    }

    pub(super) fn begin(mut header: Header) -> Result<Self, String> {
        // Release 0.2.0 could store a negative sum of squares, after least absolute residuals.
        header.likelihood.iter_mut().for_each(|own| own.data.cost = own.data.cost.max(0.0));
        if header.turn.is_some_and(|turn| Turn::new(turn.into()).is_none()) {
            return Err("the orbit set is damaged: its turn is no scaled rotation".into());
        }
        if !header.body.into_iter().chain([header.coordinates.body()]).all(|body| body.is_sound()) {
            return Err("the orbit set is damaged: its central body has no mass or size".into());
        }
        if header.stretch.is_some_and(|stretch| stretch <= 0.0) {
            return Err("the orbit set is damaged: its stretch is not positive".into());
        }
        if header.likelihood.as_ref().is_some_and(|likelihood| !likelihood.is_sound([].into_iter())) {
            return Err("the orbit set is damaged: the numbers of its likelihood do not agree".into());
        }
        let is_plain_box = header.kind.is_none() && header.turn.is_none() && header.likelihood.is_none();
        if header.valley.as_ref().is_some_and(|valley| !(is_plain_box && valley.is_sound())) {
            return Err("the orbit set is damaged: the numbers of its valley do not agree".into());
        }
        if !header.warning_codes.is_empty() && header.warning_codes.len() != header.warnings.len() {
            return Err("the orbit set is damaged: its warnings and their codes differ in number".into());
        }
        if header.kind.is_some_and(|kind| !header.suits(kind)) {
            return Err("the orbit set is damaged: its kind does not suit its coordinates or its likelihood".into());
        }
        header.migrate();
        Ok(Self { header, patches: Vec::new(), rivals: Vec::new() })
    }

    /// Turns the [`REGION_MARK`] of an older format into the set's kind.
    fn migrate(&mut self, patch: &mut StoredPatch) -> Result<(), String> {
        let Some(cuts) = patch.cuts.history().strip_prefix(&[REGION_MARK]) else { return Ok(()) };
        if self.patches.is_empty() && self.header.suits(SetKind::AdmissibleRegion) {
            self.header.kind.get_or_insert(SetKind::AdmissibleRegion);
        }
        if self.is_region() {
            patch.cuts = cuts.to_vec().try_into()?;
        }
        Ok(())
    }

    /// Adds a patch, and says how many bytes that holds.
    pub(super) fn add(&mut self, mut patch: StoredPatch) -> Result<usize, String> {
        self.migrate(&mut patch)?;
        if patch.coefficients.iter().any(|component| Some(component.len()) != self.terms()) {
            return Err(self.misfit_of_patch());
        }
        if self.header.likelihood.as_ref().is_some_and(|likelihood| !likelihood.is_sound([&patch.cuts].into_iter())) {
            return Err("the orbit set is damaged: the patch is in none of its balls".into());
        }
        let numbers = 6 * (patch.coefficients[0].len() + patch.misses.len()) + patch.cuts.history().len();
        self.patches.push(patch);
        Ok(size_of::<StoredPatch>() + numbers * size_of::<f64>())
    }
}

//! One sensor as a sensor file gives it.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, hash_map};
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::columns::{
    AIR, ByQuantity, CARRIER, SIGMA_ANGLE, SIGMA_TIME, SITE, USUAL_WAVELENGTH, WAVELENGTH, check_air, check_carrier,
    check_sigma, check_site,
};
use super::error::{Fault, nearest, quoted};
use super::place::OwnOrbit;
use super::read::{DopplerSign, Legs, TdmConventions};
use super::sites::{self, Listed};
use super::text::too_large;
use crate::astro::Site;
use crate::observe::{GroundSensor, Offset, QUANTITIES, RangeRate, Troposphere};

/// The sigma of a bias in any angle. Those of single biases are their own keys with `sigma_` in front.
const SIGMA_ANGLE_BIAS: &str = "sigma_bias_angle_arcsec";
/// Over a longer time, s, a clock's offset is far from linear in a low orbit.
const MAX_SIGMA_TIME: f64 = 600.0;
pub(super) const CENTRE_OF_MASS: &str = "centre_of_mass_m";
/// The parser of TOML takes up to a hundred times the text.
const MAX_TOML: usize = 4 << 20;
const OPTIONS: [&str; 18] = [
    "orbit",
    "sites",
    CENTRE_OF_MASS,
    "transmitter",
    CARRIER[0],
    "light_time",
    "aberration",
    "refraction",
    "troposphere",
    AIR[WAVELENGTH].0,
    "tides",
    "relativity",
    SIGMA_TIME,
    SIGMA_ANGLE_BIAS,
    "range_rate",
    "tdm_range",
    "tdm_doppler",
    "tdm_doppler_sign",
];

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub name: String,
    /// Absent if the observations carry their own.
    pub site: Option<Site>,
    /// With every option but the site.
    pub sensor: GroundSensor,
    /// In the units of the CSV columns.
    pub sigmas: ByQuantity<Option<f64>>,
    pub tdm: TdmConventions,
    /// Whether the file has a word on aberration, which then overrides the observations'.
    pub decides_aberration: bool,
    /// What a list of sites says, if it comes from one.
    pub listed: Option<Listed>,
    /// Whether it is nothing but a line of such a list.
    pub is_bare: bool,
    /// The files of its list, if the sensor file names them.
    #[cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job has outputs to keep off them"))]
    pub lists: Vec<PathBuf>,
    /// In place of a site.
    pub orbit: Option<OwnOrbit>,
    /// How much nearer the object's reflectors are than its centre of mass, km.
    pub centre_of_mass: Option<f64>,
}

impl Entry {
    pub fn from_list((name, listed): (String, Listed)) -> Self {
        let (site, sensor) = (listed.site.clone().ok(), GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0)).named(&name));
        // Such positions are good to millimetres, and are of the crust without its tides. Each range has its own wavelength.
        let is_laser = listed.marker.as_ref().is_some_and(|own| own.is_laser);
        let air = Troposphere::Optical { wavelength_nm: USUAL_WAVELENGTH };
        let sensor = if is_laser { sensor.troposphere(air).tides(true).relativity(true) } else { sensor };
        let (sigmas, tdm, decides_aberration, lists, orbit, centre_of_mass) = Default::default();
        Self {
            name,
            site,
            sensor,
            sigmas,
            tdm,
            decides_aberration,
            listed: Some(listed),
            is_bare: true,
            lists,
            orbit,
            centre_of_mass,
        }
    }
}

/// The entries of a TOML file. The files that it names are sought from `folder`.
pub(super) fn entries(text: &str, folder: &Path) -> Result<Vec<Entry>, Fault> {
    if text.len() > MAX_TOML {
        return Err(too_large(MAX_TOML as u64));
    }
    Document { text, folder, lists: RefCell::default() }.entries()
}

struct Document<'a> {
    text: &'a str,
    folder: &'a Path,
    /// The lists of sites that have been read, by their files.
    lists: RefCell<HashMap<Vec<PathBuf>, BTreeMap<String, Listed>>>,
}

type Value<'a> = Spanned<DeValue<'a>>;

impl Document<'_> {
    fn fault<T>(&self, place: &Spanned<T>, cause: impl std::fmt::Display) -> Fault {
        Fault::at_offset(self.text, place.span().start, cause)
    }

    fn entries(&self) -> Result<Vec<Entry>, Fault> {
        let tables = DeTable::parse(self.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let hint = if self.text.get(offset..).is_some_and(|rest| rest.starts_with(',')) {
                "; TOML writes decimals with a point"
            } else {
                ""
            };
            Fault::at_offset(self.text, offset, format!("{}{hint}", error.message()))
        })?;
        let entries = tables
            .get_ref()
            .iter()
            .map(|(name, table)| self.entry(name.get_ref(), table))
            .collect::<Result<Vec<_>, _>>()?;
        if entries.is_empty() { Err("there is no sensor: each is a table such as [radar]".into()) } else { Ok(entries) }
    }

    /// The keys and values of a table whose keys are all known.
    fn table<'v>(&self, name: &str, value: &'v Value<'v>, known: &[&str]) -> Result<&'v DeTable<'v>, Fault> {
        let table = value.get_ref().as_table().ok_or_else(|| {
            self.fault(value, format!("{} must be a table; each sensor is one, such as [radar]", quoted(name)))
        })?;
        if let Some(key) = table.keys().find(|key| !known.contains(&key.get_ref().as_ref())) {
            let suggestion = nearest(key.get_ref(), known.iter().copied()).map_or("", |(_, known)| known);
            return Err(self.fault(key, format!("unknown key {}: did you mean {suggestion}?", quoted(key.get_ref()))));
        }
        Ok(table)
    }

    fn number(
        &self,
        table: &DeTable,
        key: &str,
        check: impl Fn(f64) -> Result<f64, String>,
    ) -> Result<Option<f64>, Fault> {
        let Some(value) = table.get(key) else { return Ok(None) };
        let number = match value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64),
            _ => None,
        };
        let number =
            number.filter(|x| x.is_finite()).ok_or_else(|| format!("{key} must be a finite number, without quotes"));
        number.and_then(check).map(Some).map_err(|cause| self.fault(value, cause))
    }

    fn choice<T: Copy, const N: usize>(
        &self,
        table: &DeTable,
        key: &str,
        choices: [(&str, T); N],
    ) -> Result<Option<T>, Fault> {
        let Some(value) = table.get(key) else { return Ok(None) };
        let text = value.get_ref().as_str().or(value.get_ref().as_bool().map(|yes| if yes { "true" } else { "false" }));
        let chosen = choices.iter().find(|(name, _)| Some(*name) == text).map(|&(_, choice)| choice);
        chosen
            .map(Some)
            .ok_or_else(|| self.fault(value, format!("{key} must be {}", choices.map(|(name, _)| name).join(" or "))))
    }

    fn site(&self, whole: &Value, table: &DeTable) -> Result<Option<Site>, Fault> {
        let part = |k: usize| self.number(table, SITE[k], |value| check_site(k, value));
        match [part(0)?, part(1)?, part(2)?] {
            [Some(lat), Some(lon), Some(height)] => Ok(Some(Site::geodetic(lat, lon, height))),
            [None, None, None] => Ok(None),
            parts => {
                Err(self
                    .fault(whole, format!("{} is missing", SITE[parts.iter().position(Option::is_none).unwrap_or(0)])))
            }
        }
    }

    /// The files that a key names: one, or a list.
    fn files(&self, table: &DeTable, key: &str) -> Result<Vec<PathBuf>, Fault> {
        let Some(value) = table.get(key) else { return Ok(Vec::new()) };
        let all = value.get_ref().as_array().map_or(std::slice::from_ref(value), |all| &all[..]);
        let file = |own: &Value| own.get_ref().as_str().map(|name| self.folder.join(name));
        all.iter()
            .map(file)
            .collect::<Option<_>>()
            .ok_or_else(|| self.fault(value, format!("{key} must be a file's name, in quotes")))
    }

    /// What some files of sites say of a code.
    fn listed(&self, code: &str, files: &[PathBuf]) -> Result<Listed, String> {
        let mut lists = self.lists.borrow_mut();
        let list = match lists.entry(files.into()) {
            hash_map::Entry::Occupied(known) => known.into_mut(),
            hash_map::Entry::Vacant(slot) => slot.insert(sites::read(files).map_err(|error| error.to_string())?),
        };
        Ok(list.get(code).cloned().unwrap_or_else(|| Err(format!("is not in {}", files[0].display())).into()))
    }

    fn entry(&self, name: &str, value: &Value) -> Result<Entry, Fault> {
        let numbers = QUANTITIES.iter().flat_map(|row| [row.sigma_key, row.bias_key]);
        let of_biases = ByQuantity::from_fn(|row| format!("sigma_{}", row.bias_key));
        let known = numbers
            .chain(SITE)
            .chain([SIGMA_ANGLE])
            .chain(OPTIONS)
            .chain(of_biases.iter().map(|(_, key)| key.as_str()));
        let table = self.table(name, value, &known.collect::<Vec<_>>())?;
        let flag = |key| self.choice(table, key, [("true", true), ("false", false)]);
        let legs = |key| self.choice(table, key, [("round_trip", Legs::RoundTrip), ("one_way", Legs::OneWay)]);
        let mut sensor = GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0))
            .named(name)
            .light_time(flag("light_time")?.unwrap_or(true))
            .aberration(flag("aberration")?.unwrap_or(false))
            .tides(flag("tides")?.unwrap_or(false))
            .relativity(flag("relativity")?.unwrap_or(false))
            .range_rate(
                self.choice(
                    table,
                    "range_rate",
                    [("projected", RangeRate::Projected), ("derivative", RangeRate::Derivative)],
                )?
                .unwrap_or_default(),
            );
        let kinds = [("true", Some(false)), ("false", None), ("optical", Some(false)), ("radio", Some(true))];
        if let Some(is_radio) = self.choice(table, "refraction", kinds)?.flatten() {
            sensor = if is_radio { sensor.radio_refraction() } else { sensor.refraction(true) };
        }
        let wavelength = self.number(table, AIR[WAVELENGTH].0, |nm| check_air(WAVELENGTH, nm))?;
        if flag("troposphere")? == Some(true) {
            sensor = sensor.troposphere(
                wavelength.map_or(Troposphere::Radio, |wavelength_nm| Troposphere::Optical { wavelength_nm }),
            );
        }
        if let Some(hz) = self.number(table, CARRIER[0], check_carrier)? {
            sensor = sensor.tuned_to(hz);
        }
        let check_time = |seconds| {
            check_sigma(seconds).and_then(|seconds| {
                (seconds <= MAX_SIGMA_TIME)
                    .then_some(seconds)
                    .ok_or(format!("{SIGMA_TIME} must be no more than {MAX_SIGMA_TIME}"))
            })
        };
        if let Some(seconds) = self.number(table, SIGMA_TIME, check_time)? {
            sensor = sensor.uncertain(Offset::Clock, seconds);
        }
        let any_bias = self.number(table, SIGMA_ANGLE_BIAS, check_sigma)?;
        if let Some(value) = table.get("transmitter") {
            let site = self.site(value, self.table("transmitter", value, &SITE)?)?;
            sensor = sensor.transmitter(
                site.ok_or_else(|| self.fault(value, "the transmitter needs lat_deg, lon_deg and height_m"))?,
            );
        }
        let (any_angle, mut sigmas) = (self.number(table, SIGMA_ANGLE, check_sigma)?, ByQuantity::default());
        for (row, of_bias) in of_biases.iter() {
            let (quantity, unit) = (row.quantity, row.error_unit.size);
            let if_angle = |sigma: Option<f64>| sigma.filter(|_| quantity.is_angle());
            sigmas[quantity] = self.number(table, row.sigma_key, check_sigma)?.or(if_angle(any_angle));
            if let Some(bias) = self.number(table, row.bias_key, Ok)? {
                sensor = sensor.bias(quantity, bias * unit);
            }
            if let Some(sigma) = self.number(table, of_bias, check_sigma)?.or(if_angle(any_bias)) {
                sensor = sensor.uncertain(Offset::Bias(quantity), sigma * unit);
            }
        }
        let sign = self.choice(
            table,
            "tdm_doppler_sign",
            [("receding", DopplerSign::Receding), ("approaching", DopplerSign::Approaching)],
        )?;
        let tdm = TdmConventions { range: legs("tdm_range")?, doppler: legs("tdm_doppler")?, doppler_sign: sign };
        let decides_aberration = table.get("aberration").is_some();
        let (site, lists, mut orbits) =
            (self.site(value, table)?, self.files(table, "sites")?, self.files(table, "orbit")?);
        if usize::from(site.is_some()) + lists.len().min(1) + orbits.len() > 1 {
            return Err(
                self.fault(value, "a sensor has only one place: lat_deg, lon_deg and height_m; or sites; or one orbit")
            );
        }
        let listed = (!lists.is_empty())
            .then(|| self.listed(name, &lists))
            .transpose()
            .map_err(|cause| self.fault(value, cause))?;
        Ok(Entry {
            name: name.into(),
            site: site.or(listed.as_ref().and_then(|own| own.site.clone().ok())),
            sensor,
            sigmas,
            tdm,
            decides_aberration,
            listed,
            is_bare: false,
            lists,
            orbit: orbits.pop().map(OwnOrbit::new),
            centre_of_mass: self.number(table, CENTRE_OF_MASS, Ok)?.map(|metres| metres / 1e3),
        })
    }
}

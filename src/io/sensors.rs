//! The sensor file: one TOML table a sensor, or a list of sites.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::columns::{COLUMNS, RANGE, SIGMA_ANGLE, SITE, check_sigma, check_site};
use super::error::{Fault, FileError, nearest, quoted};
use super::read::{DopplerSign, Legs, Setup, Station, TdmConventions};
use super::sites::{self, Listed};
use super::spelling::{canonical, is_missing};
use super::text::read_text;
use crate::astro::{EarthOrientation, Site};
use crate::observe::{GroundSensor, Quantity, RangeRate};

const OPTIONS: [&str; 8] = [
    "transmitter",
    "light_time",
    "aberration",
    "refraction",
    "range_rate",
    "tdm_range",
    "tdm_doppler",
    "tdm_doppler_sign",
];

/// The sensors of a TOML file, with their sigmas; or the sites of the Minor Planet Center's list of
/// observatory codes, or of an amateur `sites.txt`.
#[derive(Clone, Debug, Default)]
pub struct Sensors {
    entries: Vec<Entry>,
    earth: EarthOrientation,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    name: String,
    /// Absent if the observations carry their own.
    site: Option<Site>,
    /// With every option but the site.
    sensor: GroundSensor,
    /// In the units of the CSV columns.
    pub sigmas: [Option<f64>; 6],
    tdm: TdmConventions,
    /// Whether the file has a word on aberration, which then overrides the observations'.
    decides_aberration: bool,
    /// What a list of sites says, if it comes from one.
    listed: Option<Listed>,
}

impl Entry {
    fn from_list((name, listed): (String, Listed)) -> Self {
        let (site, sensor) = (listed.site.clone().ok(), GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0)).named(&name));
        let tdm = TdmConventions::default();
        Self { name, site, sensor, sigmas: [None; 6], tdm, decides_aberration: false, listed: Some(listed) }
    }
}

impl Sensors {
    /// Reads a sensor file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::parse(&read_text(&path)?, path)
    }

    /// Reads the text of a sensor file. `name` is for error messages.
    pub fn parse(text: &str, name: impl AsRef<Path>) -> Result<Self, FileError> {
        let listed = sites::parse(text).map(|list| Ok(list?.into_iter().map(Entry::from_list).collect()));
        let entries =
            listed.unwrap_or_else(|| Document(text).entries()).map_err(|fault| fault.in_file(name.as_ref()))?;
        Ok(Self { entries, ..Self::default() })
    }

    /// With another table of the Earth's orientation for every sensor.
    #[must_use]
    pub fn earth_orientation(self, earth: EarthOrientation) -> Self {
        Self { earth, ..self }
    }

    pub(super) fn earth(&self) -> &EarthOrientation {
        &self.earth
    }

    /// The names, sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// The sensor of this name, or with `None` the only one. The error is a sentence for the user.
    pub fn sensor(&self, name: Option<&str>) -> Result<GroundSensor, String> {
        self.sensor_at(name, None)
    }

    /// The sigma that the file gives a sensor for a quantity.
    pub fn sigma(&self, name: Option<&str>, quantity: Quantity) -> Option<f64> {
        let k = COLUMNS.iter().position(|column| column.quantity == quantity)?;
        self.entry(name)?.sigmas[k].map(|sigma| sigma * COLUMNS[k].sigma.1)
    }

    /// Whether the file gives a sensor a sigma for ranges or their rates.
    #[cfg(feature = "job")]
    pub(crate) fn is_radar(&self, name: Option<&str>) -> bool {
        self.entry(name).is_some_and(|entry| entry.sigmas[RANGE..].iter().any(Option::is_some))
    }

    pub(super) fn entry(&self, name: Option<&str>) -> Option<&Entry> {
        let Some(name) = name else {
            return self.entries.first().filter(|_| self.entries.len() == 1);
        };
        // A spreadsheet turns the station 0433 into 433, and pandas into 433.0. But in a list, 433 is the
        // MPC's and another place.
        let plain = |name: &str| canonical(name.strip_suffix(".0").unwrap_or(name).trim_start_matches('0'));
        let wanted = plain(name);
        let mut alike = self.entries.iter().filter(|entry| entry.listed.is_none() && plain(&entry.name) == wanted);
        (self.entries.iter().find(|entry| entry.name == name))
            .or_else(|| alike.next().filter(|_| alike.next().is_none()))
            .or_else(|| is_missing(name).then(|| self.entry(None)).flatten())
    }

    /// What a TDM's reader needs to know of a participant.
    pub(super) fn station(&self, name: &str) -> Station {
        self.entry(Some(name)).map_or_else(Station::default, |entry| Station {
            is_known: true,
            is_bistatic: entry.sensor.is_bistatic(),
            conventions: entry.tdm,
            sigma_range: self.sigma(Some(name), Quantity::Range),
        })
    }

    /// A sensor as an observation describes it, and remarks if that overrules this file or the site is coarse.
    pub(super) fn set_up(
        &self,
        name: Option<&str>,
        site: Option<Site>,
        setup: &Setup,
    ) -> Result<(GroundSensor, Vec<String>), String> {
        let mut sensor = self.sensor_at(name, site)?;
        if setup.is_astrometric && !self.entry(name).is_some_and(|entry| entry.decides_aberration) {
            sensor = sensor.aberration(true);
        }
        let (own, title) = (sensor.transmitter_site(), quoted(sensor.name()));
        let transmitter = match setup.transmitter.as_deref() {
            _ if setup.signal.is_one_way => None,
            None => own,
            Some(other) if Some(canonical(other)) == name.map(canonical) => None,
            Some(other) => Some(self.entry(Some(other)).and_then(|entry| entry.site).or(own).ok_or_else(|| {
                format!(
                    "the signal that {title} received came from {}: add that site to the sensor file, or give {title} a transmitter",
                    quoted(other)
                )
            })?),
        };
        let overruled = (own.is_some() && own != transmitter).then(|| {
            format!(
                "the observations name another source of the signal than the transmitter of {title}, and are followed"
            )
        });
        let listed = self.entry(name).filter(|_| site.is_none()).and_then(|entry| entry.listed.as_ref());
        let coarse =
            listed.and_then(|listed| listed.remark.as_ref()).map(|remark| format!("the sensor {title} {remark}"));
        Ok((sensor.with_signal(setup.signal, transmitter), overruled.into_iter().chain(coarse).collect()))
    }

    /// A sensor, at a site that an observation gives.
    fn sensor_at(&self, name: Option<&str>, site: Option<Site>) -> Result<GroundSensor, String> {
        let sensor = match (self.entry(name), site, name) {
            (Some(entry), _, _) => {
                let site = site.or(entry.site).ok_or_else(|| {
                    let cause = entry.listed.as_ref().and_then(|listed| listed.site.as_ref().err());
                    let cause = cause.map_or("has no lat_deg, lon_deg and height_m", String::as_str);
                    format!("the sensor {} {cause}", quoted(&entry.name))
                })?;
                entry.sensor.clone().at(site)
            }
            (None, Some(site), _) => GroundSensor::new(site).named(name.unwrap_or("site")),
            (None, None, Some(name)) => {
                let hint = nearest(name, self.names()).map_or("give its site in a sensor file".into(), |(_, known)| {
                    format!("the nearest there is {}", quoted(known))
                });
                return Err(format!("the sensor {} is not in the sensor file: {hint}", quoted(name)));
            }
            (None, None, None) => {
                return Err(format!("no sensor is named, and the sensor file has {}, not one", self.entries.len()));
            }
        };
        Ok(sensor.earth_orientation(self.earth.clone()))
    }
}

struct Document<'a>(&'a str);

type Value<'a> = Spanned<DeValue<'a>>;

impl Document<'_> {
    fn fault<T>(&self, place: &Spanned<T>, cause: impl std::fmt::Display) -> Fault {
        Fault::at_offset(self.0, place.span().start, cause)
    }

    fn entries(&self) -> Result<Vec<Entry>, Fault> {
        let tables = DeTable::parse(self.0).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let hint = if self.0.get(offset..).is_some_and(|rest| rest.starts_with(',')) {
                "; TOML writes decimals with a point"
            } else {
                ""
            };
            Fault::at_offset(self.0, offset, format!("{}{hint}", error.message()))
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

    fn choice<T: Copy>(&self, table: &DeTable, key: &str, choices: [(&str, T); 2]) -> Result<Option<T>, Fault> {
        let Some(value) = table.get(key) else { return Ok(None) };
        let text = value.get_ref().as_str().or(value.get_ref().as_bool().map(|yes| if yes { "true" } else { "false" }));
        let chosen = choices.iter().find(|(name, _)| Some(*name) == text).map(|&(_, choice)| choice);
        chosen.map(Some).ok_or_else(|| self.fault(value, format!("{key} must be {} or {}", choices[0].0, choices[1].0)))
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

    fn entry(&self, name: &str, value: &Value) -> Result<Entry, Fault> {
        let numbers = COLUMNS.iter().flat_map(|column| [column.sigma.0, column.bias.0]);
        let table =
            self.table(name, value, &numbers.chain(SITE).chain([SIGMA_ANGLE.0]).chain(OPTIONS).collect::<Vec<_>>())?;
        let flag = |key| self.choice(table, key, [("true", true), ("false", false)]);
        let legs = |key| self.choice(table, key, [("round_trip", Legs::RoundTrip), ("one_way", Legs::OneWay)]);
        let mut sensor = GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0))
            .named(name)
            .light_time(flag("light_time")?.unwrap_or(true))
            .aberration(flag("aberration")?.unwrap_or(false))
            .refraction(flag("refraction")?.unwrap_or(false))
            .range_rate(
                self.choice(
                    table,
                    "range_rate",
                    [("projected", RangeRate::Projected), ("derivative", RangeRate::Derivative)],
                )?
                .unwrap_or_default(),
            );
        if let Some(value) = table.get("transmitter") {
            let site = self.site(value, self.table("transmitter", value, &SITE)?)?;
            sensor = sensor.transmitter(
                site.ok_or_else(|| self.fault(value, "the transmitter needs lat_deg, lon_deg and height_m"))?,
            );
        }
        let (any_angle, mut sigmas) = (self.number(table, SIGMA_ANGLE.0, check_sigma)?, [None; 6]);
        for (k, column) in COLUMNS.iter().enumerate() {
            sigmas[k] = self.number(table, column.sigma.0, check_sigma)?.or(any_angle.filter(|_| k < RANGE));
            if let Some(bias) = self.number(table, column.bias.0, Ok)? {
                sensor = sensor.bias(column.quantity, bias * column.bias.1);
            }
        }
        let sign = self.choice(
            table,
            "tdm_doppler_sign",
            [("receding", DopplerSign::Receding), ("approaching", DopplerSign::Approaching)],
        )?;
        let tdm = TdmConventions { range: legs("tdm_range")?, doppler: legs("tdm_doppler")?, doppler_sign: sign };
        let decides_aberration = table.get("aberration").is_some();
        Ok(Entry {
            name: name.into(),
            site: self.site(value, table)?,
            sensor,
            sigmas,
            tdm,
            decides_aberration,
            listed: None,
        })
    }
}

//! The sensor file: one TOML table a sensor, or a list of sites.

use std::path::Path;

use super::columns::WAVELENGTH;
use super::error::{Fault, FileError, nearest, quoted};
use super::place::Place;
use super::read::{Air, Setup, Station};
use super::sensor_entry::{Entry, entries};
use super::sites::{self, Content};
use super::spelling::{canonical, is_missing};
use super::text::Lines;
use crate::astro::{EarthOrientation, Epoch, Site, State};
use crate::observe::{Corrections, Custom, GroundSensor, Observer, Platform, Quantity, Troposphere, Weather};
use crate::sorting::Sorting;

/// Weather moves the pressure by less than this share of the standard one.
const LIKELY_PRESSURE: f64 = 0.07;

/// The sensors of a TOML file, with their sigmas; or the sites of the Minor Planet Center's list of
/// observatory codes, of an amateur `sites.txt`, or of a SINEX file.
///
/// ```
/// use orbitset::io::Sensors;
/// use orbitset::observe::Quantity;
///
/// let text = "[radar]\nlat_deg = 44.07\nlon_deg = 5.53\nheight_m = 180\nsigma_range_m = 20";
/// let sensors = Sensors::parse(text, "sensors.toml")?;
/// assert_eq!(sensors.sensor(None)?.name(), "radar");
/// assert_eq!(sensors.sigma(Some("radar"), Quantity::Range), Some(0.02));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Sensors {
    entries: Vec<Entry>,
    earth: EarthOrientation,
}

impl Sensors {
    /// Reads a sensor file.
    ///
    /// # Errors
    /// If the file cannot be read as text, or as [`parse`](Self::parse).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_lines(Lines::open(path.as_ref()), path.as_ref())
    }

    /// Reads the text of a sensor file. `name` is for error messages, and any files that the text names are sought beside it.
    ///
    /// # Errors
    /// If the text is neither a list of sites nor TOML, or has an unknown key or an unusable value.
    pub fn parse(text: &str, name: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_lines(Lines::new(text.as_bytes()), name.as_ref())
    }

    fn from_lines(lines: Result<Lines, Fault>, path: &Path) -> Result<Self, FileError> {
        let entries = lines.and_then(sites::content).and_then(|content| match content {
            Content::Sites(list) => Ok(list.into_iter().map(Entry::from_list).collect()),
            Content::Other(text) => entries(&text, path.parent().unwrap_or(Path::new(""))),
        });
        Ok(Self { entries: entries.map_err(|fault| fault.in_file(path))?, ..Self::default() })
    }

    /// The files of orbits and sites that its sensors name.
    #[cfg(feature = "job")]
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.entries
            .iter()
            .flat_map(|own| own.lists.iter().map(AsRef::as_ref).chain(own.orbit.iter().map(|orbit| orbit.path())))
    }

    /// These and some more.
    ///
    /// # Errors
    /// If two have one name. The error is a sentence for the user.
    pub fn and(mut self, more: Self) -> Result<Self, String> {
        if let Some(name) = more.names().find(|&name| self.names().any(|own| own == name)) {
            return Err(format!("the sensor {} is given twice", quoted(name)));
        }
        self.entries.extend(more.entries);
        self.entries.order_by(|a, b| a.name.cmp(&b.name));
        Ok(self)
    }

    /// With any [`Observer`] as the formula of the sensor of this name, so that files and jobs can use it.
    ///
    /// The sensor keeps its sigmas and biases, and needs no site. `quantities` are those that the formula gives, each
    /// with a sigma if the file cannot give one. The formula runs on the scalars that jobs use: `f64`, and orders 1, 2,
    /// 4 and 6 in six variables. On any other it is NaN.
    ///
    /// # Errors
    /// If there is no such sensor, or it asks for a correction, which only the built-in formula applies. The error is
    /// a sentence for the user.
    pub fn with_formula(
        mut self,
        name: &str,
        formula: impl Observer + 'static,
        quantities: Vec<(Quantity, Option<f64>)>,
    ) -> Result<Self, String> {
        let entry = self.entries.iter_mut().find(|entry| entry.name == name);
        let entry = entry.ok_or_else(|| format!("the sensor {} is not in the sensor file", quoted(name)))?;
        if entry.sensor.has_options() || entry.orbit.is_some() {
            return Err(format!(
                "the sensor {} has its own formula, and takes only a site, sigmas and biases",
                quoted(name)
            ));
        }
        entry.sensor = entry.sensor.clone().with_custom(Some(Custom::new(formula, quantities, entry.site.is_some())));
        Ok(self)
    }

    /// With another table of the Earth's orientation for every sensor.
    #[must_use]
    pub fn earth_orientation(mut self, earth: EarthOrientation) -> Self {
        self.entries.iter_mut().flat_map(|own| &mut own.orbit).for_each(|orbit| orbit.forget());
        Self { earth, ..self }
    }

    pub(crate) fn earth(&self) -> &EarthOrientation {
        &self.earth
    }

    /// The names, sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// The sensor of this name, or with `None` the only one.
    ///
    /// # Errors
    /// A sentence for the user, if there is no such sensor, if it lacks a site that it needs, or if `name` is `None`
    /// and there is not just one.
    pub fn sensor(&self, name: Option<&str>) -> Result<GroundSensor, String> {
        self.sensor_at(name, None)
    }

    /// The same near an instant, which matters where its site moves with the plates.
    #[cfg(feature = "job")]
    pub(crate) fn sensor_near(&self, name: Option<&str>, epoch: Epoch) -> Result<GroundSensor, String> {
        let moving = self
            .entry(name)
            .filter(|entry| entry.orbit.is_none())
            .map(|entry| self.place_of(entry, epoch))
            .transpose()?;
        self.sensor_at(name, moving.flatten().map(|(place, _)| place))
    }

    /// Where a sensor that moves is at an instant, and any reason why that is known only roughly.
    pub(super) fn place_of(
        &self,
        entry: &Entry,
        epoch: Epoch,
    ) -> Result<Option<(Place, Option<&'static str>)>, String> {
        const ROUGH: &str = "its orbit is an element set, a prediction, or an ephemeris with too long a step";
        let found = match (&entry.orbit, entry.listed.as_ref().and_then(|own| own.marker.as_ref())) {
            (Some(orbit), _) => {
                orbit.at(epoch, &self.earth).map(|(place, is_rough)| (place, is_rough.then_some(ROUGH)))
            }
            (_, Some(marker)) => marker.site(Some(epoch)).map(|(site, doubt)| (Place::Ground(site), doubt)),
            _ => return Ok(None),
        };
        found.map(Some).map_err(|cause| format!("the sensor {} {cause}", quoted(&entry.name)))
    }

    /// The sigma that the file gives a sensor for a quantity.
    pub fn sigma(&self, name: Option<&str>, quantity: Quantity) -> Option<f64> {
        let entry = self.entry(name)?;
        match quantity.description() {
            Some(row) => entry.sigmas[quantity].map(|sigma| sigma * row.error_unit.size),
            None => entry.sensor.custom()?.quantities.iter().find(|own| own.0 == quantity)?.1,
        }
    }

    /// Whether the file gives a sensor a carrier, or a sigma for anything but angles.
    #[cfg(feature = "job")]
    pub(crate) fn is_radar(&self, name: Option<&str>) -> bool {
        self.entry(name).is_some_and(|entry| {
            entry.sensor.carrier().is_some()
                || entry.sigmas.iter().any(|(row, sigma)| sigma.is_some() && !row.quantity.is_angle())
        })
    }

    pub(super) fn entry(&self, name: Option<&str>) -> Option<&Entry> {
        let Some(name) = name else {
            return self.entries.first().filter(|_| self.entries.len() == 1);
        };
        // A spreadsheet turns the station 0433 into 433, and pandas into 433.0. But in a list, 433 is the
        // MPC's and another place.
        let plain = |name: &str| canonical(name.strip_suffix(".0").unwrap_or(name).trim_start_matches('0'));
        let wanted = plain(name);
        let mut alike = self.entries.iter().filter(|entry| !entry.is_bare && plain(&entry.name) == wanted);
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

    /// Why an observation's sensor has no place, if so.
    pub(super) fn lack_of_place(&self, name: Option<&str>) -> Option<String> {
        self.sensor_at(name, None).err()
    }

    /// A sensor as an observation describes it, and remarks if that overrules this file or the site is coarse.
    pub(super) fn set_up(
        &self,
        name: Option<&str>,
        place: Option<Place>,
        setup: &Setup,
    ) -> Result<(GroundSensor, Vec<String>), String> {
        let mut sensor = self.sensor_at(name, place)?;
        if let Some(km) =
            self.entry(name).and_then(|entry| entry.centre_of_mass).filter(|_| !setup.is_to_centre_of_mass)
        {
            sensor = sensor.bias(Quantity::Range, -km);
        }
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
        let listed = self.entry(name).filter(|_| place.is_none()).and_then(|entry| entry.listed.as_ref());
        let coarse =
            listed.and_then(|listed| listed.remark.as_ref()).map(|remark| format!("the sensor {title} {remark}"));
        let (corrections, of_air) = in_air(&sensor, &setup.air);
        let sensor = sensor.with_signal(setup.signal, transmitter).with_corrections(corrections);
        if matches!(place, Some(Place::Orbit(..))) && sensor.needs_ground() {
            return Err(format!(
                "the sensor {title} is in orbit, and takes no refraction, troposphere, tides or tags at transmission"
            ));
        }
        let unapplied = (sensor.custom().is_some() && sensor.has_options())
            .then_some("has its own formula, which is not told what the observations say of aberration or the signal");
        let of_sensor = [of_air, unapplied].map(|remark| remark.map(|remark| format!("the sensor {title} {remark}")));
        Ok((sensor, [overruled, coarse].into_iter().chain(of_sensor).flatten().collect()))
    }

    /// A sensor, at the place of an observation. One in orbit is given its state at each by the caller.
    fn sensor_at(&self, name: Option<&str>, place: Option<Place>) -> Result<GroundSensor, String> {
        let put = |sensor: GroundSensor, place| match place {
            Place::Ground(site) => sensor.at(site),
            Place::Orbit(position, velocity) => sensor
                .on_board(Platform::Passing(Epoch::J2000, State { position, velocity: velocity.unwrap_or_default() })),
        };
        let sensor = match (self.entry(name), place, name) {
            (Some(entry), None, _) if !entry.sensor.has_site() => entry.sensor.clone(),
            (Some(entry), Some(_), _) if entry.sensor.custom().is_some() => {
                return Err(format!(
                    "the sensor {} has its own formula, which a row cannot give a site",
                    quoted(&entry.name)
                ));
            }
            (Some(Entry { name, sensor, orbit: Some(orbit), .. }), None, _) => {
                let platform =
                    orbit.platform(&self.earth).map_err(|cause| format!("the sensor {} {cause}", quoted(name)))?;
                sensor.clone().on_board(platform)
            }
            (Some(entry), _, _) => {
                let place = place.or(entry.site.map(Place::Ground)).ok_or_else(|| {
                    let cause = entry.listed.as_ref().and_then(|listed| listed.site.as_ref().err());
                    let cause = cause.map_or("has no lat_deg, lon_deg and height_m", String::as_str);
                    format!("the sensor {} {cause}", quoted(&entry.name))
                })?;
                put(entry.sensor.clone(), place)
            }
            (None, Some(place), _) => {
                put(GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0)).named(name.unwrap_or("site")), place)
            }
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

/// A sensor's corrections in the air that an observation gives, and any remark on that.
fn in_air(sensor: &GroundSensor, air: &Air) -> (Corrections, Option<&'static str>) {
    let (own, [pressure, temperature, humidity, _]) = (sensor.corrections(), air.values);
    let has_weather = pressure.or(temperature).or(humidity).is_some();
    if !sensor.feels_weather() {
        return (
            own,
            (has_weather && !air.is_removed).then_some("has no `troposphere = true`, so its weather is not used"),
        );
    }
    let standard = Weather::standard(sensor.site().height_m());
    let weather = has_weather.then(|| {
        let pressure = pressure.unwrap_or(standard.pressure_hpa);
        Weather::new(
            pressure,
            temperature.unwrap_or(standard.temperature_k),
            humidity.unwrap_or(standard.humidity_percent),
        )
    });
    let is_odd = pressure.is_some_and(|own| (own / standard.pressure_hpa - 1.0).abs() > LIKELY_PRESSURE);
    let of_row = air.values[WAVELENGTH].map(|wavelength_nm| Troposphere::Optical { wavelength_nm });
    let troposphere = own.troposphere.filter(|_| !air.is_removed).map(|model| of_row.unwrap_or(model));
    let remark = is_odd.then_some("has pressures that are unlikely at its height: were they reduced to sea level?");
    (Corrections { troposphere, weather, ..own }, remark)
}

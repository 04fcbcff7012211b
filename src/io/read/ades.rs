//! The IAU's Astrometry Data Exchange Standard, pipe-separated or as XML.

use nalgebra::Vector3;

use super::record::rounding_sigma;
use super::{Belonging, Record, Sink};
use crate::astro::Site;
use crate::astro::constants::{AU, DAY};
use crate::io::ccsds::xml::{Xml, content, is};
use crate::io::columns::{check_own_site, check_sigma};
use crate::io::error::{Fault, quoted};
use crate::io::identity::Identity;
use crate::io::place::OwnPlace;
use crate::io::spelling::is_missing;
use crate::io::text::Lines;
use crate::observe::Quantity;

/// The names that hold in any file, and then those that one observer gave a tracklet.
const NAMES: [&str; 3] = ["permID", "provID", "artSat"];
const TRACKLETS: [&str; 3] = ["trkSub", "trkID", "trkMPC"];
/// The choices of whoever fitted an orbit before, and the uncertainty of a site.
const UNUSED: [&str; 8] = ["selAst", "sigRA", "sigDec", "sigTime", "biasRA", "biasDec", "biasTime", "posCov11"];
/// The SPICE code of the Earth's centre.
const GEOCENTRE: &str = "399";

pub(super) fn is_header(line: &str) -> bool {
    line.contains('|') && line.split('|').any(|name| name.trim().eq_ignore_ascii_case("obsTime"))
}

/// One row, with the names of its fields.
struct Row<'a> {
    names: &'a [String],
    fields: Vec<&'a str>,
}

impl<'a> Row<'a> {
    fn text(&self, name: &str) -> Option<(usize, &'a str)> {
        let index = self.names.iter().position(|known| known.eq_ignore_ascii_case(name))?;
        self.fields.get(index).filter(|field| !is_missing(field)).map(|&field| (index + 1, field))
    }

    fn number(&self, name: &str, check: impl Fn(f64) -> Result<f64, String>) -> Result<Option<f64>, Fault> {
        let Some((column, text)) = self.text(name) else { return Ok(None) };
        let number = text
            .parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
            .ok_or_else(|| format!("{} is not a number", quoted(text)));
        number.and_then(check).map(Some).map_err(|cause| Fault::at_column(column, format!("{name}: {cause}")))
    }

    /// An uncertainty or a step, of which zero says nothing.
    fn size(&self, name: &str) -> Result<Option<f64>, Fault> {
        Ok(self.number(name, |size| if size == 0.0 { Ok(0.0) } else { check_sigma(size) })?.filter(|&size| size > 0.0))
    }

    /// Refuses a field whose value is not one of those that are read.
    fn expect(&self, name: &str, values: &[&str]) -> Result<(), Fault> {
        match self.text(name).filter(|(_, text)| !values.iter().any(|value| value.eq_ignore_ascii_case(text))) {
            Some((column, text)) => Err(Fault::at_column(column, format!("{name} = {} is not read", quoted(text)))),
            None => Ok(()),
        }
    }

    fn place(&self) -> Result<Option<OwnPlace>, Fault> {
        let Some((column, system)) = self.text("sys") else {
            return self
                .text("pos1")
                .map_or(Ok(None), |(column, _)| Err(Fault::at_column(column, "the site lacks sys")));
        };
        self.expect("ctr", &[GEOCENTRE])?;
        let part =
            |name| self.number(name, Ok)?.ok_or_else(|| Fault::at_column(column, format!("the site lacks {name}")));
        let in_space = |length: f64, time: f64| {
            let velocity = [self.number("vel1", Ok)?, self.number("vel2", Ok)?, self.number("vel3", Ok)?];
            let velocity = if let [Some(x), Some(y), Some(z)] = velocity {
                Some([x, y, z].map(|v| v * length / time))
            } else {
                None
            };
            let position = [part("pos1")?, part("pos2")?, part("pos3")?].map(|x| x * length);
            OwnPlace::geocentric(position, velocity).map(Some).map_err(|cause| Fault::at_column(column, cause))
        };
        let site = match system.to_ascii_uppercase().as_str() {
            "ICRF_KM" => return in_space(1.0, 1.0),
            "ICRF_AU" => return in_space(AU, DAY),
            "WGS84" => Site::geodetic(part("pos2")?, part("pos1")?, part("pos3")?),
            "ITRF" => {
                let (sin, cos) = part("pos1")?.to_radians().sin_cos();
                Site::from_itrf(Vector3::new(part("pos2")? * cos, part("pos2")? * sin, part("pos3")?))
            }
            _ => {
                return Err(Fault::at_column(column, format!("a site in the system {} is not read", quoted(system))));
            }
        };
        Ok(Some(OwnPlace::Geodetic([
            check_own_site(0, site.lat_deg())?,
            check_own_site(1, site.lon_deg())?,
            check_own_site(2, site.height_m())?,
        ])))
    }

    fn record(&self) -> Result<Record<'a>, Fault> {
        let angles = self
            .number("ra", Ok)?
            .zip(self.number("dec", Ok)?)
            .ok_or("a row without ra and dec (an offset, an occultation or radar) is not read")?;
        let (column, time) = self.text("obsTime").ok_or("the row has no obsTime")?;
        let epoch = time.parse().map_err(|cause| Fault::at_column(column, format!("{}: {cause}", quoted(time))))?;
        self.expect("frame", &["J2000", "J2000.0", "ICRF"])?;
        let (station, name) = (self.text("stn").map(|(_, name)| name), |field| self.text(field).map(|(_, name)| name));
        // In the other fields, a letter and four digits are a minor planet's.
        let identity = |field, name| {
            Identity::from_number(name).filter(|_| field == "artSat").unwrap_or_else(|| Identity::from_name(name))
        };
        let names: Vec<_> =
            NAMES.into_iter().filter_map(|field| Some((name(field)?, identity(field, name(field)?)))).collect();
        let known = names.iter().find(|(_, object)| !object.is_unknown()).map(|&(name, _)| name);
        let label = known.or_else(|| TRACKLETS.into_iter().chain(NAMES).find_map(name)).unwrap_or_default();
        let mut record = Record::new(epoch, Belonging::Object(label), station);
        if known.is_some() {
            record.object = Identity::common(names.iter().map(|(_, object)| object));
            record.object.name = Some(label.into());
        } else {
            // An observer may use a label again in the next submission.
            let scope = [station, name("trkID")].map(Option::unwrap_or_default).join(" ");
            (record.object, record.scope) = (Identity::from_label(label), scope.trim().into());
        }
        record.keep_spelling();

        // Independent errors that are this much larger cover the correlated ones in every direction.
        let is_correlation = |x: f64| if x.abs() <= 1.0 { Ok(x) } else { Err(format!("{x} is not within ±1")) };
        let cover = (1.0 + self.number("rmsCorr", is_correlation)?.map_or(0.0, f64::abs)).sqrt();
        let sigmas = [self.size("rmsRA")?, self.size("rmsDec")?].map(|sigma| sigma.map(|sigma| sigma * cover));
        record.set_direction(Quantity::OPTICAL, angles.into(), sigmas)?;
        // In seconds of right ascension, arcseconds, and millionths of a day.
        let rounding = |name, unit: f64| Ok::<_, Fault>(self.size(name)?.map(|step| rounding_sigma(step * unit)));
        record.rounding = [rounding("precRA", 15.0)?.unwrap_or(0.0), rounding("precDec", 1.0)?.unwrap_or(0.0)];
        record.sigma_time =
            self.size("rmsTime")?.into_iter().chain(rounding("precTime", DAY / 1e6)?).reduce(f64::hypot);
        record.caution.sigma_clock = self.size("uncTime")?;
        record.setup.is_astrometric = true;
        Ok(Record { place: self.place()?, ..record })
    }

    fn send(&self, line: usize, sink: &mut Sink) -> Result<(), Fault> {
        if self.fields.len() != self.names.len() {
            sink.refuse(line, format!("the row has {} fields and its header {}", self.fields.len(), self.names.len()));
            return Ok(());
        }
        if self.text("deprecated").is_some_and(|(_, mark)| mark.eq_ignore_ascii_case("X")) {
            sink.withdraw();
            return Ok(());
        }
        for name in UNUSED.iter().filter(|name| self.text(name).is_some()) {
            sink.remark(format_args!("{name} is not used"));
        }
        match self.expect("deprecated", &[]).and_then(|()| self.record()) {
            Ok(record) => return sink.push(line, &record),
            Err(fault) => sink.refuse(line, fault),
        }
        Ok(())
    }
}

pub(super) fn read_psv(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let mut names = Vec::new();
    lines.for_each(|number, line| {
        if is_header(line) {
            names = line.split('|').map(|name| name.trim().to_owned()).collect();
        } else if !(names.is_empty() || line.starts_with(['#', '!']) || line.trim_matches(['|', ' ', '\t']).is_empty())
        {
            Row { names: &names, fields: line.split('|').map(str::trim).collect() }.send(number, sink)?;
        }
        Ok(())
    })
}

pub(super) fn read_xml(xml: &Xml, sink: &mut Sink) -> Result<(), Fault> {
    const KINDS: [&str; 4] = ["optical", "offset", "occultation", "radar"];
    for node in xml.root().descendants().filter(|node| KINDS.iter().any(|kind| is(node, kind))) {
        let fields = node.children().filter(|child| child.is_element());
        let (names, texts): (Vec<_>, Vec<_>) =
            fields.map(|field| (field.tag_name().name().into(), content(field))).unzip();
        Row { names: &names, fields: texts.iter().map(String::as_str).collect() }.send(xml.line_of(node), sink)?;
    }
    Ok(())
}

//! The IAU's Astrometry Data Exchange Standard, in its pipe-separated form.

use nalgebra::Vector3;

use super::{Belonging, Record, Sink};
use crate::astro::Site;
use crate::io::columns::{RA, check_sigma, check_site};
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;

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
        self.fields.get(index).filter(|field| !field.is_empty()).map(|&field| (index + 1, field))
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

    fn site(&self) -> Result<Option<[f64; 3]>, Fault> {
        let Some((column, system)) = self.text("sys") else { return Ok(None) };
        let part =
            |name| self.number(name, Ok)?.ok_or_else(|| Fault::at_column(column, format!("the site lacks {name}")));
        let site = match system {
            "WGS84" => Site::geodetic(part("pos2")?, part("pos1")?, part("pos3")?),
            "ITRF" => {
                let (sin, cos) = part("pos1")?.to_radians().sin_cos();
                Site::from_itrf(Vector3::new(part("pos2")? * cos, part("pos2")? * sin, part("pos3")?))
            }
            _ => {
                return Err(Fault::at_column(column, format!("a site in the system {} is not read", quoted(system))));
            }
        };
        Ok(Some([check_site(0, site.lat_deg())?, check_site(1, site.lon_deg())?, check_site(2, site.height_m())?]))
    }

    fn record(&self) -> Result<Record<'a>, Fault> {
        if self.fields.len() != self.names.len() {
            return Err(format!("the row has {} fields and its header {}", self.fields.len(), self.names.len()).into());
        }
        let angles = self
            .number("ra", Ok)?
            .zip(self.number("dec", Ok)?)
            .ok_or("a row without ra and dec (an offset, an occultation or radar) is not read")?;
        let (column, time) = self.text("obsTime").ok_or("the row has no obsTime")?;
        let epoch = time.parse().map_err(|cause| Fault::at_column(column, format!("{}: {cause}", quoted(time))))?;
        let object = ["permID", "provID", "artSat", "trkSub"]
            .iter()
            .find_map(|name| self.text(name))
            .map_or("", |(_, name)| name);
        let mut record = Record::new(epoch, Belonging::Object(object), self.text("stn").map(|(_, name)| name));
        record.set_direction(
            RA,
            angles.into(),
            [self.number("rmsRA", check_sigma)?, self.number("rmsDec", check_sigma)?],
        )?;
        Ok(Record { sigma_time: self.number("rmsTime", check_sigma)?, site: self.site()?, ..record })
    }
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let mut names = Vec::new();
    lines.for_each(|number, line| {
        if is_header(line) {
            names = line.split('|').map(|name| name.trim().to_owned()).collect();
        } else if !(names.is_empty() || line.starts_with(['#', '!']) || line.trim_matches(['|', ' ', '\t']).is_empty())
        {
            let row = Row { names: &names, fields: line.split('|').map(str::trim).collect() };
            if row.text("rmsCorr").is_some() {
                sink.remark("rmsCorr is not used: the two angles are taken as independent");
            }
            match row.record() {
                Ok(record) => sink.push(&record)?,
                Err(fault) => sink.refuse(number, fault),
            }
        }
        Ok(())
    })
}

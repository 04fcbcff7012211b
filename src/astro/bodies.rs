//! Where the Sun and the Moon are.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nalgebra::Vector3;
use spicekit::spk::SpkFile;

use super::Epoch;
use super::constants::AU;
use super::tabulated::Tabulated;

const NAIF_SUN: i32 = 10;
const NAIF_MOON: i32 = 301;
const NAIF_EARTH: i32 = 399;

/// A source of the geometric positions of the Sun and the Moon. Clones share their data.
///
/// The default is analytical (SOFA's `epv00` and `moon98`), good to about 5 km and 10 km.
#[derive(Clone, Default)]
pub struct Ephemeris(Option<Arc<Kernel>>);

struct Kernel {
    path: PathBuf,
    file: SpkFile,
    memo: Tabulated<6>,
}

/// An SPK file that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}: not a usable JPL SPK file: {cause}", path.display())]
pub struct EphemerisError {
    path: PathBuf,
    cause: String,
}

impl Ephemeris {
    /// Reads a JPL planetary ephemeris such as `de440.bsp`.
    pub fn from_spk(path: impl AsRef<Path>) -> Result<Self, EphemerisError> {
        let path = path.as_ref().to_owned();
        let error = |cause: String| EphemerisError { path: path.clone(), cause };
        let file = SpkFile::open(&path).map_err(|cause| error(cause.to_string()))?;
        for (body, name) in [(NAIF_SUN, "Sun"), (NAIF_MOON, "Moon"), (NAIF_EARTH, "Earth")] {
            if !file.segments().iter().any(|segment| segment.target == body) {
                return Err(error(format!("it does not hold the {name}")));
            }
        }
        Ok(Self(Some(Arc::new(Kernel { path, file, memo: Tabulated::new() }))))
    }

    /// The Sun and the Moon from the Earth's centre; `None` outside a file's span, or within two
    /// days of its ends.
    pub fn sun_and_moon(&self, epoch: Epoch) -> Option<[Vector3<f64>; 2]> {
        static ANALYTICAL: Tabulated<6> = Tabulated::new();
        let both = match &self.0 {
            None => ANALYTICAL.get(epoch, analytical),
            Some(kernel) => kernel.memo.get(epoch, |epoch| kernel.read(epoch)),
        };
        both.iter().all(|x| x.is_finite()).then(|| [0, 3].map(|k| Vector3::from_column_slice(&both[k..k + 3])))
    }
}

fn analytical(epoch: Epoch) -> [f64; 6] {
    let (day, fraction) = epoch.julian_tt();
    let earth = sofars::eph::epv00(day, fraction).map_or([f64::NAN; 3], |(heliocentric, _)| heliocentric[0]);
    let moon = sofars::eph::moon98(day, fraction)[0];
    std::array::from_fn(|k| AU * if k < 3 { -earth[k] } else { moon[k - 3] })
}

impl Kernel {
    /// TT stands in for TDB: the 2 ms between them move the Moon by 2 m.
    fn read(&self, epoch: Epoch) -> [f64; 6] {
        let state = |body| self.file.state(body, NAIF_EARTH, epoch - Epoch::J2000).unwrap_or([f64::NAN; 6]);
        let (sun, moon) = (state(NAIF_SUN), state(NAIF_MOON));
        std::array::from_fn(|k| if k < 3 { sun[k] } else { moon[k - 3] })
    }
}

impl fmt::Debug for Ephemeris {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ephemeris").field(&self.0.as_ref().map(|kernel| &kernel.path)).finish()
    }
}

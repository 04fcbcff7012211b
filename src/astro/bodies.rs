//! Where the Sun and the Moon are.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::Vector3;

use super::Epoch;
use super::constants::{AU, MU_EARTH, MU_MOON};
use super::spk::Spk;
use super::tabulated::{SEGMENT, Tabulated};

/// A source of the geometric positions of the Sun and the Moon. Clones share their data.
///
/// The default is analytical (SOFA's `epv00` and `moon98`), typically good to about 5 km and 10 km. At worst it is
/// about 11 km and 32 km off. After 2099 the Sun is from `plan94`, and good to about 10″.
///
/// ```
/// use orbitset::astro::Ephemeris;
///
/// // The total solar eclipse of April 2024.
/// let [sun, moon] = Ephemeris::default().sun_and_moon("2024-04-08T18:17:00Z".parse()?).unwrap();
/// assert!(sun.angle(&moon).to_degrees() < 0.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Ephemeris(Option<Arc<Kernel>>);

struct Kernel {
    path: PathBuf,
    file: Spk,
    memo: Tabulated<6>,
    identity: u64,
}

/// An SPK file that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}: not a usable JPL SPK file: {cause}", path.display())]
pub struct EphemerisError {
    path: PathBuf,
    cause: String,
}

impl Ephemeris {
    /// Reads a JPL planetary ephemeris such as `de440.bsp`. The segments that lead to the Sun, the
    /// Moon and the Earth must be in the frame J2000, and of type 2, 3, 9 or 13. Where they overlap, the later holds.
    ///
    /// # Errors
    /// If the file cannot be read, is no SPK file, is damaged, or lacks such segments for one of the
    /// three.
    pub fn from_spk(path: impl AsRef<Path>) -> Result<Self, EphemerisError> {
        static KERNELS: AtomicU64 = AtomicU64::new(1);
        let path = path.as_ref().to_owned();
        let file = Spk::open(&path).map_err(|cause| EphemerisError { path: path.clone(), cause })?;
        let identity = KERNELS.fetch_add(1, Ordering::Relaxed);
        Ok(Self(Some(Arc::new(Kernel { path, file, memo: Tabulated::new(), identity }))))
    }

    /// A number that only clones of this source have.
    pub(crate) fn identity(&self) -> u64 {
        self.0.as_ref().map_or(0, |kernel| kernel.identity)
    }

    /// The Sun and the Moon from the Earth's centre; `None` outside a file's span.
    pub fn sun_and_moon(&self, epoch: Epoch) -> Option<[Vector3<f64>; 2]> {
        static ANALYTICAL: Tabulated<6> = Tabulated::new();
        let both = match &self.0 {
            None => ANALYTICAL.get(epoch, analytical),
            Some(kernel) => kernel.at(epoch),
        };
        both.iter().all(|x| x.is_finite()).then(|| [0, 3].map(|k| Vector3::from_column_slice(&both[k..k + 3])))
    }
}

fn analytical(epoch: Epoch) -> [f64; 6] {
    /// The barycentre of the Earth and the Moon, in `plan94`.
    const BARYCENTRE: i32 = 3;
    let (day, fraction) = epoch.julian_tt();
    let moon = sofars::eph::moon98(day, fraction)[0];
    let of_barycentre = || {
        let centre = sofars::eph::plan94(day, fraction, BARYCENTRE).map_or([f64::NAN; 3], |(state, _)| state[0]);
        std::array::from_fn(|k| centre[k] - moon[k] * MU_MOON / (MU_EARTH + MU_MOON))
    };
    let earth = sofars::eph::epv00(day, fraction).map_or_else(of_barycentre, |(heliocentric, _)| heliocentric[0]);
    std::array::from_fn(|k| AU * if k < 3 { -earth[k] } else { moon[k - 3] })
}

impl Kernel {
    /// No smooth series can follow the step from one segment to another, so near one the file is read each time.
    fn at(&self, epoch: Epoch) -> [f64; 6] {
        let smooth = |at: Epoch| {
            if self.file.has_edge_near(at - Epoch::J2000, SEGMENT / 4.0) { [f64::NAN; 6] } else { self.read(at) }
        };
        Some(self.memo.get(epoch, smooth)).filter(|both| both[0].is_finite()).unwrap_or_else(|| self.read(epoch))
    }

    /// TT stands in for TDB: the 2 ms between them move the Moon by 2 m.
    #[cold]
    fn read(&self, epoch: Epoch) -> [f64; 6] {
        let both = self.file.sun_and_moon(epoch - Epoch::J2000);
        both.map_or([f64::NAN; 6], |both| std::array::from_fn(|k| both[k / 3][k % 3]))
    }
}

impl fmt::Debug for Ephemeris {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ephemeris").field(&self.0.as_ref().map(|kernel| &kernel.path)).finish()
    }
}

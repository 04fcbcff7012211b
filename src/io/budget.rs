//! The memory that a reader keeps. A file that needs too much is refused, since running out would end the process.

/// The most that one reader may keep, in bytes.
const LIMIT: u64 = 16 << 30;
/// Below this, the system is not asked whether it has room.
const SMALL: u64 = 32 << 20;
/// The room that must be left, as a multiple of what is kept: lists double as they grow, and are copied when sorted.
const HEADROOM: u64 = 2;

/// So many bytes of address space, if the system grants them. They are never touched, so they take no real memory.
pub(crate) fn reserve(bytes: usize) -> Option<Vec<u8>> {
    let mut room = Vec::new();
    room.try_reserve_exact(bytes).ok().map(|()| std::hint::black_box(room))
}

#[derive(Default)]
pub(super) struct Budget {
    kept: u64,
    /// The system is asked again once more than this is kept.
    cleared: u64,
}

impl Budget {
    /// Counts about so many further bytes.
    pub fn keep(&mut self, bytes: usize) -> Result<(), String> {
        self.kept += bytes as u64;
        if self.kept <= self.cleared.max(SMALL) {
            return Ok(());
        }
        if self.kept > LIMIT {
            return Err(format!("the file needs more than the limit of {} GiB of memory: split it", LIMIT >> 30));
        }
        self.cleared = (self.kept + self.kept / 8).min(LIMIT);
        let room = usize::try_from(HEADROOM * self.kept).ok().and_then(reserve);
        room.map(drop).ok_or_else(|| {
            format!("the memory runs out after {} MiB of what was read: split the file, or allow more", self.kept >> 20)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_holds_whatever_the_system_has() {
        let mut budget = Budget::default();
        assert!(budget.keep(1 << 20).is_ok());
        assert!((0..17).any(|_| budget.keep(1 << 30).is_err()));
        assert!(budget.keep(LIMIT as usize).unwrap_err().contains("limit of 16 GiB"));
    }
}

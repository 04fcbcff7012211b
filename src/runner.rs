//! How independent jobs are run.

/// Runs independent jobs. The library starts no threads of its own: implement this with a thread
/// pool to share out an association or a study. Results never depend on how jobs are shared.
pub trait Runner {
    /// The result of `job` for each index below `count`, in order.
    fn map<R: Send>(&self, count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R>;
}

/// One job after another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Serial;

impl Runner for Serial {
    fn map<R: Send>(&self, count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R> {
        (0..count).map(job).collect()
    }
}

//! The `orbitset` command.

/// Fits make many small matrices, on which glibc's allocator spends up to a tenth of a job.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    orbitset::command::run(std::env::args_os()).into()
}

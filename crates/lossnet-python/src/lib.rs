//! `lossnet._core`, on which the Python package is built. Options and results cross as JSON.

mod job;
mod jobs;
mod live;
mod options;
mod parts;
mod remote;

#[pyo3::pymodule(name = "_core")]
mod extension {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::jobs::{cells, exact, replay, run, simulate, size, solve, sweep, sweep_result};
    #[pymodule_export]
    use super::live::{Allocation, Allocator, Episode};
    #[pymodule_export]
    use super::options::resolve_settings;
    #[pymodule_export]
    use super::parts::{Model, Policy, example, examples};
    #[pymodule_export]
    use super::remote::{play, simulate_on};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| lossnet_cli::main(arguments))
    }
}

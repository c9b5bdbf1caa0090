//! `lossnet._core`, on which the Python package is built. Options and results cross as JSON.
//!
//! Each module uses only those in the rows below it.
//!
//! | module | what it holds |
//! | --- | --- |
//! | `commands`, `remote`, `live` | whole jobs; simulation on an executor; decisions one at a time |
//! | `policy` | `Policy`, and policies written in Python |
//! | `model` | `Model` |
//! | `options`, `render` | keyword arguments coming in; results going out |
//! | `runner` | threads, Ctrl-C, warnings and exceptions |
//! | `spelling` | how a message writes an option for Python |

mod commands;
mod live;
mod model;
mod options;
mod policy;
mod remote;
mod render;
mod runner;
mod spelling;

#[pyo3::pymodule(name = "_core")]
mod extension {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::commands::{
        cells, exact, replay, run, simulate, size, solve, sweep, sweep_points, sweep_result,
    };
    #[pymodule_export]
    use super::live::{Allocation, Allocator, Episode, Ticket};
    #[pymodule_export]
    use super::model::{Model, example, examples};
    #[pymodule_export]
    use super::options::{declared_options, resolve_settings};
    #[pymodule_export]
    use super::policy::{Policy, Vacancies};
    #[pymodule_export]
    use super::remote::{advance, simulate_on};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| lossnet_cli::main(arguments))
    }
}

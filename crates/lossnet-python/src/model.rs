//! `Model`: reading, writing, scaling and importing one, and the built-in examples.

use std::path::PathBuf;

use lossnet_cli::jobs::TopologyOptions;
use lossnet_cli::options::{Declared, declared};
use lossnet_io::ModelFile;
use pyo3::prelude::*;

use crate::options::{parse, read, refuse_unknown};
use crate::runner::{ALL_CORES, Outcome, Setup, job};

const MOST_WARNINGS: usize = 5;

#[pyclass(frozen, eq, from_py_object, module = "lossnet._core")]
#[derive(Clone, PartialEq)]
pub struct Model(pub lossnet::Model);

/// A model with the warnings that Python should show for it.
type ModelAndWarnings = (Model, Vec<String>);

fn with_warnings(file: &ModelFile) -> ModelAndWarnings {
    let (shown, count) = file.warnings(file.model(), MOST_WARNINGS);
    let more = (count > shown.len()).then(|| {
        format!("and {} more; `lossnet check --json` lists them all", count - shown.len())
    });
    (Model(file.model().clone()), shown.iter().map(ToString::to_string).chain(more).collect())
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<ModelAndWarnings> {
        job(py, ALL_CORES, |_| Ok(with_warnings(&ModelFile::read(path)?)))
    }

    #[staticmethod]
    fn parse(py: Python, name: String, text: String) -> PyResult<ModelAndWarnings> {
        job(py, ALL_CORES, move |_| Ok(with_warnings(&ModelFile::parse(&name, &text)?)))
    }

    #[staticmethod]
    fn from_node_link(py: Python, text: String, keywords: &str) -> PyResult<ModelAndWarnings> {
        let given = parse(keywords)?;
        let mut accepted = declared::<TopologyOptions>();
        refuse_unknown(&given, &accepted)?;
        let options: TopologyOptions = read(&given)?;
        // The demands come inside the graph, but Python takes them as an argument.
        let demands = String::from("demands");
        accepted.push(Declared {
            keyword: demands.clone(),
            key: None,
            flag: demands,
            is_switch: false,
        });
        job(py, Setup { accepted, ..ALL_CORES }, move |_| {
            let imported = lossnet_io::import_node_link("the graph", &text, &options.options()?)?;
            Ok((Self(imported.model), imported.notes))
        })
    }

    fn to_json(&self, py: Python) -> String {
        py.detach(|| lossnet_io::model_json(&self.0))
    }

    fn write(&self, py: Python, path: PathBuf) -> Outcome<()> {
        Ok(py.detach(|| lossnet_io::write_model(path, &self.0))?)
    }

    /// The most units of each pool, over all machines and shifts. `None` is no limit.
    fn capacities(&self) -> Vec<(String, Option<u64>)> {
        self.0.pools().iter().map(|pool| (pool.name.clone(), pool.capacity)).collect()
    }

    fn scaled(&self, py: Python, scale: f64, load: f64) -> Outcome<Self> {
        Ok(Self(py.detach(|| self.0.scaled(scale, load))?))
    }
}

#[pyfunction]
pub fn examples() -> Vec<(&'static str, &'static str)> {
    lossnet_io::examples().collect()
}

#[pyfunction]
pub fn example(name: &str) -> Outcome<&'static str> {
    Ok(lossnet_io::example(name)?)
}

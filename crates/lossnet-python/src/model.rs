//! `Model`: reading, writing, scaling and importing one, and the built-in examples.

use std::path::PathBuf;

use lossnet_io::{DemandRule, Disjoint, ModelFile, NetworkOptions};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::options::read;
use crate::runner::{ALL_CORES, Failure, Outcome, job};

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

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct GraphOptions {
    optical: Option<String>,
    erlangs: Option<f64>,
    slots: Option<u64>,
    demand_rule: Option<String>,
    pairs: Option<usize>,
    load: Option<f64>,
    capacity: Option<f64>,
    capacity_from: Option<String>,
    unit: Option<f64>,
    classes: Vec<String>,
    paths: Option<usize>,
    max_hops: Option<usize>,
    duplex: bool,
    bundle: bool,
    weight: Option<String>,
    disjoint: Option<String>,
}

/// The importer's flags with the keywords of `from_networkx`. A flag comes before any that starts it.
const KEYWORDS: &[(&str, &str)] = &[
    (", and --directed makes it one-way", ""),
    (
        "if each row is one direction, give --directed",
        "if each edge is one direction, give a DiGraph",
    ),
    ("--duplex or --undirected", "duplex=True or an undirected graph"),
    ("a table with --demands FILE", "them with demands="),
    ("--demand-rule uniform --load 0.8", "demand_rule=\"uniform\", load=0.8"),
    ("--demand-rule", "demand_rule="),
    ("--capacity-from", "capacity_from="),
    ("--capacity N", "capacity="),
    ("--capacity ", "capacity="),
    ("--max-hops", "max_hops="),
    ("--class", "classes="),
    ("--duplex", "duplex=True"),
    ("--bundle", "bundle=True"),
    ("--weight", "weight="),
    ("--pairs", "pairs="),
    ("--paths", "paths="),
    ("--load", "load="),
    ("--unit", "unit="),
];

fn with_keywords(message: &str) -> String {
    KEYWORDS
        .iter()
        .fold(message.replace("--capacity is", "capacity is"), |message, (flag, keyword)| {
            message.replace(flag, keyword)
        })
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
    fn from_node_link(py: Python, text: String, options: &str) -> PyResult<ModelAndWarnings> {
        let (given, mut options) = (read::<GraphOptions>(options)?, NetworkOptions::default());
        options.demand_rule = match given.demand_rule.as_deref() {
            None => None,
            Some("uniform") => Some(DemandRule::Uniform),
            Some("gravity") => Some(DemandRule::Gravity),
            Some(rule) => Err(Failure::input(format!(
                "demand_rule is {rule:?}; give \"uniform\" or \"gravity\""
            )))?,
        };
        let classes = given.classes.iter().map(|class| class.parse().map_err(Failure::input));
        options.classes = classes.collect::<Outcome<_>>()?;
        (options.pairs, options.load, options.unit, options.paths, options.most_hops) =
            (given.pairs, given.load, given.unit, given.paths, given.max_hops);
        (options.capacity, options.capacity_from) = (given.capacity, given.capacity_from);
        (options.duplex, options.bundle, options.weight) =
            (given.duplex, given.bundle, given.weight);
        if given.optical.is_some() || given.erlangs.is_some() || given.slots.is_some() {
            let optical = options.optical.insert(Default::default());
            optical.setting =
                given.optical.map(|setting| setting.parse().map_err(Failure::input)).transpose()?;
            (optical.erlangs, optical.slots) = (given.erlangs, given.slots);
        }
        options.disjoint = match given.disjoint.as_deref() {
            None => None,
            Some("links") => Some(Disjoint::Links),
            Some("nodes") => Some(Disjoint::Nodes),
            Some(what) => {
                Err(Failure::input(format!("disjoint is {what:?}; give \"links\" or \"nodes\"")))?
            }
        };
        job(py, ALL_CORES, move |_| {
            let imported = lossnet_io::import_node_link("the graph", &text, &options)
                .map_err(|error| Failure::input(with_keywords(&error.to_string())))?;
            Ok((
                Self(imported.model),
                imported.notes.iter().map(|note| with_keywords(note)).collect(),
            ))
        })
    }

    fn to_json(&self, py: Python) -> String {
        py.detach(|| lossnet_io::model_json(&self.0))
    }

    fn write(&self, py: Python, path: PathBuf) -> Outcome<()> {
        Ok(py.detach(|| lossnet_io::write_model(path, &self.0))?)
    }

    fn scaled(&self, py: Python, scale: f64, load: f64) -> Outcome<Self> {
        Ok(Self(py.detach(|| self.0.scaled(scale, load))?))
    }

    fn with_terms(&self, terms: &str) -> Outcome<Self> {
        Ok(Self(self.0.with_terms(&read(terms)?)?))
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

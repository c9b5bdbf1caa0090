//! Systems whose answers come from independent implementations.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lossnet::{Model, Pattern, Pool, Request};
use lossnet_io::ModelFile;
use serde::Deserialize;

/// A model at one scale, with its expected values.
#[derive(Deserialize)]
pub struct Case {
    /// The model's file name.
    #[serde(rename = "model")]
    pub file: String,
    /// The scale that the values are for.
    pub scale: f64,
    /// The fluid bound, to 1e-6.
    pub bound: f64,
    /// The relaxed bound, to 1e-6.
    pub relaxed_bound: f64,
    /// The optimum of the per-pool LP, to 1e-5.
    pub pool_bound: Option<f64>,
    /// Revenue by policy from the Markov chain, to 1e-5.
    #[serde(default)]
    pub exact: BTreeMap<String, f64>,
    /// Gaps by policy, to about 0.004.
    pub simulated_gap: BTreeMap<String, f64>,
    /// The least gap that the other implementation found, to about 0.002.
    pub best_known_gap: f64,
}

/// Looks among the examples, and then in the folder that `LOSSNET_MODELS` names.
fn find(file: &str) -> Option<Model> {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let folders = [Some(examples), std::env::var_os("LOSSNET_MODELS").map(PathBuf::from)];
    let path =
        folders.into_iter().flatten().map(|folder| folder.join(file)).find(|path| path.exists())?;
    Some(ModelFile::read(path).expect("a valid model").model().clone())
}

/// An example model at a scale.
pub fn example(name: &str, scale: f64) -> Model {
    find(&format!("{name}.toml")).expect("an example").scaled(scale, 1.).expect("a whole scale")
}

/// The cases whose model is at hand, each with it scaled.
pub fn cases() -> Vec<(Case, Model)> {
    let cases: Vec<Case> =
        serde_json::from_str(include_str!("../reference/models.json")).expect("valid JSON");
    let scaled = |case: Case| {
        let model = find(&case.file)?.scaled(case.scale, 1.).expect("a whole scale");
        Some((case, model))
    };
    cases.into_iter().filter_map(scaled).collect()
}

/// Systems with fixed routes, each with the blocking of its types as another project published it.
pub fn published_blocking() -> Vec<(Model, Vec<f64>)> {
    #[derive(Deserialize)]
    struct Published {
        capacity: Vec<u64>,
        units: Vec<Vec<u64>>,
        erlangs: Vec<f64>,
        blocking: Vec<f64>,
    }
    let all: Vec<Published> =
        serde_json::from_str(include_str!("../reference/blocking.json")).expect("valid JSON");
    all.into_iter()
        .map(|case| (fixed_routes(&case.capacity, &case.units, &case.erlangs), case.blocking))
        .collect()
}

/// One pattern for each type, held for a mean of 1. `units` is by pool, then by type.
pub fn fixed_routes(capacity: &[u64], units: &[Vec<u64>], erlangs: &[f64]) -> Model {
    let pools = capacity.iter().enumerate().map(|(j, &c)| Pool::new(format!("p{j}"), c));
    let requests = erlangs.iter().enumerate().map(|(l, &rate)| {
        let uses = units.iter().enumerate().map(|(j, row)| (format!("p{j}"), row[l]));
        Request::new(format!("t{l}"), rate, vec![Pattern::new(uses, 1.)])
    });
    Model::new(pools.collect(), requests.collect()).expect("a valid model")
}

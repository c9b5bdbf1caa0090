//! Keyword arguments, which come as JSON, and are read into the options that the command declares.

use std::collections::BTreeMap;

use clap::Args;
use lossnet::{Regime, Settings};
use lossnet_cli::jobs;
use lossnet_cli::options::{CommonSettings, Declared, declared};
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::runner::{Failure, Outcome, Setup, Threads};

pub type Keywords = Map<String, Value>;

pub fn parse(json: &str) -> Outcome<Keywords> {
    serde_json::from_str(json).map_err(Failure::input)
}

/// One call of a job.
pub struct Call<T> {
    pub options: T,
    pub settings: Settings,
    pub setup: Setup,
}

impl<T: Args + DeserializeOwned> Call<T> {
    /// Reads the options of the job, and the settings that every job takes.
    pub fn read(json: &str) -> Outcome<Self> {
        let given = parse(json)?;
        let accepted = with_settings::<T>();
        refuse_unknown(&given, &accepted)?;
        let common: CommonSettings = read(&given)?;
        if let Some(threads) = common.threads().filter(|threads| !(1..=1024).contains(threads)) {
            return Err(Failure::input(format!("threads is {threads}; give 1 to 1024")));
        }
        let setup = Setup { threads: Threads::Free(common.threads()), accepted };
        Ok(Self { options: read(&given)?, settings: common.settings(), setup })
    }
}

fn with_settings<T: Args>() -> Vec<Declared> {
    [declared::<T>(), declared::<CommonSettings>()].concat()
}

/// Serde cannot do this for a struct that has others flattened into it.
pub fn refuse_unknown(given: &Keywords, accepted: &[Declared]) -> Outcome<()> {
    let is_known = |key: &str| accepted.iter().any(|option| option.keyword == key);
    let Some((key, value)) = given.iter().find(|(key, _)| !is_known(key)) else { return Ok(()) };
    if key == "scale" || key == "load" {
        let message = format!("{key} belongs to the model; give model.scaled({key}={value})");
        return Err(Failure::input(message));
    }
    let mut known = Vec::from_iter(accepted.iter().map(|option| format!("`{}`", option.keyword)));
    known.sort();
    known.dedup();
    let known = known.join(", ");
    Err(Failure::input(format!(
        "there is no keyword {key}; give one of {known}, or one that the job's help() lists"
    )))
}

/// Reads the keywords that `T` has, and names the one whose value is refused.
pub fn read<T: DeserializeOwned>(given: &Keywords) -> Outcome<T> {
    T::deserialize(given).map_err(|error| {
        for (key, value) in given {
            if let Err(error) = T::deserialize(json!({ key: value })) {
                return Failure::input(format!("{key}={value} is not valid: {error}"));
            }
        }
        Failure::input(error)
    })
}

/// Every setting that can change a result, for the keys of a stored study.
///
/// Studies that are stored already must still match. So the first settings are always there, in this
/// order and with their defaults, and any later one only if it is set, and as it was given.
#[pyfunction]
pub fn resolve_settings(json: &str) -> Outcome<String> {
    let Call::<CommonSettings> { settings, setup, .. } = Call::read(json)?;
    let iteration = settings.fixed_point;
    let mut key = json!({
        "seed": settings.seed,
        "precision": settings.precision,
        "arrivals": settings.arrivals,
        "tuning_arrivals": settings.tuning_arrivals,
        "bound_seconds": settings.bound_seconds,
        "damping": iteration.damping,
        "rounds": iteration.rounds,
        "start": BTreeMap::from_iter(iteration.start),
        "finite": iteration.regime == Regime::Finite,
    });
    let given = parse(json)?;
    for Declared { keyword, .. } in setup.accepted {
        // The number of threads changes no result.
        if keyword != "threads"
            && key.get(&keyword).is_none()
            && let Some(value) = given.get(&keyword).filter(|value| **value != false)
        {
            key[keyword] = value.clone();
        }
    }
    Ok(key.to_string())
}

/// For each function, the keyword of each option by the name that messages use. The tests hold this
/// against Python's signatures.
#[pyfunction]
pub fn declared_options() -> BTreeMap<&'static str, Vec<(String, String)>> {
    let names = |option: Declared| (option.name().to_string(), option.keyword);
    let functions = [
        ("run", with_settings::<jobs::RunOptions>()),
        ("solve", with_settings::<jobs::SolveOptions>()),
        ("simulate", with_settings::<jobs::SimulateOptions>()),
        ("exact", with_settings::<jobs::ExactOptions>()),
        ("sweep", with_settings::<jobs::SweepOptions>()),
        ("size", with_settings::<jobs::SizingOptions>()),
        ("replay", with_settings::<jobs::ReplayOptions>()),
        ("from_networkx", declared::<jobs::TopologyOptions>()),
    ];
    functions.map(|(function, all)| (function, all.into_iter().map(names).collect())).into()
}

//! The policies that `run` compares, simplest first.

use super::builder::Builder;
use super::race::shortest_race;
use crate::engine::RunPlan;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::policy::Policy;

const PLAIN: [&str; 6] =
    ["first-fit", "random", "least-loaded", "best-fit", "bid-price", "trunk-reservation"];
const ON_SPECTRUM: [&str; 5] = ["first-fit", "random", "best-fit", "lowest-slot", "mscl"];
const ON_MACHINES: [&str; 9] = [
    "first-fit",
    "random",
    "least-loaded",
    "best-fit",
    "least-allocated",
    "most-allocated",
    "fgd",
    "packing",
    "bid-price",
];
const RESERVING: [&str; 5] = ["max-reward", "min-cost", "index", "index:0.01", "index-lp"];
/// Other headrooms, raced in order to tune ε.
const HEADROOMS: [f64; 4] = [0.003, 0.01, 0.03, 0.1];

/// A reserving policy may look at every route for each arrival. Past so many looks in the shortest
/// race it is left out. The second limit is for a model with many types.
const MOST_LOOKS: [f64; 2] = [2e9, 2e8];
/// With more types than this, a place reserved for each wastes more than any headroom could win back.
const MANY_TYPES: usize = 50;

pub(crate) struct Candidates {
    pub policies: Vec<Policy>,
    /// The names of those left out, as too slow or as needless.
    pub skipped: Vec<String>,
}

/// The ranking whose headroom a policy tunes, if it is there only for that.
pub(crate) fn tuned_ranking(name: &str) -> Option<&str> {
    name.split_once(':').filter(|_| !RESERVING.contains(&name)).map(|parts| parts.0)
}

/// All but the optimal one. If `first_fit_suffices`, it is the only one.
pub(crate) fn candidates(
    model: &Model,
    builder: &Builder,
    plan: Option<RunPlan>,
    first_fit_suffices: bool,
) -> Result<Candidates> {
    let network = model.network();
    let mut names: Vec<String> = PLAIN.map(String::from).into();
    let (mut skipped, has_many_types) = (Vec::new(), network.request_count() > MANY_TYPES);
    if model.has_waiting() {
        let has_wide = network.uses.items().iter().any(|u| u.units > 1);
        let has_choice = network.routes.len() > network.request_count() && !model.has_spectrum();
        let rivals = [
            ("least-loaded", has_choice),
            ("priority", true),
            ("c-mu-theta", true),
            ("backfill", has_wide),
        ];
        let rivals = rivals
            .into_iter()
            .filter(|rival| rival.1 && network.routes.len() > 1)
            .map(|rival| rival.0);
        names = ["first-fit"].into_iter().chain(rivals).map(String::from).collect();
    } else if model.has_spectrum() {
        names = ON_SPECTRUM.map(String::from).into();
    } else if model.needs_placing() {
        let has_devices = model.pools().iter().any(|pool| pool.devices.is_some());
        names = ON_MACHINES
            .into_iter()
            .filter(|&name| has_devices || name != "fgd")
            .map(String::from)
            .collect();
    } else if plan.is_none_or(|plan| {
        shortest_race(plan) as f64 * network.routes.len() as f64
            > MOST_LOOKS[usize::from(has_many_types)]
    }) {
        skipped.extend(RESERVING.map(String::from));
    } else {
        names.extend(RESERVING.map(String::from));
        // A headroom of less than a unit changes nothing.
        let largest = network.capacity.iter().max().map_or(0., |&units| units as f64);
        let headrooms =
            HEADROOMS.iter().filter(|&headroom| headroom * largest >= 1. && !has_many_types);
        let tuned = headrooms.flat_map(|headroom| {
            ["index", "index-lp"].map(|ranking| format!("{ranking}:{headroom}"))
        });
        names.extend(tuned.filter(|name| tuned_ranking(name).is_some()));
    }
    names.push("prices".into());
    if first_fit_suffices {
        skipped.extend(names.drain(1..).filter(|name| tuned_ranking(name).is_none()));
        return Ok(Candidates { policies: vec![builder.build(&names[0])?], skipped });
    }
    let policies =
        names.iter().map(|name| builder.build(name)).collect::<Result<Vec<_>, Error>>()?;

    Ok(Candidates { policies, skipped })
}

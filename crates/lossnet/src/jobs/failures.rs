//! What each single failure of a link or a pool would cost.

use indexmap::IndexMap;
use serde::Serialize;

use super::sweep::MOST_POINTS;
use crate::engine::{Estimate, Simulation, simulate};
use crate::error::{Error, Result};
use crate::model::{Model, Pattern};
use crate::monitor::{Monitor, Subtask};
use crate::policy::Policy;
use crate::settings::Settings;

/// What fails at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outage {
    /// A pool, or the two directions of a link: pools named as `A > B` and `B > A` are.
    #[default]
    Link,
    /// A pool alone. On machines that is one resource of every machine of a kind.
    Pool,
}

/// What [`sweep_failures`] finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Failures {
    /// The policies when nothing has failed.
    pub intact: Simulation,
    /// The costliest first.
    pub failures: Vec<Failure>,
    /// Whether the monitor cut it short.
    pub interrupted: bool,
}

/// The system with one link or pool out of service, and its policies built anew or carried over.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The pools that have no capacity.
    pub pools: Vec<String>,
    /// The best policy's revenue when nothing has failed, less the best one's now.
    pub lost: f64,
    /// Half the width of its 95% interval, as if the two runs were independent.
    pub lost_ci95: f64,
    /// The request types that have no pattern left.
    pub cut_off: Vec<String>,
    /// The bound and the policies.
    #[serde(flatten)]
    pub simulation: Simulation,
}

/// The positions of the pools that fail together. A pool with no capacity cannot fail.
fn groups(model: &Model, outage: Outage) -> Vec<Vec<usize>> {
    let mut groups: IndexMap<Vec<&str>, Vec<usize>> = IndexMap::new();
    for (position, pool) in
        model.pools().iter().enumerate().filter(|(_, pool)| pool.capacity != Some(0))
    {
        let mut words = vec![pool.name.as_str()];
        if outage == Outage::Link && pool.name.contains(" > ") {
            words = pool.name.split(' ').collect();
            words.sort_unstable();
        }
        groups.entry(words).or_default().push(position);
    }
    // More than two have the same words only by chance.
    let apart = |group: Vec<usize>| {
        if group.len() > 2 { group.iter().map(|&pool| vec![pool]).collect() } else { vec![group] }
    };
    groups.into_values().flat_map(apart).collect()
}

fn best(simulation: &Simulation) -> Option<&Estimate> {
    simulation.policies.iter().max_by(|a, b| a.revenue.total_cmp(&b.revenue))
}

/// Simulates policies with each link or pool out of service in turn. `build` makes a policy for a
/// model from its name, as [`Policy::named`] does.
pub fn sweep_failures(
    model: &Model,
    outage: Outage,
    names: &[String],
    build: impl Fn(&Model, &str, &dyn Monitor) -> Result<Policy>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Failures> {
    let groups = groups(model, outage);
    if groups.len() > MOST_POINTS {
        return Err(Error::Limit(format!(
            "there are {} failures to try, over the limit of {MOST_POINTS}; take a part of the model",
            groups.len()
        )));
    }
    let measure = |model: &Model, done: usize| {
        let runs = groups.len() + 1;
        let part = Subtask {
            whole: monitor,
            task: format!("run {} of {runs}", done + 1),
            done: done as f64 / runs as f64,
        };
        let policies =
            names.iter().map(|name| build(model, name, &part)).collect::<Result<Vec<_>>>()?;
        simulate(model, &policies, settings, &part)
    };
    let (intact, mut failures) = (measure(model, 0)?, Vec::new());
    for (done, group) in groups.iter().enumerate().take_while(|_| !monitor.interrupted()) {
        let pools: Vec<String> =
            group.iter().map(|&pool| model.pools()[pool].name.clone()).collect();
        let needs = |pattern: &Pattern| model.held(pattern).any(|(pool, _)| group.contains(&pool));
        let used = model.requests().iter().any(|request| request.patterns.iter().any(needs));
        let simulation = match used.then(|| measure(&model.without_pools(group)?, done + 1)) {
            None => intact.clone(),
            Some(Err(Error::Interrupted)) => break,
            Some(simulation) => simulation?,
        };
        let Some((before, after)) =
            best(&intact).zip(best(&simulation)).filter(|_| !simulation.interrupted)
        else {
            break;
        };
        let (lost, lost_ci95) =
            (before.revenue - after.revenue, if used { before.ci95.hypot(after.ci95) } else { 0. });
        let stranded = model
            .requests()
            .iter()
            .filter(|request| !request.patterns.is_empty() && request.patterns.iter().all(needs));
        let cut_off = stranded.map(|request| request.name.clone()).collect();
        failures.push(Failure { pools, lost, lost_ci95, cut_off, simulation });
    }
    failures.sort_by(|a, b| b.lost.total_cmp(&a.lost));
    Ok(Failures { intact, failures, interrupted: monitor.interrupted() })
}

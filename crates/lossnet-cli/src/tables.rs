//! Tables that several commands print.

use lossnet::{Estimate, Model, Simulation};

use crate::text::{self, count, estimate, number, percent, probability, table};

pub const INTERRUPTED: &str = "INTERRUPTED: these are the results so far.";

pub fn best_first(simulation: &Simulation) -> Vec<&Estimate> {
    let mut policies: Vec<&Estimate> = simulation.policies.iter().collect();
    policies.sort_by(|a, b| b.revenue.total_cmp(&a.revenue));
    policies
}

pub fn policies(simulation: &Simulation) -> String {
    if simulation.policies.is_empty() {
        return String::new();
    }
    let row = |p: &Estimate| {
        vec![p.name.clone(), estimate(p.revenue, p.ci95), percent(p.gap), number(p.arrivals as f64)]
    };
    table(
        &["policy", "revenue", "gap to fluid bound", "arrivals"],
        1,
        best_first(simulation).into_iter().map(row),
        true,
    )
}

/// The most blocked request types first.
pub fn blocking(model: &Model, policy: &Estimate, all: bool) -> String {
    let mut requests: Vec<_> = model.requests().iter().collect();
    requests.sort_by(|a, b| policy.blocking[&b.name].total_cmp(&policy.blocking[&a.name]));
    let row = |request: &lossnet::Request| {
        let (share, [low, high]) =
            (policy.blocking[&request.name], policy.blocking_interval[&request.name]);
        let (share, interval) = match (low, high) {
            (0., 1.) => ("unknown".into(), "no arrivals".into()),
            (1., 1.) => (probability(1.), "no pattern fits".into()),
            _ if share == 0. => (format!("< {}", probability(high)), "none seen".into()),
            _ => (probability(share), format!("{} to {}", probability(low), probability(high))),
        };
        vec![request.name.clone(), number(request.rate), share, interval]
    };
    table(
        &["request type", "rate", "blocked", "95% interval"],
        1,
        requests.into_iter().map(row),
        all,
    )
}

/// The dearest pools first if there are `prices`, and otherwise the fullest.
pub fn pools(
    model: &Model,
    policy: Option<&Estimate>,
    prices: Option<&dyn Fn(&str) -> f64>,
    all: bool,
) -> String {
    let key = |name: &str| {
        (prices.map_or(0., |price| price(name)), policy.map_or(0., |p| p.utilisation[name]))
    };
    let mut pools: Vec<_> = model.pools().iter().collect();
    pools.sort_by(|a, b| {
        key(&b.name).partial_cmp(&key(&a.name)).unwrap_or(std::cmp::Ordering::Equal)
    });
    let row = |pool: &lossnet::Pool| {
        let mut row = vec![pool.name.clone(), text::capacity(pool.capacity)];
        row.extend(policy.map(|policy| match pool.capacity {
            None | Some(0) => "-".into(),
            Some(_) => format!(
                "{} ± {}",
                percent(policy.utilisation[&pool.name]),
                percent(policy.utilisation_ci95[&pool.name])
            ),
        }));
        row.extend(prices.map(|price| text::significant(price(&pool.name), 4)));
        row
    };
    let mut header = vec!["pool", "capacity"];
    header.extend(policy.map(|_| "utilisation"));
    header.extend(prices.map(|_| "one more unit is worth"));
    table(&header, 1, pools.into_iter().map(row), all)
}

/// The line that opens a result that is not whole.
pub fn caveat(simulation: &Simulation) -> String {
    if simulation.interrupted {
        INTERRUPTED.into()
    } else if !simulation.complete {
        "The precision was not reached within the limit on arrivals; --arrivals sets a longer run."
            .into()
    } else {
        String::new()
    }
}

pub fn method(simulation: &Simulation) -> String {
    format!(
        "Revenue is per unit of time. Intervals are 95%, from {} with seed {}.",
        count(simulation.replications, "replication"),
        simulation.seed
    )
}

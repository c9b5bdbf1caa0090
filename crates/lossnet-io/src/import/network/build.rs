//! From a graph and the user's options to a model.

use lossnet::{Model, Node, Pattern, Pool, Request, option};

use super::graph::{Built, Demand, Graph, Link};
use super::options::{Class, NetworkOptions};
use super::routes::{Measure, routes};
use super::{demands, links};
use crate::import::imported::{Imported, count_misfits};
use crate::names::UniqueNames;

const MOST_PATHS: usize = 1000;
/// Above this offered load a default `run` takes many minutes, so the user is warned.
const HEAVY_ERLANGS: f64 = 2e5;
/// Demands of this many times all capacity are more likely in another unit than a fact.
const SUSPECT_LOAD: f64 = 20.;
/// How many links a note names.
const MOST_NAMED: usize = 5;

pub(super) fn build(mut graph: Graph, options: &NetworkOptions) -> Built<Imported> {
    let (listed, unit) = (graph.links.len(), options.unit.unwrap_or(1.));
    let (capacities, mut notes) = prepare(&mut graph, options)?;
    let classes =
        if options.classes.is_empty() { vec![Class::named("")] } else { options.classes.clone() };
    let routed = graph.demands.iter().any(|demand| demand.routing_unit.is_some());
    notes.extend(options.classes.is_empty().then(|| {
        let takes = if routed { "its routing unit" } else { "1 unit" };
        format!(
            "A request takes {takes}, earns 1 and stays for a mean of 1; {} sets others.",
            option("class")
        )
    }));
    let measure = Measure {
        lengths: links::lengths(&graph, options.weight.as_deref(), &mut notes)?,
        name: options
            .weight
            .as_ref()
            .map_or("fewest hops".into(), |name| format!("least {name:?}")),
    };
    let paths = routes(&graph, &capacities, options, (&measure, classes.len()), &mut notes)?;

    let first_hops = |(demand, paths): (&Demand, &Vec<Vec<usize>>)| {
        demand.bandwidth() / unit * paths.first().map_or(0, Vec::len) as f64
    };
    // The share of all capacity that the demands would hold, each on its shortest path.
    let load = graph.demands.iter().zip(&paths).map(first_hops).sum::<f64>()
        / capacities.iter().map(|&units| units as f64).sum::<f64>();
    let factor = options.load.map_or(1., |wanted| wanted / load);
    if !(factor.is_finite() && load.is_finite()) {
        return Err(format!(
            "there is no capacity, or no demand has both traffic and a path; check {} and the demands",
            option("unit")
        ));
    }
    notes.push(match options.load {
        Some(wanted) => format!("Demands are multiplied by {}, so that their shortest paths would hold {wanted} of all capacity.", factor as f32),
        None => format!("On their shortest paths the demands would hold {load:.3} of all capacity; {} sets another share.", option("load")),
    });

    let names = Names::new(&graph);
    let pools = names.pools(&graph, &capacities, Pool::new);
    let (mut unique, mut requests) = (UniqueNames::default(), Vec::new());
    let shares: f64 = classes.iter().map(|class| class.share).sum();
    for (demand, paths) in graph.demands.iter().zip(&paths) {
        for class in &classes {
            let routed = demand.routing_unit.map(|bandwidth| bandwidth / unit);
            let routed = routed.filter(|units| options.classes.is_empty() && units.fract() == 0.);
            let units = routed.map_or(class.units, |units| units as u64).max(1);
            let erlangs = demand.bandwidth() * factor / unit * class.share / shares / units as f64;
            let pattern = |path: &Vec<usize>| {
                Pattern::new(path.iter().map(|&link| (&pools[link].name, units)), class.holding)
            };
            let name = unique.name(format!("{} {}", names.demand(demand), class.name).trim());
            requests.push(
                Request::new(name, erlangs / class.holding, paths.iter().map(pattern).collect())
                    .with_reward(class.reward),
            );
        }
    }
    let total = graph.demands.iter().fold(0., |total, demand| total + demand.value);
    let offered = graph.demands.iter().map(Demand::bandwidth).sum::<f64>() * factor / unit;
    if offered > HEAVY_ERLANGS {
        notes.push(format!("{offered:.2e} units are offered, which is slow or too much to simulate; give the bandwidth of one request with {}.", option("unit")));
    }
    let model = Model::new(pools, requests).map_err(|error| error.to_string())?;
    notes.extend((options.load.is_none() && load > SUSPECT_LOAD).then(|| {
        "That is far more than the links can carry; check that demands and capacities are in one unit.".into()
    }));
    let totals = [("total_demand", total), ("offered_units", offered)];
    completed(
        model,
        (&graph, listed),
        &paths,
        &format!("{} and the units of {}", option("unit"), option("class")),
        totals,
        notes,
    )
}

/// Settles the links and the demands. Returns each link's capacity, and the notes so far.
pub(super) fn prepare(
    graph: &mut Graph,
    options: &NetworkOptions,
) -> Built<(Vec<u64>, Vec<String>)> {
    // Some tools write 0 for the capacity of every link that is yet to be sized.
    if options.capacity.is_some() && graph.links.iter().all(|link| link.capacity == Some(0.)) {
        graph.links.iter_mut().for_each(|link| link.capacity = None);
    }
    demands::tidy(graph);
    check(graph, options)?;
    graph.notes.extend(unread(graph).map(|names| format!("Not read of the links: {names:?}.")));
    let unit = options.unit.unwrap_or(1.);
    links::settle_directions(graph, options);
    let mut notes = std::mem::take(&mut graph.notes);
    let mut capacities = links::capacities(graph, options, unit, &mut notes)?;
    if options.bundle {
        links::bundle(graph, &mut capacities);
        notes.append(&mut graph.notes);
    }
    if let Some(rule) = options.demand_rule {
        let ordered = graph.links.iter().any(|link| link.directed == Some(true));
        graph.demands = demands::synthetic(graph, rule, options.pairs, ordered, &capacities)?;
        let (count, rule) = (graph.demands.len(), format!("{rule:?}").to_lowercase());
        notes.push(format!("The {count} demands are made up, by the {rule} rule."));
    }
    Ok((capacities, notes))
}

/// Refuses a model in which nothing fits, and otherwise adds the counts of the source to `totals`.
/// `listed` is the file's number of links, and `sizes` names what sets the sizes of requests.
pub(super) fn completed(
    model: Model,
    (graph, listed): (&Graph, usize),
    paths: &[Vec<Vec<usize>>],
    sizes: &str,
    totals: [(&'static str, f64); 2],
    mut notes: Vec<String>,
) -> Built<Imported> {
    if count_misfits(&model) == model.requests().len() {
        return Err(if paths.iter().all(Vec::is_empty) {
            format!(
                "no demand has a path; check the links' capacities and {}, or give {} or {}",
                option("max-hops"),
                option("duplex"),
                option("undirected")
            )
        } else {
            format!("no request fits on any of its paths; check {sizes}")
        });
    }
    notes.extend(idle_links(model.pools(), paths));
    let counts =
        [("nodes", graph.nodes.len()), ("links", listed), ("demands", graph.demands.len())]
            .map(|(name, count)| (name, count as f64));
    Ok(Imported::new(model, counts.into_iter().chain(totals), notes))
}

/// The nodes' names, made distinct, from which links and demands without a name get theirs.
pub(super) struct Names(Vec<String>);

impl Names {
    pub fn new(graph: &Graph) -> Self {
        let mut unique = UniqueNames::default();
        Self(graph.nodes.iter().map(|node| unique.name(&node.name)).collect())
    }

    fn named(&self, name: &Option<String>, [from, to]: [usize; 2], joint: &str) -> String {
        name.clone().unwrap_or_else(|| format!("{}{joint}{}", self.0[from], self.0[to]))
    }

    pub fn demand(&self, demand: &Demand) -> String {
        self.named(&demand.name, demand.ends, " > ")
    }

    /// A pool for each link, which `new` makes from its name and capacity.
    pub fn pools(
        &self,
        graph: &Graph,
        capacities: &[u64],
        new: fn(String, u64) -> Pool,
    ) -> Vec<Pool> {
        let mut unique = UniqueNames::default();
        let pool = |(link, &capacity): (&Link, &u64)| {
            let joint = if link.directed == Some(true) { " > " } else { " - " };
            let mut pool = new(unique.name(&self.named(&link.name, link.ends, joint)), capacity);
            let [from, to] =
                link.ends.map(|end| Some(Node::new(&self.0[end], graph.nodes[end].position?)));
            pool.ends = from.zip(to).map(|ends| Box::new(ends.into()));
            pool
        };
        graph.links.iter().zip(capacities).map(pool).collect()
    }
}

/// The names of the links' attributes or columns that have no use, if there are any.
fn unread(graph: &Graph) -> Option<Vec<&String>> {
    let names =
        graph.link_attributes.iter().filter(|attribute| !attribute.1).map(|attribute| attribute.0);
    Some(names.collect::<Vec<_>>()).filter(|names| !names.is_empty())
}

/// A note on the links that have capacity but are on no path.
fn idle_links(pools: &[Pool], paths: &[Vec<Vec<usize>>]) -> Option<String> {
    let mut used = vec![false; pools.len()];
    paths.iter().flatten().flatten().for_each(|&link| used[link] = true);
    let idle = pools.iter().zip(used).filter(|(pool, used)| !used && pool.capacity != Some(0));
    let names: Vec<&String> = idle.map(|(pool, _)| &pool.name).collect();
    let (count, first) = (names.len(), &names[..names.len().min(MOST_NAMED)]);
    (count > 0)
        .then(|| format!("{count} of the {} pools are on no path, such as {first:?}.", pools.len()))
}

fn check(graph: &Graph, options: &NetworkOptions) -> Built<()> {
    for (flag, value) in [
        (option("load"), options.load),
        (option("capacity"), options.capacity),
        (option("unit"), options.unit),
    ] {
        if let Some(value) = value.filter(|value| !(*value > 0. && value.is_finite())) {
            return Err(format!("{flag} is {value}; give a number above 0"));
        }
    }
    let without_capacity = graph.links.iter().filter(|link| link.capacity.is_none()).count();
    let (links, synthetic) = (graph.links.len(), options.demand_rule.is_some());
    let unread = unread(graph).map_or(String::new(), |names| format!(", among {names:?}"));
    check_flags([
        (links == 0, "it has no links; check that it is a network".into()),
        (
            without_capacity > 0 && options.capacity.is_none(),
            format!(
                "{without_capacity} of its {links} links have no capacity; give one with {}, or name the attribute with {}{unread}",
                option("capacity").with("N"),
                option("capacity-from")
            ),
        ),
        (
            without_capacity == links && options.capacity_from.is_some(),
            format!(
                "no link has {:?}; check {}{unread}",
                options.capacity_from.as_deref().unwrap_or_default(),
                option("capacity-from")
            ),
        ),
        (
            graph.demands.is_empty() && !synthetic,
            format!(
                "it has no demands; give them with {}, or make them up with {} and {}",
                option("demands").with("FILE"),
                option("demand-rule").with("uniform"),
                option("load").with("0.8")
            ),
        ),
        (
            synthetic && options.load.is_none() && options.optical.is_none(),
            format!("made-up demands have no size; give one with {}, such as 0.8", option("load")),
        ),
        (
            options.duplex && options.directed.is_some(),
            format!(
                "{} settles the directions; leave out {} and {}",
                option("duplex"),
                option("directed"),
                option("undirected")
            ),
        ),
        (
            options.pairs.is_some() && !synthetic,
            format!("{} needs {}", option("pairs"), option("demand-rule")),
        ),
        (
            options.paths.is_some_and(|paths| !(1..=MOST_PATHS).contains(&paths)),
            format!("give {} from 1 to {MOST_PATHS}", option("paths")),
        ),
    ])
}

/// Names at once every fault whose condition holds.
pub(super) fn check_flags(faults: impl IntoIterator<Item = (bool, String)>) -> Built<()> {
    let faults: Vec<String> =
        faults.into_iter().filter(|fault| fault.0).map(|fault| fault.1).collect();
    if faults.is_empty() { Ok(()) } else { Err(faults.join(". Also, ")) }
}

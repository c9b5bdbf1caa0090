//! What the file and the options make of the links: their directions, capacities and lengths.

use std::collections::HashMap;

use indexmap::IndexMap;
use lossnet::option;

use super::attributes::LENGTHS;
use super::graph::{Built, Graph, Link};
use super::options::NetworkOptions;
use crate::table::key;

/// Lengths are made whole numbers up to this, so that their sums compare exactly.
const LONGEST: f64 = 1e12;
/// In km.
const EARTH_RADIUS: f64 = 6371.;

/// Says of each link whether it is one-way. Where the file does not, links are shared by both
/// directions unless all of them come in opposite pairs.
pub(super) fn settle_directions(graph: &mut Graph, options: &NetworkOptions) {
    let mut counts: HashMap<[usize; 2], usize> = HashMap::new();
    graph.links.iter().for_each(|link| *counts.entry(link.ends).or_default() += 1);
    let opposites = |[from, to]: [usize; 2]| counts.get(&[to, from]).copied().unwrap_or(0);
    let paired = counts.iter().all(|(&ends, &count)| opposites(ends) == count);
    let stated = graph.links.iter().all(|link| link.directed.is_some());
    for link in &mut graph.links {
        // With `--duplex`, a link that the file also gives the other way round is half of one.
        let half = options.duplex && link.directed != Some(false) && opposites(link.ends) > 0;
        let usual = if options.duplex { half } else { link.directed.unwrap_or(paired) };
        link.directed = Some(options.directed.unwrap_or(usual));
    }
    let is_shared = |link: &&Link| link.directed == Some(false);
    let (links, shared) = (graph.links.len(), graph.links.iter().filter(is_shared).count());
    let is_opposed = |link: &&Link| link.ends[0] != link.ends[1] && opposites(link.ends) > 0;
    let opposed = graph.links.iter().filter(is_shared).filter(is_opposed).count();
    let duplex = format!("{} gives a link its capacity in each direction", option("duplex"));
    graph.notes.push(match (shared, stated || options.directed.is_some()) {
        (1.., _) if options.duplex => format!(
            "{shared} of the {links} links are made two one-way pools, each of the full capacity."
        ),
        (0, false) => format!(
            "Links come in opposite pairs, so each is taken as one-way; {} changes that.",
            option("undirected")
        ),
        (0, true) if paired => "Each link is one-way, and has one the other way.".into(),
        (0, true) => format!("Each link is one-way, from its source to its target; {duplex}."),
        _ if shared < links => format!(
            "{shared} of the {links} links are shared by both directions, and the rest are one-way."
        ),
        (_, true) => format!("Each link's capacity is shared by both directions; {duplex}."),
        (_, false) => format!(
            "Each link's capacity is shared by both directions; {duplex}, and {} makes it one-way.",
            option("directed")
        ),
    });
    graph.notes.extend((opposed > 0).then(|| {
        format!("{opposed} links are also listed the other way round, and their capacities add up; if each row is one direction, give {}.", option("directed"))
    }));
    if options.duplex {
        split(graph);
    }
}

/// Makes each shared link two one-way links.
fn split(graph: &mut Graph) {
    let (old, mut places) = (std::mem::take(&mut graph.links), Vec::new());
    for link in &old {
        places.push(graph.links.len());
        let ([from, to], shared) = (link.ends, link.directed == Some(false));
        for ends in [[from, to], [to, from]].into_iter().take(1 + usize::from(shared)) {
            let [from, to] = ends.map(|end| &graph.nodes[end].name);
            let name = link
                .name
                .as_ref()
                .map(|name| if shared { format!("{name} {from} > {to}") } else { name.clone() });
            graph.links.push(Link { name, ends, directed: Some(true), ..*link });
        }
    }
    for demand in &mut graph.demands {
        for path in &mut demand.paths {
            // A file may list a path from either end.
            if path.first().is_some_and(|&link| !old[link].ends.contains(&demand.ends[0])) {
                path.reverse();
            }
            let mut node = demand.ends[0];
            for link in path {
                let backwards = old[*link].directed == Some(false) && old[*link].ends[0] != node;
                *link = places[*link] + usize::from(backwards);
                node = graph.links[*link].ends[1];
            }
        }
    }
}

/// Keeps one of each two links that are listed in opposite directions.
pub(super) fn join_opposites(graph: &mut Graph) {
    let (mut unmatched, mut places) = (HashMap::<[usize; 2], Vec<usize>>::new(), Vec::new());
    for link in std::mem::take(&mut graph.links) {
        let [from, to] = link.ends;
        let opposite = unmatched
            .get_mut(&[to, from])
            .filter(|_| link.directed != Some(false))
            .and_then(Vec::pop);
        places.push(opposite.unwrap_or(graph.links.len()));
        if opposite.is_none() {
            unmatched.entry(link.ends).or_default().push(graph.links.len());
            graph.links.push(link);
        }
    }
    let paths = graph.demands.iter_mut().flat_map(|demand| &mut demand.paths);
    paths.flatten().for_each(|link| *link = places[*link]);
    let joined = places.len() - graph.links.len();
    graph.notes.extend((joined > 0).then(|| {
        format!("{joined} links are listed in both directions. Each is taken once, as it is first listed.")
    }));
}

/// Makes parallel links one, with the sum of their `capacities` and the least of their weights.
pub(super) fn bundle(graph: &mut Graph, capacities: &mut Vec<u64>) {
    let mut bundles: IndexMap<([usize; 2], Option<bool>), (Link, u64)> = IndexMap::new();
    let mut places = Vec::new();
    for (link, &units) in graph.links.iter().zip(&*capacities) {
        let mut ends = link.ends;
        if link.directed == Some(false) {
            ends.sort_unstable();
        }
        let entry = bundles.entry((ends, link.directed));
        places.push(entry.index());
        entry
            .and_modify(|(bundle, sum)| {
                bundle.weight = bundle.weight.into_iter().chain(link.weight).reduce(f64::min);
                (bundle.name, *sum) = (None, sum.saturating_add(units));
            })
            .or_insert((link.clone(), units));
    }
    let (links, pools) = (graph.links.len(), bundles.len());
    graph.notes.push(format!("Parallel links are bundled, so {links} make {pools} pools."));
    (graph.links, *capacities) = bundles.into_values().unzip();
    for demand in &mut graph.demands {
        demand.paths.iter_mut().flatten().for_each(|link| *link = places[*link]);
        demand.paths =
            indexmap::IndexSet::<_>::from_iter(demand.paths.drain(..)).into_iter().collect();
    }
}

/// Each link's capacity in whole units, rounded down.
pub(super) fn capacities(
    graph: &Graph,
    options: &NetworkOptions,
    unit: f64,
    notes: &mut Vec<String>,
) -> Built<Vec<u64>> {
    let exact: Vec<f64> = graph
        .links
        .iter()
        .map(|link| link.capacity.or(options.capacity).unwrap_or(0.) / unit)
        .collect();
    // The small factor keeps a quotient such as 0.3 / 0.1 from rounding down to 2.
    let whole: Vec<u64> = exact.iter().map(|units| (units * (1. + 1e-14)) as u64).collect();
    if let Some(capacity) = options.capacity {
        let without_capacity = graph.links.iter().filter(|link| link.capacity.is_none()).count();
        notes.push(format!(
            "{} goes to the {without_capacity} of {} links that have none in the file.",
            option("capacity").with(capacity),
            exact.len()
        ));
    }
    let cut: Vec<(&f64, &u64)> = exact
        .iter()
        .zip(&whole)
        .filter(|(exact, whole)| **exact > **whole as f64 * (1. + 1e-12))
        .collect();
    if let Some((units, _)) = cut.iter().find(|link| *link.1 == 0) {
        return Err(format!(
            "a link of capacity {} would have no whole unit; give a smaller {} than {unit}",
            *units * unit,
            option("unit")
        ));
    }
    notes.extend(
        (!cut.is_empty())
            .then(|| format!("{} capacities are rounded down to whole units.", cut.len())),
    );
    Ok(whole)
}

/// Each link's length for the search of paths: 1, or else in proportion to its `weight`.
pub(super) fn lengths(
    graph: &Graph,
    weight: Option<&str>,
    notes: &mut Vec<String>,
) -> Built<Vec<u64>> {
    let Some(name) = weight.filter(|name| key(name) != "hops") else {
        return Ok(vec![1; graph.links.len()]);
    };
    let weights = weights(graph, name, &format!("check {}", option("weight")), notes)?;
    let most = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    Ok(weights.iter().map(|weight| (weight / most * LONGEST) as u64 + 1).collect())
}

/// Each link's attribute `name`. A length that no link has is taken from the nodes' coordinates.
pub(super) fn weights(
    graph: &Graph,
    name: &str,
    cure: &str,
    notes: &mut Vec<String>,
) -> Built<Vec<f64>> {
    let mut weights: Vec<Option<f64>> = graph.links.iter().map(|link| link.weight).collect();
    if weights.iter().all(Option::is_none) && LENGTHS.contains(&key(name).as_str()) {
        let on_globe = |[x, y]: [f64; 2]| x.abs() <= 180. && y.abs() <= 90.;
        let globe = graph.nodes.iter().filter_map(|node| node.position).all(on_globe);
        let distance = |link: &Link| {
            let [a, b] = link.ends.map(|end| graph.nodes[end].position);
            Some(if globe { great_circle(a?, b?) } else { (a?[0] - b?[0]).hypot(a?[1] - b?[1]) })
        };
        weights = graph.links.iter().map(distance).collect();
        let how = if globe { "as longitudes and latitudes" } else { "on a plane" };
        notes.push(format!(
            "Links have no {name:?}, so it is taken from their nodes' coordinates, {how}."
        ));
    }
    let missing = weights.iter().filter(|weight| weight.is_none()).count();
    if missing > 0 {
        let (links, known) = (weights.len(), Vec::from_iter(graph.link_attributes.keys()));
        return Err(format!(
            "{missing} of its {links} links have no {name:?}, among {known:?}; {cure}"
        ));
    }
    Ok(weights.into_iter().flatten().collect())
}

/// The km between two places, by the haversine formula.
fn great_circle(a: [f64; 2], b: [f64; 2]) -> f64 {
    let [[east_a, north_a], [east_b, north_b]] = [a, b].map(|place| place.map(f64::to_radians));
    let haversine = |angle: f64| (angle / 2.).sin().powi(2);
    let sum =
        haversine(north_b - north_a) + north_a.cos() * north_b.cos() * haversine(east_b - east_a);
    2. * EARTH_RADIUS * sum.sqrt().min(1.).asin()
}

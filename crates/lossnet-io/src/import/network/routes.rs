//! Each demand's patterns, as lists of links.

use lossnet::option;
use rayon::prelude::*;

use super::disjoint::disjoint_paths;
use super::graph::{Built, Demand, Graph};
use super::options::{Disjoint, NetworkOptions};
use super::paths::{Arc, Router};
use crate::import::imported::{MOST_PATTERNS, MOST_USES};

const DEFAULT_PATHS: usize = 3;
/// The demands that are routed first, to estimate the size of the model.
const SIZE_SAMPLE: usize = 50;
/// The most ways to choose among the parallel links of one path that are all made patterns.
const MOST_CHOICES: usize = 32;

/// What makes a path short.
pub(super) struct Measure {
    /// Of each link, and above 0.
    pub lengths: Vec<u64>,
    /// As in "paths of fewest hops".
    pub name: String,
}

/// The ways to take one link at each hop. If those are too many, it gives a few that can still fill
/// every link: it lines up each hop's links by their shares of its capacity, and cuts across.
fn choices(hops: &[&[usize]], capacities: &[u64]) -> Vec<Vec<usize>> {
    if hops.iter().fold(1usize, |count, links| count.saturating_mul(links.len())) <= MOST_CHOICES {
        return hops.iter().fold(vec![Vec::new()], |paths, links| {
            let longer =
                |path: Vec<usize>| links.iter().map(move |&link| [&path[..], &[link]].concat());
            paths.into_iter().flat_map(longer).collect()
        });
    }
    let shares = |links: &&[usize]| -> Vec<f64> {
        let total: f64 = links.iter().map(|&link| capacities[link] as f64).sum();
        let sums = links
            .iter()
            .scan(0., |sum, &link| Some(std::mem::replace(sum, *sum + capacities[link] as f64)));
        sums.map(|before| before / total).collect()
    };
    let starts: Vec<Vec<f64>> = hops.iter().map(shares).collect();
    let mut cuts = starts.concat();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let across = |cut: &f64| {
        let at_cut = |(links, starts): (&&[usize], &Vec<f64>)| {
            links[starts.partition_point(|start| start <= cut) - 1]
        };
        hops.iter().zip(&starts).map(at_cut).collect()
    };
    cuts.iter().map(across).collect()
}

/// The paths that each demand's file admits, or else the shortest. None has a link of capacity 0.
/// Each demand will make up to `classes` request types.
pub(super) fn routes(
    graph: &Graph,
    capacities: &[u64],
    options: &NetworkOptions,
    (measure, classes): (&Measure, usize),
    notes: &mut Vec<String>,
) -> Built<Vec<Vec<Vec<usize>>>> {
    let (lengths, mut arcs) = (&measure.lengths, Vec::new());
    for (link, described) in graph.links.iter().enumerate().filter(|link| capacities[link.0] > 0) {
        let ([from, to], length) = (described.ends, lengths[link]);
        arcs.push(Arc { link, ends: [from, to], length });
        arcs.extend((described.directed == Some(false)).then_some(Arc {
            link,
            ends: [to, from],
            length,
        }));
    }
    let (router, count) =
        (Router::new(graph.nodes.len(), &arcs), options.paths.unwrap_or(DEFAULT_PATHS));
    let route = |demand: &Demand| {
        let most_hops =
            demand.most_hops.into_iter().chain(options.most_hops).min().unwrap_or(usize::MAX);
        let shortest = |count| {
            let paths =
                router.shortest(demand.ends, count, most_hops).into_iter().flat_map(|path| {
                    let hops: Vec<&[usize]> =
                        path.iter().map(|&hop| &router.hops[hop].links[..]).collect();
                    choices(&hops, capacities)
                });
            paths.collect::<Vec<_>>()
        };
        let mut paths = match options.disjoint {
            _ if !demand.paths.is_empty() => demand.paths.clone(),
            Some(kind) => disjoint_paths(graph.nodes.len(), &arcs, demand.ends, count, kind),
            None => return shortest(count),
        };
        paths.retain(|path| {
            path.len() <= most_hops && path.iter().all(|&link| capacities[link] > 0)
        });
        paths.sort_by_key(|path| path.iter().map(|&link| lengths[link]).sum::<u64>());
        if demand.paths.is_empty() && paths.is_empty() {
            paths.extend(shortest(1).into_iter().take(1));
        } else if let Some(kind) = options.disjoint.filter(|_| !demand.paths.is_empty()) {
            keep_disjoint(&mut paths, graph, demand, kind);
        }
        paths.truncate(options.paths.unwrap_or(usize::MAX));
        paths
    };
    let check_size = |paths: &[Vec<Vec<usize>>]| {
        let whole = |count: usize| count * classes * graph.demands.len() / paths.len().max(1);
        let (patterns, uses) = (
            whole(paths.iter().map(Vec::len).sum()),
            whole(paths.iter().flatten().map(Vec::len).sum()),
        );
        if patterns <= MOST_PATTERNS && uses <= MOST_USES {
            return Ok(());
        }
        Err(format!(
            "about {patterns} patterns with {uses} hops are past the limit of {MOST_PATTERNS} and {MOST_USES}; give fewer {}, {} or classes",
            option("paths"),
            option("pairs")
        ))
    };
    // A sample refuses a job that is far too large before the work, not after it.
    check_size(
        &graph
            .demands
            .par_iter()
            .step_by(graph.demands.len() / SIZE_SAMPLE + 1)
            .map(route)
            .collect::<Vec<_>>(),
    )?;
    let paths: Vec<_> = graph.demands.par_iter().map(route).collect();
    check_size(&paths)?;
    describe(graph, capacities, options, &measure.name, &paths, notes);
    Ok(paths)
}

/// Keeps each of a file's admissible paths that shares nothing with a shorter one that is kept.
fn keep_disjoint(paths: &mut Vec<Vec<usize>>, graph: &Graph, demand: &Demand, kind: Disjoint) {
    let (mut links, mut nodes) = (Vec::new(), Vec::new());
    paths.retain(|path| {
        let ends = path.iter().flat_map(|&link| graph.links[link].ends);
        let inner: Vec<usize> =
            ends.filter(|node| kind == Disjoint::Nodes && !demand.ends.contains(node)).collect();
        let apart = !path.iter().any(|link| links.contains(link))
            && !inner.iter().any(|node| nodes.contains(node));
        if apart {
            links.extend(path.iter().copied());
            nodes.extend(inner);
        }
        apart
    });
}

fn describe(
    graph: &Graph,
    capacities: &[u64],
    options: &NetworkOptions,
    measure: &str,
    paths: &[Vec<Vec<usize>>],
    notes: &mut Vec<String>,
) {
    let listed = graph.demands.iter().filter(|demand| !demand.paths.is_empty()).count();
    notes.extend(
        (listed > 0).then(|| format!("The file's admissible paths serve {listed} of the demands.")),
    );
    let apart = match options.disjoint {
        Some(Disjoint::Links) => " that share no link",
        Some(Disjoint::Nodes) => " that share no node",
        None => "",
    };
    let (count, searched) = (options.paths.unwrap_or(DEFAULT_PATHS), paths.len() - listed);
    notes.extend((searched > 0).then(|| {
        format!("Up to {count} paths of {measure}{apart} serve {searched} of the demands; {} sets how many.", option("paths"))
    }));
    let parallel = graph
        .demands
        .iter()
        .zip(paths)
        .any(|(demand, paths)| demand.paths.is_empty() && paths.len() > count);
    notes.extend(parallel.then(|| {
        format!("Parallel links count as one step of a path, and each has patterns of its own; {} makes them one pool.", option("bundle"))
    }));
    let unroutable = paths.iter().filter(|paths| paths.is_empty()).count();
    notes.extend((unroutable > 0).then(|| {
        format!("There is no path within the limits for {unroutable} of the demands. Those stay in the model, and are always blocked.")
    }));
    let down = capacities.iter().filter(|&&units| units == 0).count();
    notes.extend(
        (down > 0)
            .then(|| format!("{down} links have a capacity of 0, and no path goes through them.")),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_choices_among_many_parallel_links_can_fill_them_all() {
        // Two hops of six links, where the second hop's first link is as large as the first hop's first three.
        let capacities = [10, 10, 10, 10, 10, 10, 30, 6, 6, 6, 6, 6];
        let found = choices(&[&[0, 1, 2, 3, 4, 5], &[6, 7, 8, 9, 10, 11]], &capacities);
        let expected =
            [[0, 6], [1, 6], [2, 6], [3, 7], [3, 8], [4, 8], [4, 9], [4, 10], [5, 10], [5, 11]];
        assert_eq!(found, expected);
    }
}

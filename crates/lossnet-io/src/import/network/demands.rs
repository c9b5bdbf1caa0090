//! The demands that become request types: the file's, or made-up ones.

use lossnet::option;

use super::graph::{Built, Demand, Graph};
use super::options::DemandRule;
use crate::import::imported::MOST_PATTERNS;

/// 2^32 over the golden ratio. Its multiples scatter evenly, with no need for a seed.
const GOLDEN_RATIO_HASH: usize = 0x9e37_79b9;

/// Leaves out demands that use no link, and puts the rest in the measure of the capacities.
pub(super) fn tidy(graph: &mut Graph) {
    let local: Vec<Demand> =
        graph.demands.extract_if(.., |demand| demand.ends[0] == demand.ends[1]).collect();
    graph.notes.extend((!local.is_empty()).then(|| {
        let total: f64 = local.iter().map(|demand| demand.value).sum();
        format!(
            "{} demands from a node to itself, of {total} in all, use no link and are left out.",
            local.len()
        )
    }));
    if let Some(factor) = graph
        .demand_measure
        .zip(graph.capacity_measure)
        .map(|(a, b)| a / b)
        .filter(|&factor| factor != 1.)
    {
        graph.demands.iter_mut().for_each(|demand| demand.value *= factor);
        graph.notes.push(format!(
            "Demands are multiplied by {factor}, to be in the unit that the capacities' name gives."
        ));
    }
    let multiples = graph.demands.iter().filter(|demand| demand.routing_unit.is_some()).count();
    graph.notes.extend((multiples > 0).then(|| {
        format!("{multiples} demands count in a routing unit other than 1, which is the bandwidth of each of their requests.")
    }));
}

/// Makes up demands between `pairs` pairs of nodes, or all of them. `ordered` counts a pair once in
/// each direction.
pub(super) fn synthetic(
    graph: &Graph,
    rule: DemandRule,
    pairs: Option<usize>,
    ordered: bool,
    capacities: &[u64],
) -> Built<Vec<Demand>> {
    let nodes = graph.nodes.len();
    let all = nodes * (nodes - 1) / if ordered { 1 } else { 2 };
    let wanted = pairs.unwrap_or(all).min(all);
    if wanted > MOST_PATTERNS {
        return Err(format!(
            "{wanted} pairs of nodes are past the limit of {MOST_PATTERNS} patterns; take fewer with {}",
            option("pairs")
        ));
    }
    let mut weights = vec![0.; nodes];
    graph
        .links
        .iter()
        .zip(capacities)
        .for_each(|(link, &units)| link.ends.iter().for_each(|&end| weights[end] += units as f64));
    // Pair k joins a node to the one k / nodes + 1 places after it, which lists each pair once.
    let pair = |k: usize| [k % nodes, (k % nodes + k / nodes + 1) % nodes];
    let chosen = (0..wanted).map(|k| (k * all / wanted, (k + 1) * all / wanted, k));
    // One pair is taken from each of `wanted` equal ranges, at a scattered offset: equal strides
    // alone could keep landing on the same few nodes.
    let mut ends: Vec<[usize; 2]> = chosen
        .map(|(low, high, k)| pair(low + k.wrapping_mul(GOLDEN_RATIO_HASH) % (high - low)))
        .collect();
    ends.iter_mut().filter(|_| !ordered).for_each(|ends| ends.sort_unstable());
    ends.sort_unstable();
    let value = |[from, to]: [usize; 2]| {
        if rule == DemandRule::Gravity { weights[from] * weights[to] } else { 1. }
    };
    Ok(ends
        .into_iter()
        .map(|ends| Demand { ends, value: value(ends), ..Demand::default() })
        .collect())
}

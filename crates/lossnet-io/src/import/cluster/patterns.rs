//! The ways to spread a job over the kinds of machine.

use indexmap::IndexSet;

use super::kinds::Kind;
use super::matching::Shape;
use super::width::part_of;

/// The most ways to mix kinds that one shape gets.
const MOST_MIXES: usize = 64;

/// What a job takes on each machine, and how many machines of which kinds it takes.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Spread {
    pub needs: Vec<u128>,
    pub machines: Vec<(usize, u64)>,
}

/// The spreads of a shape, those on one kind first, and whether they are all that there are.
pub(super) fn spreads(kinds: &[Kind], shape: &Shape) -> (IndexSet<Spread>, bool) {
    let accepts = |(offered, wanted): (&Vec<String>, &Vec<String>)| {
        wanted.is_empty() || wanted.iter().any(|value| offered.contains(value))
    };
    let labelled: Vec<usize> = (0..kinds.len())
        .filter(|&k| kinds[k].has.labels.iter().zip(&shape.labels).all(accepts))
        .collect();
    let fewest = |&k: &usize| {
        let mut on_each = shape.needs.iter().zip(&kinds[k].has.needs).filter(|need| *need.0 > 0);
        on_each.try_fold(1, |most: u64, (need, &has)| {
            Some(most.max(u64::try_from((has > 0).then(|| need.div_ceil(has))?).ok()?))
        })
    };
    // A job that may be spread stays on one machine if any can hold it.
    let mut widths: IndexSet<u64> = shape
        .nodes
        .map_or_else(|| labelled.iter().filter_map(fewest).collect(), |nodes| [nodes].into());
    widths.sort();
    widths.truncate(if widths.contains(&1) { 1 } else { MOST_MIXES });
    let (mut alone, mut mixed, mut is_all) = (IndexSet::new(), Vec::new(), true);
    for nodes in widths {
        let needs: Vec<u128> = shape
            .needs
            .iter()
            .map(|&need| if shape.nodes.is_some() { need } else { part_of(need, nodes) })
            .collect();
        let suits =
            |&k: &usize| needs.iter().zip(&kinds[k].has.needs).all(|(need, has)| need <= has);
        let counts: Vec<(usize, u64)> =
            labelled.iter().copied().filter(suits).map(|k| (k, kinds[k].machines.count)).collect();
        let mut mixes = Vec::new();
        if nodes > 1 && !list_mixes(&counts, nodes, &mut Vec::new(), &mut mixes) {
            (mixes, is_all) = (some_mixes(&counts, nodes), false);
        }
        let spread = |machines| Spread { needs: needs.clone(), machines };
        // A kind that has too few machines stays in, since `size` may buy more.

        alone.extend(counts.iter().map(|kind| spread(vec![(kind.0, nodes)])));
        mixed.extend(mixes.into_iter().map(spread));
    }
    alone.extend(mixed);
    (alone, is_all)
}

/// Lists each way to take `nodes` more machines from kinds with these counts. Returns false if there are too many.
fn list_mixes(
    counts: &[(usize, u64)],
    nodes: u64,
    taken: &mut Vec<(usize, u64)>,
    found: &mut Vec<Vec<(usize, u64)>>,
) -> bool {
    if nodes == 0 {
        found.push(taken.clone());
        return found.len() <= MOST_MIXES;
    }
    let mut rest: u64 = counts.iter().map(|kind| kind.1).sum();
    counts.iter().enumerate().all(|(place, &(kind, count))| {
        rest -= count;
        (nodes.saturating_sub(rest).max(1)..=count.min(nodes)).rev().all(|own| {
            taken.push((kind, own));
            let is_within_limit = list_mixes(&counts[place + 1..], nodes - own, taken, found);
            taken.pop();
            is_within_limit
        })
    })
}

/// A few mixes that reach every kind. Each goes round the kinds from one of them, and takes up to all,
/// a half or a quarter of the job from each in turn.
fn some_mixes(counts: &[(usize, u64)], nodes: u64) -> Vec<Vec<(usize, u64)>> {
    let mix = |first: usize, most: u64| {
        let (mut left, mut taken) = (nodes, vec![0; counts.len()]);
        for most in [most, nodes] {
            for place in (first..counts.len()).chain(0..first) {
                let more = left.min(most).min(counts[place].1 - taken[place]);
                (taken[place], left) = (taken[place] + more, left - more);
            }
        }
        counts.iter().map(|kind| kind.0).zip(taken).filter(|kind| kind.1 > 0).collect()
    };
    [1, 2, 4]
        .into_iter()
        .flat_map(|parts| (0..counts.len()).map(move |first| mix(first, nodes.div_ceil(parts))))
        .collect()
}

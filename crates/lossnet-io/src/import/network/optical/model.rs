//! From a graph and a plan to a model with spectrum.
//!
//! On a path whose modulation has m bits a symbol, a request takes
//!
//! ```text
//! ⌈bit rate / (slot width × m)⌉ + guard slots
//! ```

use lossnet::{Distribution, Model, Pattern, Pool, Request, option};

use super::plan::Plan;
use crate::import::imported::Imported;
use crate::import::network::attributes::kilometres_in;
use crate::import::network::build::{Names, check_flags, completed, prepare};
use crate::import::network::graph::{Built, Graph};
use crate::import::network::links;
use crate::import::network::optical_options::PathOrder;
use crate::import::network::options::{DemandRule, NetworkOptions};
use crate::import::network::routes::{Measure, routes};
use crate::names::UniqueNames;

/// Lengths are compared in whole metres. With a link of at most this many km, those of a path stay
/// below the weight of one hop.
const LONGEST_LINK: f64 = 1e6;
const HOP_OVER_METRES: u64 = 1 << 44;
const METRE_OVER_HOPS: u64 = 1 << 16;

/// A path, with the bits a symbol of its modulation.
type Lightpath = (Vec<usize>, f64);

/// Neighbouring sizes, with their shares, that take the same slots as each other on every path.
type Sizes<'a> = &'a [(f64, f64)];

pub(in crate::import::network) fn build(mut graph: Graph, plan: &Plan) -> Built<Imported> {
    let made_up = graph.demands.is_empty().then_some(DemandRule::Uniform);
    let options = &NetworkOptions {
        demand_rule: plan.network.demand_rule.or(made_up),
        ..plan.network.clone()
    };
    check(&graph, plan, options)?;
    let listed = graph.links.len();
    if let Some(slots) = plan.slots {
        let replaced = graph.links.iter().any(|link| link.capacity.is_some());
        graph.notes.retain(|note| !note.starts_with("Capacities are from"));
        graph.notes.push(match replaced {
            true => format!(
                "Every link has {slots} slots, in place of the file's capacities; {} takes those.",
                option("capacity-from")
            ),
            false => format!("Every link has {slots} slots."),
        });
        graph.links.iter_mut().for_each(|link| link.capacity = Some(slots as f64));
    }
    settle_lengths(&mut graph, plan)?;
    if plan.joins_directions {
        links::join_opposites(&mut graph);
    }
    // Demands are erlangs and capacities are slots, whatever their columns are called.
    graph.demand_measure = None;
    let options = &NetworkOptions {
        capacity: options.capacity.filter(|_| plan.slots.is_none()),
        ..options.clone()
    };
    let (capacities, mut notes) = prepare(&mut graph, options)?;
    notes.extend(plan.notes.iter().cloned());
    let paths = lightpaths(&graph, &capacities, plan, options, &mut notes)?;

    let total = graph.demands.iter().fold(0., |total, demand| total + demand.value);
    if total <= 0. {
        return Err(
            "no demand has any traffic; check the demands, and that there are two nodes".into()
        );
    }
    let stated = plan.erlangs.unwrap_or(total);
    let holding = plan.cutoff.map_or(1., Distribution::truncated_mean);
    let law = plan.cutoff.map(|cutoff| Distribution::Truncated { cutoff }).unwrap_or_default();
    let names = Names::new(&graph);
    let pools: Vec<Pool> = names.pools(&graph, &capacities, Pool::spectrum);
    let (mut unique, mut requests) = (UniqueNames::default(), Vec::new());
    for (demand, paths) in graph.demands.iter().zip(&paths) {
        for sizes in merged(plan, paths.iter().map(|path| path.1)) {
            let pattern = |(links, bits): &Lightpath| {
                let width = plan.width(sizes[0].0, *bits);
                Pattern::new(links.iter().map(|&link| (&pools[link].name, width)), holding)
                    .with_distribution(law.clone())
            };
            let share: f64 = sizes.iter().map(|size| size.1).sum();
            let name =
                unique.name(format!("{} {}", names.demand(demand), label(plan, sizes)).trim());
            let mut request = Request::new(
                name,
                stated * demand.value / total * share,
                paths.iter().map(pattern).collect(),
            );
            request.bandwidth = Some(sizes.iter().map(|(size, own)| size * (own / share)).sum());
            requests.push(request);
        }
    }
    notes.push(describe_requests(plan));
    notes.push(match plan.cutoff {
        Some(cutoff) => format!("A holding time of {cutoff} means or more is drawn again, so the stated {stated} erlangs are a true load of {:.1}, or {holding:.3} of them.", stated * holding),
        None => format!("The load is {stated} erlangs, with exponential holding times of mean 1."),
    });
    let model = Model::new(pools, requests).map_err(|error| error.to_string())?;
    let paths: Vec<Vec<_>> =
        paths.into_iter().map(|paths| paths.into_iter().map(|path| path.0).collect()).collect();
    let loads = [("stated_erlangs", stated), ("true_erlangs", stated * holding)];
    completed(
        model,
        (&graph, listed),
        &paths,
        &format!("{} and the sizes of the requests", option("slots")),
        loads,
        notes,
    )
}

fn check(graph: &Graph, plan: &Plan, options: &NetworkOptions) -> Built<()> {
    let without =
        graph.links.iter().filter(|link| link.capacity.or(options.capacity).is_none()).count();
    check_flags([
        (
            without > 0,
            format!(
                "{without} of its {} links have no slots; give {}, or name the attribute with {}",
                graph.links.len(),
                option("slots").with("N"),
                option("capacity-from")
            ),
        ),
        (
            options.demand_rule.is_some() && plan.erlangs.is_none(),
            format!(
                "the traffic has no size; give its load with {}, such as 200",
                option("erlangs")
            ),
        ),
    ])
}

/// The paths of each demand that some modulation can span, in order.
fn lightpaths(
    graph: &Graph,
    capacities: &[u64],
    plan: &Plan,
    options: &NetworkOptions,
    notes: &mut Vec<String>,
) -> Built<Vec<Vec<Lightpath>>> {
    let km: Vec<f64> = graph.links.iter().map(|link| link.weight.unwrap_or(0.)).collect();
    let length = |km: &f64| match (km * 1e3).round() as u64 {
        metres if plan.by_length => metres * METRE_OVER_HOPS + 1,
        metres => HOP_OVER_METRES + metres,
    };
    let name = match plan.by_length {
        true => "least km, with ties by hops,",
        false if km.iter().all(|&km| km == 0.) => "fewest hops",
        false => "fewest hops, with ties by km,",
    };
    let measure = Measure { lengths: km.iter().map(length).collect(), name: name.into() };
    let types = merged(
        plan,
        plan.modulations.iter().map(|modulation| modulation.bits).chain(plan.bits(0.)),
    )
    .count();
    let found = routes(graph, capacities, options, (&measure, types), notes)?;

    let (mut too_long, mut cut_off) = (0, 0);
    let modulated = |found: Vec<Vec<usize>>| {
        let count = found.len();
        let bits = |links: &[usize]| plan.bits(links.iter().map(|&link| km[link]).sum());
        let mut paths: Vec<Lightpath> =
            found.into_iter().filter_map(|links| bits(&links).map(|bits| (links, bits))).collect();
        (too_long, cut_off) =
            (too_long + count - paths.len(), cut_off + usize::from(count > 0 && paths.is_empty()));
        if plan.order == PathOrder::Spectrum {
            paths.sort_by(|a, b| (a.0.len() as f64 / a.1).total_cmp(&(b.0.len() as f64 / b.1)));
        }
        paths
    };
    let paths: Vec<_> = found.into_iter().map(modulated).collect();
    if cut_off > 0 && paths.iter().all(Vec::is_empty) {
        return Err(format!(
            "no modulation reaches as far as any path; check {}, and that the lengths are km",
            option("modulations")
        ));
    }
    notes.extend((plan.order == PathOrder::Spectrum && (plan.by_length || !plan.modulations.is_empty())).then(|| {
        format!("They are then put in order of hops over the bits of a symbol, and ties keep their places; {} leaves them.", option("path-order").with("shortest"))
    }));
    notes.extend((too_long > 0).then(|| {
        format!("{too_long} paths are beyond the reach of every modulation, and are left out. That leaves {cut_off} demands with none, which are always blocked.")
    }));
    Ok(paths)
}

/// Makes each link's weight its length in km, unless the file has none and nothing needs them.
fn settle_lengths(graph: &mut Graph, plan: &Plan) -> Built<()> {
    let name = plan.network.weight.as_deref().unwrap_or_default();
    let is_named = plan.network.optical.as_ref().is_some_and(|given| given.length_from.is_some());
    let needed = plan.by_length || is_named || plan.modulations.iter().any(|m| m.reach.is_finite());
    if !needed && graph.links.iter().all(|link| link.weight.is_none()) {
        return Ok(());
    }
    let (cure, mut notes) =
        (format!("give each its km, or name them with {}", option("length-from")), Vec::new());
    let weights = links::weights(graph, name, &cure, &mut notes)?;
    let unit = graph.weight_name.as_deref().map_or(1., |name| kilometres_in(name, &mut notes));
    graph.notes.append(&mut notes);
    for (link, km) in graph.links.iter_mut().zip(weights.iter().map(|weight| weight * unit)) {
        if km > LONGEST_LINK {
            let [from, to] = link.ends.map(|end| &graph.nodes[end].name);
            return Err(format!(
                "the link from {from:?} to {to:?} is {km} km long; give lengths in km"
            ));
        }
        link.weight = Some(km);
    }
    Ok(())
}

/// Groups the sizes that take the same slots as each other at every one of some modulations.
fn merged(plan: &Plan, bits: impl Iterator<Item = f64>) -> impl Iterator<Item = Sizes<'_>> {
    let mut bits: Vec<f64> = bits.collect();
    bits.sort_by(f64::total_cmp);
    bits.dedup();
    plan.sizes.0.chunk_by(move |a, b| {
        bits.iter().all(|&bits| plan.width(a.0, bits) == plan.width(b.0, bits))
    })
}

/// What tells a request type from the others of its demand.
fn label(plan: &Plan, sizes: Sizes) -> String {
    let (low, high) = (sizes[0].0, sizes[sizes.len() - 1].0);
    let range = if low == high { low.to_string() } else { format!("{low}-{high}") };
    match plan.modulations.is_empty() {
        _ if sizes.len() == plan.sizes.0.len() => String::new(),
        true => format!("{range} slot{}", if high == 1. { "" } else { "s" }),
        false => format!("{range} Gb/s"),
    }
}

fn describe_requests(plan: &Plan) -> String {
    let (sizes, guard) = (&plan.sizes.0, plan.guard_slots);
    let (low, high) = (sizes[0].0, sizes[sizes.len() - 1].0);
    let range = if low == high { low.to_string() } else { format!("{low} to {high}") };
    let reaches = plan.modulations.iter().map(|modulation| match modulation.reach.is_finite() {
        true => format!("{} up to {} km", modulation.bits, modulation.reach),
        false => format!("{} at any length", modulation.bits),
    });
    match plan.modulations.is_empty() {
        true => {
            format!("Each request earns 1. Its slots are {range}, and {guard} more as a guard.")
        }
        false => format!(
            "Each request earns 1. It is for {range} Gb/s, in slots of {} GHz and {guard} more as a guard. The bits of a symbol are {}.",
            plan.slot_width,
            reaches.collect::<Vec<_>>().join(", ")
        ),
    }
}

//! The laws of a model's traffic, in the whole-number form that a lane draws from.
//!
//! Every arrival stays for its holding time, served or not. So the course of events does not depend
//! on any decision, and all policies see the same requests with the same holding times. Those times
//! are exponential, so events are drawn from the jump chain, with no queue and no clock.
//!
//! Where a type's routes differ in service rate, a stay passes through *stages*, one for each rate,
//! fastest first. At an event of rate m a level is drawn below m, and every stage faster than the
//! level ends. Each stage then ends at its own rate, and a slower one never before a faster.

use crate::model::Network;

/// Half of the alias method's table: one of equally likely cells, split between two types.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub cut: u64,
    /// Each type with its first stage, or if the demand is narrow with that stage's cut, times 2^32.
    pub types: [(u32, u32); 2],
}

#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// Its rate as a share of its band's, times 2^64.
    pub cut: u64,
    pub rate: f64,
    pub band: u32,
    pub last: bool,
}

/// Rates within a factor of two share a band and are thinned from its top, so the cost of an event
/// does not grow with the number of rates.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub rate: f64,
    pub weight: u64,
    /// Room for its stays, in all but a vanishing share of runs.
    pub room: usize,
}

pub(super) struct Demand {
    /// The total arrival rate, in the unit of the bands' weights.
    pub weight: u64,
    pub cells: Vec<Cell>,
    pub stages: Vec<Stage>,
    pub bands: Vec<Band>,
    /// The stage at whose end each route is released, and one more for no route.
    pub route_stages: Vec<u32>,
    /// Whether all stays have one stage and one band, in which each weighs 2^32.
    pub narrow: bool,
    types: usize,
}

pub(super) const NARROW_WEIGHT: u64 = 1 << 32;
/// Below this load the arrivals' weight would have too few digits.
const LEAST_NARROW: f64 = 1e-4;

fn share_to_cut(share: f64) -> u64 {
    (share * 2f64.powi(64)) as u64
}

impl Demand {
    pub fn new(network: &Network) -> Self {
        let total_rate = network.total_rate();
        let service_rate = |route: usize| 1. / network.routes[route].holding;
        // A type with no route still has a stay, so that the lane needs no case for it.
        let own_rates = |request: usize| {
            let mut rates: Vec<f64> = network.routes_of(request).map(service_rate).collect();
            rates.sort_by(|a, b| b.total_cmp(a));
            rates.dedup();
            if rates.is_empty() || network.rates[request] == 0. { vec![total_rate] } else { rates }
        };
        let rates: Vec<Vec<f64>> = (0..network.request_count()).map(own_rates).collect();
        let mut tops = rates.concat();
        tops.sort_by(|a, b| b.total_cmp(a));
        tops.dedup_by(|rate, top| *rate > *top / 2.);
        let band_of = |rate: f64| tops.partition_point(|&top| top >= rate) - 1;

        let mut loads = vec![0.; tops.len()];
        for (rates, arriving) in rates.iter().zip(&network.rates) {
            rates.iter().zip([f64::INFINITY].iter().chain(rates)).for_each(|(rate, before)| {
                loads[band_of(*rate)] += arriving * (1. / rate - 1. / before);
            });
        }
        let rooms: Vec<f64> =
            loads.iter().map(|load: &f64| load + 8. * load.sqrt() + 32.).collect();
        // The weights sum to at most 2^60 while the bands have room. Thinning undoes their rounding.
        let busiest =
            total_rate + tops.iter().zip(&rooms).map(|(top, room)| top * room).sum::<f64>();
        let mut weight = (total_rate / busiest * 2f64.powi(60)).ceil();
        let narrow = tops.len() == 1
            && rates.iter().all(|own| own.len() == 1)
            && total_rate / tops[0] > LEAST_NARROW;
        if narrow {
            weight = (total_rate / tops[0] * NARROW_WEIGHT as f64).floor();
        }
        let band = |(top, &room): (&f64, &f64)| {
            let own =
                if narrow { NARROW_WEIGHT as f64 } else { (top / total_rate * weight).ceil() };
            Band { rate: own / weight * total_rate, weight: own as u64, room: room as usize }
        };
        let bands: Vec<Band> = tops.iter().zip(&rooms).map(band).collect();

        let (mut stages, mut route_stages, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for (request, rates) in rates.iter().enumerate() {
            let stage_of =
                |route| stages.len() + rates.partition_point(|&rate| rate > service_rate(route));
            route_stages.extend(network.routes_of(request).map(|route| stage_of(route) as u32));
            types.push((request as u32, stages.len() as u32));
            stages.extend(rates.iter().enumerate().map(|(k, &rate)| Stage {
                cut: share_to_cut(rate / bands[band_of(rate)].rate),
                rate,
                band: band_of(rate) as u32,
                last: k + 1 == rates.len(),
            }));
        }
        route_stages.push(0);
        if narrow {
            types.iter_mut().for_each(|own| own.1 = (stages[own.1 as usize].cut >> 32) as u32);
        }
        Self {
            weight: weight as u64,
            narrow,
            types: types.len(),
            cells: alias_table(&types, &network.rates),
            stages,
            bands,
            route_stages,
        }
    }

    /// Whether any stay has several stages.
    pub fn is_staged(&self) -> bool {
        self.stages.len() > self.types
    }
}

/// Vose's construction. The table is ours because a lane draws from it with a single product.
fn alias_table(types: &[(u32, u32)], rates: &[f64]) -> Vec<Cell> {
    let arriving = types.iter().copied().zip(rates.iter().copied()).filter(|own| own.1 > 0.);
    let mean = rates.iter().sum::<f64>() / arriving.clone().count() as f64;
    let (mut light, mut heavy): (Vec<_>, Vec<_>) =
        arriving.map(|(own, rate)| (own, rate / mean)).partition(|own| own.1 < 1.);
    let mut cells = Vec::new();
    while let Some((own, share)) = light.pop().or_else(|| heavy.pop()) {
        let (other, left) = heavy
            .pop_if(|_| share < 1.)
            .map_or((own, None), |(other, more)| (other, Some(more + share - 1.)));
        cells.push(Cell { cut: share_to_cut(share), types: [own, other] });
        if let Some(left) = left {
            if left < 1. { &mut light } else { &mut heavy }.push((other, left));
        }
    }
    cells
}

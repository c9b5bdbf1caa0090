//! The stream of arrivals and departures, which is the same whatever a policy decides.
//!
//! Every arrival gets a ticket and departs in its time, served or not. So all policies see the same
//! requests with the same holding times. Those times are exponential, so the stream is drawn from
//! its jump chain, one event after another, with no queue and no clock.
//!
//! Where a type's routes differ in service rate, its ticket passes through *stages*, one for each
//! rate, fastest first. At an event of rate m a level is drawn below m, and every stage faster than
//! the level ends. Each stage then ends at its own rate, and a slower one never before a faster.

use rand::{Rng, RngExt};
use rand_distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::model::Network;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub ticket: u32,
    code: u32,
}

const ARRIVAL: u32 = 1 << 31;

pub(crate) enum Happening {
    Arrival {
        request: usize,
    },
    /// The ticket's request leaves if its route's stage is below this.
    Departure {
        stages_below: u32,
    },
}

impl Event {
    #[inline]
    pub fn happening(self) -> Happening {
        if self.code & ARRIVAL == 0 {
            Happening::Departure { stages_below: self.code }
        } else {
            Happening::Arrival { request: (self.code ^ ARRIVAL) as usize }
        }
    }
}

#[derive(Clone, Copy)]
struct Stage {
    rate: f64,
    band: usize,
    last: bool,
}

/// The laws of a model's traffic, shared by all replications.
pub(crate) struct Demand {
    pub total_rate: f64,
    /// The stage at whose end each route is released.
    pub route_stages: Vec<u32>,
    /// Room for the tickets that are out at once, in all but a vanishing share of runs.
    pub ticket_room: usize,
    /// The types that arrive, each with its first stage if it has any route.
    types: Vec<(u32, Option<u32>)>,
    chooser: Option<WeightedAliasIndex<f64>>,
    stages: Vec<Stage>,
    /// Rates within a factor of two share a band and are thinned from its top, so the cost of an
    /// event does not grow with the number of rates.
    band_rates: Vec<f64>,
}

impl Demand {
    pub fn new(network: &Network) -> Self {
        let service_rate = |route: usize| 1. / network.routes[route].holding;
        let falling = |routes: std::ops::Range<usize>| {
            let mut rates: Vec<f64> = routes.map(service_rate).collect();
            rates.sort_by(|a, b| b.total_cmp(a));
            rates.dedup();
            rates
        };
        let mut band_rates = falling(0..network.routes.len());
        band_rates.dedup_by(|rate, top| *rate > *top / 2.);

        let (mut stages, mut route_stages, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for request in 0..network.request_count() {
            let (first, rates) = (stages.len(), falling(network.routes_of(request)));
            let stage_of =
                |route| first + rates.partition_point(|&rate| rate > service_rate(route));
            route_stages.extend(network.routes_of(request).map(|route| stage_of(route) as u32));
            stages.extend(rates.iter().enumerate().map(|(k, &rate)| Stage {
                rate,
                band: band_rates.partition_point(|&top| top >= rate) - 1,
                last: k + 1 == rates.len(),
            }));
            if network.rates[request] > 0. {
                types.push((request as u32, (!rates.is_empty()).then_some(first as u32)));
            }
        }
        let weights = types.iter().map(|&(request, _)| network.rates[request as usize]).collect();
        let load = offered_load(network);
        Self {
            total_rate: network.total_rate(),
            route_stages,
            ticket_room: (load + 8. * load.sqrt()) as usize + 32,
            chooser: WeightedAliasIndex::new(weights).ok().filter(|_| types.len() > 1),
            types,
            stages,
            band_rates,
        }
    }
}

/// The mean number of tickets out at once.
pub(crate) fn offered_load(network: &Network) -> f64 {
    (0..network.request_count()).map(|l| network.rates[l] * network.longest_holding(l)).sum()
}

#[derive(Clone, Copy)]
struct Stay {
    ticket: u32,
    stage: u32,
}

/// One replication's stream.
pub(crate) struct Traffic {
    rng: Xoshiro256PlusPlus,
    bands: Vec<Vec<Stay>>,
    returned: Vec<u32>,
    /// One more than the highest ticket given out.
    pub tickets: u32,
    /// Arrivals of each type since this was last cleared.
    pub offered: Vec<u64>,
}

impl Traffic {
    pub fn new(demand: &Demand, network: &Network, rng: Xoshiro256PlusPlus) -> Self {
        Self {
            rng,
            bands: demand
                .band_rates
                .iter()
                .map(|_| Vec::with_capacity(demand.ticket_room))
                .collect(),
            returned: Vec::with_capacity(demand.ticket_room),
            // Ticket 0 is for types with no route, which never hold anything.
            tickets: 1,
            offered: vec![0; network.request_count()],
        }
    }

    /// Refills `events` up to its capacity or the given arrivals, and returns how many arrived.
    pub fn draw(&mut self, demand: &Demand, arrivals: u64, events: &mut Vec<Event>) -> u64 {
        events.clear();
        let mut arrived = 0;
        while arrived < arrivals && events.len() < events.capacity() {
            let bands = self.bands.iter().zip(&demand.band_rates);
            let departing: f64 = bands.map(|(stays, rate)| stays.len() as f64 * rate).sum();
            let point =
                self.rng.random::<f64>() * (demand.total_rate + departing) - demand.total_rate;
            if point < 0. {
                events.push(self.arrive(demand));
                arrived += 1;
            } else {
                events.extend(self.depart(demand, point));
            }
        }
        arrived
    }

    #[inline]
    fn arrive(&mut self, demand: &Demand) -> Event {
        let chosen = demand.chooser.as_ref().map_or(0, |chooser| chooser.sample(&mut self.rng));
        let (request, first_stage) = demand.types[chosen];
        self.offered[request as usize] += 1;
        let ticket = first_stage.map_or(0, |stage| {
            let ticket = self.returned.pop().unwrap_or_else(|| {
                self.tickets += 1;
                self.tickets - 1
            });
            self.bands[demand.stages[stage as usize].band].push(Stay { ticket, stage });
            ticket
        });
        Event { ticket, code: request | ARRIVAL }
    }

    /// `point` is uniform below the total rate of the bands. `None` is an event thinned away.
    #[inline]
    fn depart(&mut self, demand: &Demand, mut point: f64) -> Option<Event> {
        let (stays, &top) =
            self.bands.iter_mut().zip(&demand.band_rates).find(|(stays, top)| {
                let width = stays.len() as f64 * **top;
                point < width || {
                    point -= width;
                    false
                }
            })?;
        let place = ((point / top) as usize).min(stays.len() - 1);
        let level = top * (self.rng.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        let Stay { ticket, mut stage } = stays[place];
        if demand.stages[stage as usize].rate <= level {
            return None;
        }
        stays.swap_remove(place);
        loop {
            let ended = demand.stages[stage as usize];
            stage += 1;
            if ended.last {
                self.returned.push(ticket);
                break;
            }
            let next = demand.stages[stage as usize];
            if next.rate <= level {
                self.bands[next.band].push(Stay { ticket, stage });
                break;
            }
        }
        Some(Event { ticket, code: stage })
    }
}

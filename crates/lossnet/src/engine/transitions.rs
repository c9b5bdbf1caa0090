//! All that can happen next in a system whose times are exponential, with the rate of each.

use super::system::{Event, Otherwise, System};
use crate::policy::{Discipline, Policy, Script};
use crate::state::{Held, State, Ticket};
use crate::traffic::Declared;

/// One event, and what follows once the policy has started all that it will.
pub(crate) struct Transition {
    pub rate: f64,
    /// The request's type, if the event is an arrival.
    pub arrival: Option<usize>,
    pub is_blocked: bool,
    /// The routes on which requests started.
    pub started: Vec<usize>,
    pub next: System,
}

#[derive(Clone, Copy)]
enum Cause {
    Arrival(usize),
    Departure(Held),
    Abandonment(Ticket),
    /// The clock has moved on.
    Review,
}

impl System {
    /// There is an arrival of every type, at its rate in `rates`, even if that is 0.
    pub fn transitions(&self, policy: &Policy, rates: &[f64]) -> impl Iterator<Item = Transition> {
        let network = policy.model().network();
        let mut causes: Vec<(f64, Cause)> = Vec::new();
        causes.extend(rates.iter().enumerate().map(|(l, &rate)| (rate, Cause::Arrival(l))));
        for (held, count) in distinct_departures(&self.state) {
            let rate = f64::from(count) / network.routes[held.route].holding;
            causes.push((rate, Cause::Departure(held)));
        }
        // It makes no difference which of some neighbours of one type abandons.
        let mut waiting = self.state.queues.in_order(usize::MAX);
        if !policy.discipline().is_some_and(Discipline::reads_order) {
            waiting.sort_by_key(|customer| customer.ticket.request);
        }
        for alike in waiting.chunk_by(|a, b| a.ticket.request == b.ticket.request) {
            let rate = alike.len() as f64 * network.queues[alike[0].ticket.request].impatience;
            if rate > 0. {
                causes.push((rate, Cause::Abandonment(alike[0].ticket)));
            }
        }
        causes.into_iter().flat_map(move |(rate, cause)| self.outcomes(policy, rate, cause))
    }

    /// What follows if those who wait are looked at with no event. Each rate is a probability.
    pub fn reviews(&self, policy: &Policy) -> Vec<Transition> {
        self.outcomes(policy, 1., Cause::Review)
    }

    /// One for each way in which the policy's table may choose at random.
    fn outcomes(&self, policy: &Policy, rate: f64, cause: Cause) -> Vec<Transition> {
        let (mut outcomes, mut scripts) = (Vec::new(), vec![Vec::new()]);
        while let Some(picks) = scripts.pop() {
            let mut next = self.clone();
            next.work.script = policy.table().map(|_| Script { picks, asked: Vec::new() }.into());
            let mut outcome = next.after(policy, rate, cause);
            let Script { mut picks, asked } =
                outcome.next.work.script.take().map_or_else(Script::default, |own| *own);
            for chances in &asked[picks.len()..] {
                scripts.extend((1..chances.len()).map(|other| [&picks[..], &[other]].concat()));
                picks.push(0);
            }
            outcome.rate *=
                asked.iter().zip(picks).map(|(chances, pick)| chances[pick]).product::<f64>();
            outcomes.push(outcome);
        }
        outcomes
    }

    fn after(self, policy: &Policy, rate: f64, cause: Cause) -> Transition {
        let (mut next, mut started, mut is_blocked) = (self, Vec::new(), false);
        let tell = &mut |_: &State, event: Event| match event {
            Event::Started(_, held, _) => started.push(held.route),
            Event::Blocked(_) => is_blocked = true,
            _ => {}
        };
        let mut arrival = None;
        match cause {
            Cause::Arrival(request) => {
                arrival = Some(request);
                let newcomer = next.newcomer(policy, request, Declared::NOTHING, 0);
                next.arrive(policy, newcomer, Otherwise::Wait, tell);
            }
            Cause::Departure(held) => next.release(policy, held, tell),
            Cause::Abandonment(ticket) => next.abandon(ticket, tell),
            Cause::Review => {}
        }
        next.start_waiting(policy, tell);
        Transition { rate, arrival, is_blocked, started, next }
    }
}

/// One of each kind of request in service, with the number that are like it.
fn distinct_departures(state: &State) -> Vec<(Held, u32)> {
    let Some(holdings) = &state.holdings else {
        let routes = state.serving.iter().enumerate().filter(|route| *route.1 > 0);
        return routes.map(|(route, &count)| (Held { route, key: 0 }, count)).collect();
    };
    let mut all: Vec<_> = holdings.iter().map(|(key, own)| (&own.assignment, key)).collect();
    all.sort();
    let kinds = all.chunk_by(|a, b| a.0 == b.0);
    kinds
        .map(|alike| (Held { route: alike[0].0.route, key: alike[0].1 }, alike.len() as u32))
        .collect()
}

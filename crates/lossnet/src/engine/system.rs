//! The one state machine. Nothing else takes or releases capacity, or starts those who wait.
//!
//! A [`System`] has no future: its caller says when a request arrives, leaves or gives up, and is told
//! what follows as a stream of events. The engine adds a calendar to it, and the allocator adds names.
//! A loss system is one whose queues have no places.

use serde::{Deserialize, Serialize};
use slab::Slab;

use crate::numerics::Generator;
use crate::policy::{Offer, Policy, Reception, Scratch, Workspace};
use crate::state::{Assignment, Customer, Held, Holding, Queues, State, Stock, Ticket};
use crate::traffic::Declared;

/// What happens to a request, at the time of the state that comes with it. Each arrival is blocked or
/// started, or else joins its queue and later starts or abandons.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event<C = Customer> {
    Blocked(C),
    Joined(C),
    Started(C, Held),
    Abandoned(C),
    Left(Held),
}

/// Is told each event, with the state just after it.
pub(crate) trait Observer<C = Customer>: FnMut(&State, Event<C>) {}
impl<C, F: FnMut(&State, Event<C>)> Observer<C> for F {}

/// What a request does if it cannot start on arrival.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Otherwise {
    /// If its type may.
    Wait,
    Leave,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct System {
    pub state: State,
    pub work: Workspace,
}

impl System {
    /// An empty system that does not know the time. Only a policy that chooses at random uses the seed.
    pub fn new(policy: &Policy, seed: u64) -> Self {
        let network = policy.model().network();
        let state = State {
            time: None,
            stock: Stock::new(policy.model(), policy.counters()),
            serving: vec![0; network.routes.len()],
            holdings: policy.reads_holdings().then(Slab::new),
            queues: Queues::new(network.queues.len()),
            recent: policy.adapting().map(|rule| rule.initial.clone().into()),
        };
        let rng = Generator(fastrand::Rng::with_seed(seed));
        Self { state, work: Workspace { scratch: Scratch::new(network), rng } }
    }

    /// Moves the clock on, and the capacities with it. An earlier time leaves it where it is.
    #[inline(always)]
    pub fn set_time(&mut self, policy: &Policy, time: f64) {
        if self.state.time.is_none_or(|now| time > now) {
            self.state.time = Some(time);
            self.state.stock.follow_shifts(policy.model(), time);
        }
    }

    /// A request that arrives now. `key` is the caller's own number for it.
    #[inline(always)]
    pub fn newcomer(&self, request: usize, declared: Declared, key: usize) -> Customer {
        let ticket = Ticket { number: self.state.queues.joined, request };
        Customer { ticket, since: self.state.now(), declared, key }
    }

    /// Starts, queues or blocks a newcomer. Call [`Self::start_waiting`] afterwards.
    #[inline(always)]
    pub fn arrive(
        &mut self,
        policy: &Policy,
        newcomer: Customer,
        otherwise: Otherwise,
        tell: &mut impl Observer,
    ) {
        let request = newcomer.ticket.request;
        let reception = policy.receive(&self.state, &newcomer, &mut self.work);
        if let (Some(recent), Some(time)) = (&mut self.state.recent, self.state.time)
            && let Some(rule) = policy.adapting()
        {
            rule.observe(recent, policy.model().network(), request, time, newcomer.declared);
        }
        match reception {
            Reception::Start(assignment) if self.state.queues.len(request) == 0 => {
                self.start(policy, newcomer, assignment, tell);
            }
            Reception::Start(_) | Reception::Join if otherwise == Otherwise::Wait => {
                self.state.queues.join(newcomer);
                tell(&self.state, Event::Joined(newcomer));
                // The policy serves one more of this type, and the oldest has waited longest for that.
                if let Reception::Start(assignment) = reception {
                    let oldest = self.state.queues.line(request)[0].ticket;
                    self.start_from_queue(policy, oldest, assignment, tell);
                }
            }
            _ => tell(&self.state, Event::Blocked(newcomer)),
        }
    }

    /// Starts every waiting request that the policy would start now.
    #[inline(always)]
    pub fn start_waiting(&mut self, policy: &Policy, tell: &mut impl Observer) {
        while self.state.queues.total > 0
            && let Some((ticket, assignment)) = policy.next_start(&self.state, &mut self.work)
        {
            self.start_from_queue(policy, ticket, assignment, tell);
        }
    }

    #[inline(always)]
    fn start_from_queue(
        &mut self,
        policy: &Policy,
        ticket: Ticket,
        assignment: Assignment,
        tell: &mut impl Observer,
    ) {
        let customer = self.state.queues.remove(ticket).expect("only one who waits is chosen");
        self.start(policy, customer, assignment, tell);
    }

    #[inline(always)]
    fn start(
        &mut self,
        policy: &Policy,
        customer: Customer,
        assignment: Assignment,
        tell: &mut impl Observer,
    ) {
        let held = self.hold(policy, assignment, self.state.time, customer.declared);
        tell(&self.state, Event::Started(customer, held));
    }

    /// Takes a request out of its queue, if it still waits.
    #[inline(always)]
    pub fn abandon(&mut self, ticket: Ticket, tell: &mut impl Observer) {
        if let Some(customer) = self.state.queues.remove(ticket) {
            tell(&self.state, Event::Abandoned(customer));
        }
    }

    /// Puts a request in service from the time `since`, without asking the policy. It must fit, or else
    /// [`Stock::allow_overdraft`] must follow.
    #[inline(always)]
    pub fn hold(
        &mut self,
        policy: &Policy,
        assignment: Assignment,
        since: Option<f64>,
        declared: Declared,
    ) -> Held {
        let (state, route) = (&mut self.state, assignment.route);
        state.stock.take(policy.counters(), route, &assignment.taken);
        state.serving[route] += 1;
        let Some(holdings) = &mut state.holdings else { return Held { route, key: 0 } };
        let model = policy.model();
        let admission = (state.recent.as_mut().zip(since))
            .map(|(recent, since)| recent.admit(model, route, since, declared.duration));
        let due = since.zip(declared.duration);
        let due = due.map(|(since, stay)| since + stay * model.holding_ratio(route));
        Held { route, key: holdings.insert(Holding { assignment, since, due, admission }) }
    }

    /// Frees what a request holds. Call [`Self::start_waiting`] once all that leave now have left.
    #[inline(always)]
    pub fn release(&mut self, policy: &Policy, held: Held, tell: &mut impl Observer) {
        let state = &mut self.state;
        state.serving[held.route] -= 1;
        if let Some(holdings) = &mut state.holdings {
            let Holding { assignment, admission, .. } = holdings.remove(held.key);
            state.stock.give_back(policy.counters(), held.route, &assignment.taken);
            if let (Some(recent), Some(admission), Some(time)) =
                (&mut state.recent, admission, state.time)
            {
                recent.release(&policy.model().network().uses[held.route], admission, time);
            }
        } else {
            state.stock.give_back(policy.counters(), held.route, &[]);
        }
        tell(state, Event::Left(held));
    }

    /// Where admission and placement would serve a request of this type now, whoever waits.
    pub fn probe(&mut self, policy: &Policy, request: usize) -> Option<Assignment> {
        let customer = self.newcomer(request, Declared::NOTHING, 0);
        policy.assign(&self.state, Offer::of(&customer), &mut self.work)
    }

    /// What would become of a request that arrived now. It changes nothing.
    pub fn preview(&self, policy: &Policy, request: usize, declared: Declared) -> Reception {
        let scratch = Scratch::new(policy.model().network());
        let mut work = Workspace { scratch, rng: self.work.rng.clone() };
        policy.receive(&self.state, &self.newcomer(request, declared, 0), &mut work)
    }
}

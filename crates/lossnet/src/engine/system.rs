//! The one state machine. Nothing else takes or releases capacity, or starts those who wait.
//!
//! A [`System`] has no future: its caller says when a request arrives, leaves or gives up, and is told
//! what follows as a stream of events. The engine adds a calendar to it, and the allocator adds names.
//! A loss system is one whose queues have no places.

use serde::{Deserialize, Serialize};
use slab::Slab;

use crate::model::AtClosing;
use crate::numerics::Generator;
use crate::policy::{DecisionTable, Offer, Policy, Reception, Scratch, Workspace};
use crate::state::{
    Assignment, Customer, Held, Holding, Queues, Rank, Signature, State, Stock, Ticket,
};
use crate::traffic::Declared;

/// What happens to a request, at the time of the state that comes with it. Each arrival is blocked or
/// started, or else joins its queue and later starts or abandons.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event<C = Customer> {
    Blocked(C),
    Joined(C),
    /// Only an engine can tell how long it will stay.
    Started(C, Held, Option<f64>),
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
        let mut state = State {
            time: None,
            stock: Stock::new(policy.model(), policy.counters()),
            serving: vec![0; network.routes.len()],
            holdings: policy.reads_holdings().then(Slab::new),
            dues: Vec::new(),
            history: policy.learned_order().map(|order| order.history.clone().into()),
            closed: Vec::new(),
            is_overtime: false,
            queues: Queues::new(network.queues.len()),
            recent: policy.adapting().map(|rule| rule.initial.clone().into()),
        };
        if policy.table().is_some_and(DecisionTable::reads_clock) {
            state.stock.review_at(f64::MIN);
        }
        let rng = Generator(fastrand::Rng::with_seed(seed));
        Self { state, work: Workspace { scratch: Scratch::new(network), rng, script: None } }
    }

    /// Moves the clock on, and the capacities with it. An earlier time leaves it where it is.
    #[inline(always)]
    pub fn set_time(&mut self, policy: &Policy, time: f64) {
        if self.state.time.is_none_or(|now| time > now) {
            self.state.time = Some(time);
            if self.state.stock.is_shift_due(time) {
                self.change_shift(policy);
            }
        }
    }

    /// Staff who would close a queue that is to be served stay on.
    #[inline(never)]
    fn change_shift(&mut self, policy: &Policy) {
        let (state, model, network) = (&mut self.state, policy.model(), policy.model().network());
        if model.has_closing() {
            state.closed = model.closed_in(model.periods().around(state.now()).0);
        }
        let is_left = |&&l: &&usize| {
            state.queues.len(l) > 0 && model.requests()[l].at_closing() == AtClosing::Serve
        };
        let left = state.closed.iter().filter(is_left);
        let uses = left.flat_map(|&l| network.uses.joined(network.routes_of(l)));
        let overtime: Vec<usize> = uses.map(|u| u.pool).collect();
        state.is_overtime = !overtime.is_empty();
        state.stock.follow_shifts(model, state.now(), &overtime);
        if let Some(table) = policy.table().filter(|table| table.reads_clock()) {
            state.stock.review_at(table.next_change(state.now()));
        }
    }

    /// Drops the closed queues that are to be dropped, and ends the overtime once the rest are served.
    #[inline(never)]
    fn close(&mut self, policy: &Policy, tell: &mut impl Observer) {
        let model = policy.model();
        for request in self.state.closed.clone() {
            while model.requests()[request].at_closing() == AtClosing::Drop
                && let Some(oldest) = self.state.queues.line(request).front()
            {
                self.abandon(oldest.ticket, tell);
            }
        }
        let State { closed, queues, is_overtime, .. } = &self.state;
        if *is_overtime && closed.iter().all(|&l| queues.len(l) == 0) {
            self.change_shift(policy);
        }
    }

    /// A request that arrives now. `key` is the caller's own number for it.
    #[inline(always)]
    pub fn newcomer(
        &self,
        policy: &Policy,
        request: usize,
        declared: Declared,
        key: usize,
    ) -> Customer {
        let ticket = Ticket { number: self.state.queues.joined, request };
        let mut rank = Rank::default();
        if let Some(history) = &self.state.history
            && let Some(order) = policy.learned_order()
        {
            rank = order.rank(history, policy.model(), request, &declared);
        }
        Customer { ticket, since: self.state.now(), declared, rank, key }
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
        loop {
            if !self.state.closed.is_empty() {
                self.close(policy, tell);
            }
            if self.state.queues.total == 0 {
                return;
            }
            let next = policy.next_start(&self.state, &mut self.work);
            let Some((ticket, assignment)) = next else { return };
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
        tell(&self.state, Event::Started(customer, held, None));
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
        let due = since.zip(declared.longest_stay().filter(|_| policy.backfills()));
        let due = due.map(|(since, stay)| since + stay * model.holding_ratio(route));
        let request = model.network().routes[route].request;
        let signature = state.history.is_some().then(|| Signature::of(request, &declared));
        let key = holdings.insert(Holding { assignment, since, due, admission, signature });
        if let Some(due) = due {
            state.dues.insert(state.dues.partition_point(|own| own.0 <= due), (due, key));
        }
        Held { route, key }
    }

    /// Frees what a request holds. Call [`Self::start_waiting`] once all that leave now have left.
    #[inline(always)]
    pub fn release(&mut self, policy: &Policy, held: Held, tell: &mut impl Observer) {
        let state = &mut self.state;
        state.serving[held.route] -= 1;
        if let Some(holdings) = &mut state.holdings {
            let Holding { assignment, since, due, admission, signature } =
                holdings.remove(held.key);
            if let Some(due) = due {
                let first = state.dues.partition_point(|own| own.0 < due);
                let among = state.dues[first..].iter().position(|own| own.1 == held.key);
                state.dues.remove(first + among.expect("each due is listed"));
            }
            if let (Some(history), Some(signature), Some((since, time)), Some(order)) =
                (&mut state.history, signature, since.zip(state.time), policy.learned_order())
            {
                let run = (time - since) / policy.model().holding_ratio(held.route);
                history.learn(signature, run, order.floor);
            }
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
        let customer = self.newcomer(policy, request, Declared::NOTHING, 0);
        if policy.table().is_none() {
            return policy.assign(&self.state, Offer::of(&customer), &mut self.work);
        }
        match policy.receive(&self.state, &customer, &mut self.work) {
            Reception::Start(assignment) => Some(assignment),
            _ => None,
        }
    }

    /// What would become of a request that arrived now. It changes nothing.
    pub fn preview(&self, policy: &Policy, request: usize, declared: Declared) -> Reception {
        let scratch = Scratch::new(policy.model().network());
        let mut work = Workspace { scratch, rng: self.work.rng.clone(), script: None };
        policy.receive(&self.state, &self.newcomer(policy, request, declared, 0), &mut work)
    }
}

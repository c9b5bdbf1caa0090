//! Staffing plans: their models, their costs and their trials.

use indexmap::IndexMap;

use super::goals::Goal;
use super::hours::arrivals_by_period;
use crate::engine::{Estimate, Share, Waits, erlang_percentiles, simulate};
use crate::error::{Error, Result};
use crate::jobs::size::options::{Aim, SizeOptions};
use crate::jobs::size::problem::SizingProblem;
use crate::jobs::size::sizing::{Measure, ServiceTarget, Sizing, StaffedPeriod, Staffing};
use crate::jobs::verdict::Verdict;
use crate::model::{AtClosing, CapacityPeriod, Model, Periods, Route, change_kinds, value_for};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{Evaluation, briefly_tuned};

/// The first plan has this many standard deviations above its load: the β of square-root staffing.
const FIRST_MARGIN: f64 = 1.2;
/// A load below this many erlangs gets no margin.
const NO_LOAD: f64 = 0.01;
/// A sample of fewer requests is thin: it knows a share near 80% to no better than ten points.
const THIN: f64 = 60.;

/// By row, then by place among the pools that are sized. There is a row for each period, or one for all.
pub(super) type Plan = Vec<Vec<u64>>;

pub(super) struct Planner<'a> {
    pub problem: SizingProblem,
    pub goals: Vec<Goal>,
    pub options: &'a SizeOptions,
    pub policy: &'a str,
    /// By period.
    pub closed: Vec<bool>,
    pub settings: &'a Settings,
    pub monitor: &'a dyn Monitor,
}

impl Planner<'_> {
    pub fn periods(&self) -> &Periods {
        self.problem.given.periods()
    }

    /// The rows of a plan.
    pub fn rows(&self) -> usize {
        if self.options.constant { 1 } else { self.closed.len() }
    }

    /// Square-root staffing for the `loads` of each period, and enough for each request to fit.
    pub fn first_plan(&self, loads: &[Vec<f64>]) -> Plan {
        let terms = &self.problem.terms;
        let row = |k: usize| {
            if self.closed[k] {
                return vec![0; terms.len()];
            }
            let mut staff = self.problem.nearest(|place| {
                let load = if self.options.constant {
                    loads.iter().map(|own| own[place]).sum::<f64>() / loads.len() as f64
                } else {
                    loads[k][place]
                };
                let margin =
                    if load > NO_LOAD { FIRST_MARGIN * terms[place].spread(load) } else { 0. };
                (load + margin).ceil()
            });
            for request in self.must_serve(k) {
                let first = self.problem.network().routes_of(request).next();
                let unfit = first.filter(|_| !self.serves(request, &staff));
                for (place, units) in unfit.into_iter().flat_map(|route| self.problem.uses(route)) {
                    let enough =
                        terms[place].below(units.next_multiple_of(terms[place].module) as f64);
                    staff[place] = staff[place].max(enough);
                }
            }
            staff
        };
        (0..self.rows()).map(row).collect()
    }

    /// The types with a target that could arrive in a row. One that cannot fit would be turned away, and
    /// so would seem not to wait.
    fn must_serve(&self, row: usize) -> impl Iterator<Item = usize> {
        let model = &self.problem.given;
        (0..model.requests().len()).filter(move |&l| {
            let request = &model.requests()[l];
            let is_open = self.rows() == 1 || request.at_closing() != AtClosing::Wait;
            let rate = if is_open { request.rate } else { self.periods().rates[row][l] };
            rate > 0. && self.goals.iter().any(|goal| goal.covers(model, l))
        })
    }

    fn serves(&self, request: usize, staff: &[u64]) -> bool {
        let fits = |route| self.problem.uses(route).all(|(place, units)| units <= staff[place]);
        self.problem.network().routes_of(request).any(fits)
    }

    /// Whether a row's staff may change so: it is open, and still has room for each type that it had.
    pub fn may_become(&self, row: usize, before: &[u64], after: &[u64]) -> bool {
        let loses = |request| !self.serves(request, after) && self.serves(request, before);
        !self.closed[row] && !self.must_serve(row).any(loses)
    }

    /// A goal's figure in a period, unless that is closed.
    pub fn figure(&self, goal: &Goal, estimate: &Estimate, period: usize) -> Option<Share> {
        self.best_measured(goal, period).figure(estimate, period).filter(|_| !self.closed[period])
    }

    /// The same for a search. A thin sample stands at its best end, since staff cannot narrow it.
    pub fn figure_to_meet(&self, goal: &Goal, estimate: &Estimate, period: usize) -> Option<Share> {
        let (value, [low, high]) = self.figure(goal, estimate, period)?;
        let best = if goal.margin(low) > goal.margin(high) { low } else { high };
        Some(if self.is_thin(goal, estimate, period) {
            (best, [best; 2])
        } else {
            (value, [low, high])
        })
    }

    pub fn is_thin(&self, goal: &Goal, estimate: &Estimate, period: usize) -> bool {
        let (model, periods) = (&self.problem.given, self.periods());
        let measured = self.best_measured(goal, period);
        let types = (0..model.requests().len()).filter(|&l| measured.covers(model, l));
        let duration = periods.changes[period + 1] - periods.changes[period];
        let share = types.map(|l| periods.rates[period][l]).sum::<f64>() * duration
            / (periods.cycle * model.network().total_rate());
        !estimate.exact && share > 0. && share * (estimate.arrivals as f64) < THIN
    }

    /// The goal, moved to the commonest type in a period that shares its fate. Types that join one line on the
    /// same terms, for the same units, meet the same waits (Wolff, 1982).
    fn best_measured(&self, goal: &Goal, period: usize) -> Goal {
        let (model, rates) = (&self.problem.given, &self.periods().rates[period]);
        let is_in_turn = ["first-fit", "first-come"].contains(&self.policy);
        let of_a_type = goal.position.filter(|_| is_in_turn && goal.measure != Measure::Occupancy);
        let Some(own) = of_a_type.filter(|&own| rates[own] > 0.) else { return goal.clone() };
        let fate = |l: usize| {
            let request = &model.requests()[l];
            let waiting = request.waiting.clone().map(|waiting| waiting.with_cost(0.));
            let takes = request.patterns.iter().map(|own| (&own.uses, &own.machines));
            (waiting, Vec::from_iter(takes))
        };
        // A limit on places is each type's own.
        let has_places = fate(own).0.is_some_and(|waiting| waiting.max_waiting.is_some());
        let commoner = (0..rates.len())
            .filter(|&l| rates[l] > rates[own] && !has_places && fate(l) == fate(own));
        let commonest = commoner.max_by(|&a, &b| rates[a].total_cmp(&rates[b])).unwrap_or(own);
        Goal {
            name: model.requests()[commonest].name.clone(),
            position: Some(commonest),
            ..goal.clone()
        }
    }

    /// The result for a plan, with its `targets`.
    pub fn staffing(&self, plan: &Plan, targets: Vec<ServiceTarget>) -> Staffing {
        let period = |(k, ends): (usize, &[f64])| {
            let staff = plan[k.min(plan.len() - 1)].iter().copied();
            let on_duty: IndexMap<String, u64> = self.problem.names().zip(staff).collect();
            let scheduled = |(name, &units): (&String, &u64)| {
                let present = 1. - value_for(&self.options.shrinkage, name).unwrap_or(0.);
                (name.clone(), (units as f64 / present - 1e-9).ceil() as u64)
            };
            let scheduled = on_duty.iter().map(scheduled).collect();
            StaffedPeriod {
                start: ends[0],
                end: ends[1],
                on_duty,
                scheduled,
                closed: self.closed[k],
            }
        };
        let arrivals = arrivals_by_period(&self.problem.given, self.settings.log.as_ref());
        let outside = arrivals.iter().zip(&self.closed).filter(|own| *own.1).map(|own| own.0);
        Staffing {
            periods: self.periods().changes.windows(2).enumerate().map(period).collect(),
            targets,
            periods_met: None,
            days: None,
            days_wanted: self.options.days,
            outside_hours: outside.fold(0., |sum, count| sum + count)
                / arrivals.iter().sum::<f64>().max(f64::MIN_POSITIVE),
        }
    }

    /// The whole answer for the model of a plan, but for what a log adds.
    pub fn sizing(
        &self,
        staffed: Model,
        [before, after]: [Estimate; 2],
        staffing: Staffing,
    ) -> Sizing {
        let is_bounded = after.waits.as_ref().is_none_or(|waits| waits.unbounded.is_empty());
        let before = self.problem.outcome(&self.problem.given, before, Vec::new());
        let after = self.problem.outcome(&staffed, after, Vec::new());
        let [capacities, machines] = self.problem.named(&staffed);
        Sizing {
            capacities,
            machines,
            aim: Aim::Cost,
            model: staffed,
            gain: Some(after.gain_over(&before)),
            before: Some(before),
            after: Some(after),
            bound: None,
            met: is_bounded && staffing.targets.iter().all(|target| target.verdict == Verdict::Met),
            impossible: false,
            out_of_reach: IndexMap::new(),
            staffing: Some(staffing),
            on_log: None,
            seed: self.settings.seed,
            interrupted: false,
        }
    }

    pub fn model(&self, plan: &Plan) -> Result<Model> {
        let durations = self.periods().changes.windows(2).map(|ends| ends[1] - ends[0]);
        let peak = |place: usize| plan.iter().map(|staff| staff[place]).max().unwrap_or(0);
        let model = self.problem.model(&Vec::from_iter((0..self.problem.terms.len()).map(peak)))?;
        let mut pools = model.pools().to_vec();
        for (place, terms) in self.problem.terms.iter().enumerate().filter(|_| plan.len() > 1) {
            let periods = durations.clone().zip(plan);
            let schedule: Vec<_> = periods
                .map(|(duration, staff)| CapacityPeriod::new(duration, staff[place]))
                .collect();
            match pools[terms.position].on.clone() {
                Some(on) => change_kinds(&mut pools, |kind| {
                    if kind.name == on.machines.name {
                        kind.count_schedule.clone_from(&schedule);
                    }
                }),
                None => pools[terms.position].capacity_schedule = schedule,
            }
        }
        model.rebuilt(pools, model.requests().to_vec())
    }

    fn policy_for(&self, model: &Model) -> Result<Policy> {
        Policy::named(model, self.policy, &briefly_tuned(self.settings, model, 4), self.monitor)
    }

    /// The figures of one steady queue in closed form, if the model is that. Percentiles take longest.
    pub fn closed_form(&self, model: &Model, with_percentiles: bool) -> Option<Estimate> {
        let network = model.network();
        if network.routes.len() != 1 || !model.is_markovian() {
            return None;
        }
        let policy = self.policy_for(model).ok()?;
        let value = Evaluation::exact(&policy, 0)?.value?;
        let mut estimate = Estimate::without_traffic(model, &policy);
        let waits = estimate.waits.insert(Waits::default());
        if with_percentiles {
            waits.add_percentiles(&model.requests()[0].name, &erlang_percentiles(model, &policy));
        }
        estimate.set_exact(model, &value);
        estimate.gap = value.gap;
        let served = 1. - value.blocking[0] - value.waits?.abandonment[0];
        for u in &network.uses[0] {
            let busy = network.load(0) * served * u.units as f64 / network.capacity[u.pool] as f64;
            estimate.utilisation[network.pool_positions[u.pool]] = busy.min(1.);
        }
        Some(estimate)
    }

    /// The figures of a model's policy, from so many arrivals unless they have a closed form.
    pub fn trial(&self, model: &Model, arrivals: u64, seed: u64) -> Result<Estimate> {
        if let Some(estimate) = self.closed_form(model, true) {
            return Ok(estimate);
        }
        let settings = Settings { seed, arrivals: Some(arrivals), ..self.settings.clone() };
        let simulation = simulate(model, &[self.policy_for(model)?], &settings, self.monitor)?;
        let estimate = simulation.policies.into_iter().next();
        estimate.filter(|_| !simulation.interrupted).ok_or(Error::Interrupted)
    }

    /// By period and place, the units that would be busy if each type took its first route at once. A
    /// period inherits the load that the one before leaves (Eick, Massey and Whitt, 1993).
    pub fn offered_loads(&self) -> Vec<Vec<f64>> {
        let (network, periods) = (self.problem.network(), self.periods());
        let mut loads = vec![vec![0.; self.problem.terms.len()]; periods.rates.len()];
        let mut by_pool = vec![vec![0.; network.pool_count()]; periods.rates.len()];
        for route in (0..network.request_count()).filter_map(|l| network.routes_of(l).next()) {
            let Route { request, position, .. } = network.routes[route];
            let mean_holding =
                self.problem.given.requests()[request].patterns[position].mean_holding;
            let mut busy = network.load(route);
            // The first pass round the cycle only finds the load that the last period leaves to the first.
            for is_counted in [false, true] {
                for (k, loads) in loads.iter_mut().enumerate() {
                    let holding = mean_holding * periods.holding_factor(k, request);
                    let level = periods.rates[k][request] * holding;
                    let length = (periods.changes[k + 1] - periods.changes[k]) / holding;
                    let mean = level + (busy - level) * -(-length).exp_m1() / length;
                    busy = level + (busy - level) * (-length).exp();
                    for u in network.uses[route].iter().filter(|_| is_counted) {
                        let (place, each) = self.problem.sources[u.pool];
                        by_pool[k][u.pool] += mean * u.units as f64 / each as f64;
                        // A kind of machine is as loaded as the fullest of its pools.
                        loads[place] = f64::max(loads[place], by_pool[k][u.pool]);
                    }
                }
            }
        }
        loads
    }

    /// The places of the pools that could help a goal.
    pub fn helpers(&self, goal: &Goal) -> Vec<usize> {
        match goal.measure {
            Measure::Occupancy => {
                let positions = &self.problem.network().pool_positions;
                let pool = positions.iter().position(|&position| Some(position) == goal.position);
                Vec::from_iter(pool.map(|pool| self.problem.sources[pool].0))
            }
            _ => {
                let model = &self.problem.given;
                let types = (0..model.requests().len()).filter(|&l| goal.covers(model, l));
                types.flat_map(|l| self.servers(l)).collect()
            }
        }
    }

    /// The places of the pools that can serve a request type, in its order of preference.
    pub fn servers(&self, request: usize) -> impl Iterator<Item = usize> {
        self.problem
            .network()
            .routes_of(request)
            .flat_map(|route| self.problem.uses(route))
            .map(|used| used.0)
    }
}

//! Tries a staffing plan on a log, and measures it by period and by day.

use super::descent::Standing;
use super::goals::Goal;
use super::plans::{Plan, Planner};
use crate::engine::{Counts, Ending, Fate, Standards, each_ending};
use crate::jobs::size::sizing::{Attainment, Measure, ServiceTarget};
use crate::model::Model;
use crate::policy::Policy;
use crate::traffic::Log;

/// Where some days are short of their targets, this share of the periods that miss on them gets more staff.
const SHARE_RAISED: f64 = 1. / 3.;

/// A completed log, with where each request falls.
pub(super) struct DatedLog {
    log: Log,
    /// By request: its period, and its day among those that have requests. It is `None` for one that is
    /// not counted.
    places: Vec<Option<(usize, usize)>>,
    days: usize,
    /// By period, the time that the counted part of the log spends in it.
    exposures: Vec<f64>,
}

impl DatedLog {
    /// It counts the requests from the time `from` on that arrive in opening hours.
    pub fn new(planner: &Planner, log: Log, from: f64) -> Self {
        let periods = planner.periods();
        let (mut days, mut cycles) = (Vec::new(), Vec::new());
        let mut place = |time: f64| {
            let period =
                Some(periods.around(time).0).filter(|&k| time >= from && !planner.closed[k])?;
            for (seen, length) in [(&mut days, log.day), (&mut cycles, Some(periods.cycle))] {
                let number = length.map_or(0., |length| (time / length + 1e-9).floor());
                if seen.last() != Some(&number) {
                    seen.push(number);
                }
            }
            Some((period, days.len() - 1))
        };
        let places = log.records().iter().map(|record| place(record.time)).collect();
        let exposure = |ends: &[f64]| match planner.problem.given.cycle() {
            Some(_) => cycles.len() as f64 * (ends[1] - ends[0]),
            None => log.since(from).span(),
        };
        let exposures = periods.changes.windows(2).map(exposure).collect();
        Self { places, days: days.len(), exposures, log }
    }
}

/// By group of requests and then by goal, its figure if it has one there.
type Table = Vec<Vec<Option<f64>>>;

/// One replay of a plan.
pub(super) struct Trial<'a> {
    planner: &'a Planner<'a>,
    dated: &'a DatedLog,
    model: Model,
    /// By request, with its route if it started.
    endings: Vec<(Ending, Option<usize>)>,
}

impl<'a> Trial<'a> {
    /// The policy is on the plan's model.
    pub fn new(planner: &'a Planner, dated: &'a DatedLog, policy: &Policy) -> Self {
        let mut endings = vec![(Ending::unstarted(Fate::Unserved, 0.), None); dated.places.len()];
        let told = (planner.settings.known, planner.settings.seed);
        each_ending(policy, &dated.log, told, &mut |position, ending, route| {
            endings[position] = (ending, route);
        });
        Self { planner, dated, model: policy.model().clone(), endings }
    }

    /// The figures of so many groups. `group_of` gives a request's from its period and its day.
    fn table(&self, groups: usize, group_of: impl Fn(usize, usize) -> Option<usize>) -> Table {
        let (goals, standards) = (&self.planner.goals, Standards::by_type(&self.model));
        let covering =
            |l: usize| (0..goals.len()).filter(|&g| goals[g].covers(&self.model, l)).collect();
        let goals_of: Vec<Vec<usize>> = (0..standards.len()).map(covering).collect();
        let mut counts = vec![vec![Counts::default(); goals.len()]; groups];
        let requests = self.dated.log.records().iter().zip(&self.dated.places);
        for ((record, place), &(ending, _)) in requests.zip(&self.endings) {
            if let Some(group) = place.and_then(|(period, day)| group_of(period, day)) {
                for &goal in &goals_of[record.request] {
                    counts[group][goal].add(&standards[record.request], ending);
                }
            }
        }
        let figures = |counts: Vec<Counts>| {
            goals.iter().zip(&counts).map(|(goal, counts)| goal.of_counts(counts)).collect()
        };
        counts.into_iter().map(figures).collect()
    }

    /// By period and then by the model's pool, the share of the units on duty that is busy, if any are.
    pub fn occupancy(&self) -> Vec<Vec<Option<f64>>> {
        let (network, periods) = (self.model.network(), self.planner.periods());
        let mut busy = vec![vec![0.; self.model.pools().len()]; periods.rates.len()];
        let requests = self.dated.log.records().iter().zip(&self.dated.places);
        for ((record, _), &(ending, route)) in
            requests.zip(&self.endings).filter(|own| own.0.1.is_some())
        {
            let Some((route, stay)) = route.zip(ending.stay) else { continue };
            let mut time = record.time + ending.wait;
            let end = time + stay;
            while time < end {
                let (period, until) = if busy.len() > 1 { periods.around(time) } else { (0, end) };
                for u in &network.uses[route] {
                    busy[period][network.pool_positions[u.pool]] +=
                        u.units as f64 * (until.min(end) - time);
                }
                time = until;
            }
        }
        let shares = |(k, busy): (usize, Vec<f64>)| {
            let share = |(j, busy): (usize, f64)| {
                let on_duty =
                    self.model.periods().capacity(j, k.min(self.model.periods().rates.len() - 1));
                let on_duty =
                    on_duty.or(self.model.pools()[j].capacity).filter(|&units| units > 0)?;
                Some((busy / (on_duty as f64 * self.dated.exposures[k])).min(1.))
            };
            busy.into_iter().enumerate().map(share).collect()
        };
        busy.into_iter().enumerate().map(shares).collect()
    }

    fn by_period(&self) -> Table {
        let mut table = self.table(self.planner.closed.len(), |period, _| Some(period));
        let goals = self.planner.goals.iter().enumerate();
        let limited: Vec<_> = goals.filter(|own| own.1.measure == Measure::Occupancy).collect();
        if !limited.is_empty() {
            for (figures, shares) in table.iter_mut().zip(self.occupancy()) {
                for &(g, goal) in &limited {
                    figures[g] = goal.position.and_then(|pool| shares[pool]);
                }
            }
        }
        table
    }

    fn by_day(&self) -> Table {
        self.table(self.dated.days, |_, day| Some(day))
    }

    /// How a group stands to those of the goals that `counts`.
    fn standing(&self, figures: &[Option<f64>], counts: impl Fn(Measure) -> bool) -> Standing {
        let goals = self.planner.goals.iter().zip(figures).enumerate();
        let standings = goals
            .filter(|own| counts(own.1.0.measure))
            .filter_map(|(g, (goal, figure))| Some(Standing::of(goal.margin((*figure)?), Some(g))));
        standings.fold(Standing::FREE, Standing::and)
    }

    /// The days that must be met: the best so many as make up the share that is wanted, best first.
    fn days_that_count(&self, by_day: &Table, share: f64) -> Vec<(usize, Standing)> {
        let standings = by_day.iter().map(|figures| self.standing(figures, |_| true));
        let mut days: Vec<(usize, Standing)> = standings.enumerate().collect();
        days.sort_by(|a, b| b.1.margin.total_cmp(&a.1.margin));
        days.truncate((share * days.len() as f64 - 1e-9).ceil() as usize);
        days
    }

    /// The standing of each row of the `plan` that was tried.
    pub fn standings(&self, plan: &Plan) -> Vec<Standing> {
        let by_period = self.by_period();
        let periods: Vec<Standing> = match self.planner.options.days {
            None => by_period.iter().map(|figures| self.standing(figures, |_| true)).collect(),
            Some(share) => self.blame(share, &by_period),
        };
        if plan.len() == 1 {
            vec![periods.into_iter().fold(Standing::FREE, Standing::and)]
        } else {
            periods
        }
    }

    /// Puts what the days lack on the periods that do worst on those days. If they lack nothing, each
    /// period's margin only orders the savings.
    fn blame(&self, share: f64, by_period: &Table) -> Vec<Standing> {
        let mut days = self.days_that_count(&self.by_day(), share);
        days.retain(|day| day.1.lack > 0.);
        let lack: f64 = days.iter().map(|day| day.1.lack).sum();
        let mut is_short = vec![days.is_empty(); self.dated.days];
        days.iter().for_each(|day| is_short[day.0] = true);
        let on_those = self.table(by_period.len(), |period, day| is_short[day].then_some(period));
        let own: Vec<Standing> =
            on_those.iter().map(|figures| self.standing(figures, |_| true)).collect();
        let mut missed: Vec<f64> =
            own.iter().map(|own| own.margin).filter(|&own| own < 0.).collect();
        missed.sort_by(f64::total_cmp);
        let least = own.iter().map(|own| own.margin).fold(f64::INFINITY, f64::min);
        let limit =
            missed.get((SHARE_RAISED * missed.len() as f64) as usize).copied().unwrap_or(least);
        let standing = |(own, figures): (Standing, &Vec<Option<f64>>)| {
            let lack = if own.margin <= limit { lack } else { 0. };
            Standing { lack, ..own }
                .and(self.standing(figures, |measure| measure == Measure::Occupancy))
        };
        own.into_iter().zip(by_period).map(standing).collect()
    }

    fn attainment(&self, table: &Table) -> Attainment {
        let counted = table.iter().filter(|figures| figures.iter().any(Option::is_some));
        let met =
            counted.clone().filter(|figures| self.standing(figures, |_| true).lack == 0.).count();
        let count = counted.count();
        Attainment { count, met, share: met as f64 / count.max(1) as f64 }
    }

    /// The periods that meet every target, and the days that do, if days are known.
    pub fn attained(&self) -> (Attainment, Option<Attainment>) {
        let days = self.dated.log.day.map(|_| self.attainment(&self.by_day()));
        (self.attainment(&self.by_period()), days)
    }

    /// Each goal where it has least to spare.
    pub fn targets(&self) -> Vec<ServiceTarget> {
        let (by_period, by_day) = (self.by_period(), self.by_day());
        let days = self.planner.options.days.map(|share| self.days_that_count(&by_day, share));
        let target = |(g, goal): (usize, &Goal)| {
            let figures: Vec<(usize, Option<f64>)> = match &days {
                Some(days) if goal.measure != Measure::Occupancy => {
                    days.iter().map(|day| (0, by_day[day.0][g])).collect()
                }
                _ => by_period.iter().map(|figures| figures[g]).enumerate().collect(),
            };
            goal.standing(figures.into_iter().filter_map(|(k, own)| Some((k, (own?, [own?; 2])))))
        };
        self.planner.goals.iter().enumerate().filter_map(target).collect()
    }
}

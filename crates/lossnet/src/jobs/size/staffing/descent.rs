//! The search for the cheapest plan where a trial has no noise: on a log, in closed form, or on one
//! fixed stream of traffic.
//!
//! Staff are added wherever a target is missed. Then each saving that a period allows is tried, and is
//! kept if no target suffers. Steps double while they succeed, so a pool of 100,000 nodes takes few more
//! trials than one of 10 agents. The plan is locally least, unless the trials run out first.

use super::plans::{Plan, Planner};
use super::search::ROUNDING;
use crate::error::{Error, Result};

/// One trial changes every third period, so that each change has unchanged neighbours to be judged by.
pub(super) const APART: usize = 3;
/// A period gets no more staff after so many steps that brought it no nearer to its targets.
const MOST_VAIN_STEPS: u32 = 8;
/// A step doubles after every second miss, so this reaches any capacity.
const MOST_RAISES: usize = 120;
/// With more pools than this, two units are not tried in place of one.
const FEW_POOLS: usize = 6;

/// How one row of a plan stands to its targets.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    /// The least margin of its goals, and the sum of those below 0, without its sign.
    pub margin: f64,
    pub lack: f64,
    /// The goal with that least margin, if it is one goal's.
    pub goal: Option<usize>,
}

impl Standing {
    pub const FREE: Self = Self { margin: f64::INFINITY, lack: 0., goal: None };

    pub fn of(margin: f64, goal: Option<usize>) -> Self {
        Self { margin, lack: (-margin).max(0.), goal }
    }

    pub fn and(self, other: Self) -> Self {
        let worse = if other.margin < self.margin { other } else { self };
        Self { lack: self.lack + other.lack, ..worse }
    }
}

/// Changes of some places, in modules, that together save money.
type Saving = Vec<(usize, i64)>;

pub(super) struct Descent<'a> {
    planner: &'a Planner<'a>,
    judge: &'a dyn Fn(&Plan) -> Result<Vec<Standing>>,
    plan: Plan,
    standings: Vec<Standing>,
    /// The trials that are left for savings.
    trials: usize,
}

impl<'a> Descent<'a> {
    /// `judge` gives the standing of each row of a plan.
    pub fn new(
        planner: &'a Planner<'a>,
        plan: Plan,
        judge: &'a dyn Fn(&Plan) -> Result<Vec<Standing>>,
        trials: usize,
    ) -> Result<Self> {
        Ok(Self { planner, judge, standings: judge(&plan)?, plan, trials })
    }

    /// Where `is_local`, a period's staff matter only to it and its neighbours, so several are tried at once.
    pub fn cheapest(mut self, is_local: bool) -> Result<Plan> {
        self.raise()?;
        let savings = self.savings();
        // One at a time is slower, but finds what a change was wrongly blamed for.
        for apart in [APART, usize::MAX].into_iter().skip(usize::from(!is_local)) {
            loop {
                let before = self.plan.clone();
                for saving in &savings {
                    self.save(saving, apart.min(self.plan.len()))?;
                }
                if self.plan == before || savings.len() == 1 {
                    break;
                }
            }
        }
        Ok(self.plan)
    }

    fn trial(&self, plan: &Plan) -> Result<Vec<Standing>> {
        self.planner.monitor.progress("staffing", 0.);
        if self.planner.monitor.interrupted() {
            Err(Error::Interrupted)
        } else {
            (self.judge)(plan)
        }
    }

    /// The places that could help a row, and may still grow.
    fn helpers(&self, row: usize) -> Vec<usize> {
        let terms = &self.planner.problem.terms;
        let mut places = match self.standings[row].goal {
            Some(goal) => self.planner.helpers(&self.planner.goals[goal]),
            None => (0..terms.len()).collect(),
        };
        places.sort_unstable();
        places.dedup();
        places.retain(|&place| self.plan[row][place] < terms[place].most);
        places
    }

    fn raise(&mut self) -> Result<()> {
        let (terms, rows) = (&self.planner.problem.terms, self.plan.len());
        let (mut misses, mut vain) = (vec![0; rows], vec![0; rows]);
        for _ in 0..MOST_RAISES {
            let is_short =
                |&row: &usize| self.standings[row].lack > 0. && vain[row] < MOST_VAIN_STEPS;
            let short = (0..rows).filter(is_short).map(|row| (row, self.helpers(row)));
            let short: Vec<(usize, Vec<usize>)> = short.filter(|own| !own.1.is_empty()).collect();
            if short.is_empty() {
                break;
            }
            let raised = |row: usize, place: usize| {
                let (terms, units) = (terms[place], self.plan[row][place] as f64);
                let step = (terms.spread(units) / 4.).max(terms.module as f64);
                terms.nearest(units + step * 2f64.powi(misses[row] / 2))
            };
            // Where there is a choice, each row takes the pool that closes most of its lack for the money.
            let mut best = vec![(0., None); rows];
            for place in 0..terms.len() {
                let choosing = short.iter().filter(|own| own.1.len() > 1 && own.1.contains(&place));
                let mut plan = self.plan.clone();
                choosing.clone().for_each(|&(row, _)| plan[row][place] = raised(row, place));
                if plan == self.plan {
                    continue;
                }
                let after = self.trial(&plan)?;
                for &(row, _) in choosing {
                    let cost =
                        terms[place].price * (plan[row][place] - self.plan[row][place]) as f64;
                    let gain = (self.standings[row].lack - after[row].lack) / cost.max(ROUNDING);
                    if gain > best[row].0 {
                        best[row] = (gain, Some(place));
                    }
                }
            }
            let mut plan = self.plan.clone();
            for (row, helpers) in &short {
                for place in best[*row].1.map_or(helpers.clone(), |place| vec![place]) {
                    plan[*row][place] = raised(*row, place);
                }
            }
            let after = self.trial(&plan)?;
            for &(row, _) in &short {
                misses[row] += 1;
                vain[row] =
                    if after[row].lack == self.standings[row].lack { vain[row] + 1 } else { 0 };
            }
            self.plan = plan;
            self.standings = after;
        }
        Ok(())
    }

    /// One module fewer, one in place of another, and one in place of two, where that saves money.
    fn savings(&self) -> Vec<Saving> {
        let terms = &self.planner.problem.terms;
        let mut all: Vec<Saving> = (0..terms.len()).map(|place| vec![(place, -1)]).collect();
        for fewer in 0..terms.len() {
            for more in (0..terms.len()).filter(|&more| more != fewer) {
                all.push(vec![(fewer, -1), (more, 1)]);
                for other in
                    (fewer..terms.len()).filter(|&own| own != more && terms.len() <= FEW_POOLS)
                {
                    all.push(vec![(fewer, -1), (other, -1), (more, 1)]);
                }
            }
        }
        let cost = |&(place, sign): &(usize, i64)| {
            sign as f64 * terms[place].module as f64 * terms[place].price
        };
        all.retain(|saving| saving.len() == 1 || saving.iter().map(cost).sum::<f64>() < -ROUNDING);
        all.sort_by(|a, b| a.len().cmp(&b.len()).then(cost(&a[0]).total_cmp(&cost(&b[0]))));
        all
    }

    /// A row's staff after a saving is made so many times, if that is within the limits.
    fn saved(&self, row: usize, saving: &Saving, times: i64) -> Option<Vec<u64>> {
        let mut staff = self.plan[row].clone();
        for &(place, sign) in saving {
            let terms = self.planner.problem.terms[place];
            let units = staff[place].checked_add_signed(sign * times * terms.module as i64)?;
            staff[place] = Some(units).filter(|own| (terms.least..=terms.most).contains(own))?;
        }
        self.planner.may_become(row, &self.plan[row], &staff).then_some(staff)
    }

    /// Makes one saving as often as each row allows. Rows that are tried together are `apart`.
    fn save(&mut self, saving: &Saving, apart: usize) -> Result<()> {
        let rows = self.plan.len();
        let (mut times, mut has_failed) = (vec![1; rows], vec![false; rows]);
        while self.trials > 0 && times.iter().any(|&times| times > 0) {
            // Those with most to spare go first, since a saving may use up what another would need.
            let mut phases: Vec<usize> = (0..apart).collect();
            phases.sort_by(|&a, &b| self.standings[b].margin.total_cmp(&self.standings[a].margin));
            for phase in phases {
                let group: Vec<usize> =
                    (phase..rows).step_by(apart).filter(|&row| times[row] > 0).collect();
                let change = |&row: &usize| Some((row, self.saved(row, saving, times[row])?));
                let kept = self.keep(group.iter().filter_map(change).collect())?;
                for row in group {
                    has_failed[row] |= !kept.contains(&row);
                    times[row] = match (kept.contains(&row), has_failed[row]) {
                        (true, false) => 2 * times[row],
                        (true, true) => (times[row] / 2).max(1),
                        (false, _) => times[row] / 2,
                    };
                }
            }
        }
        Ok(())
    }

    /// Tries some rows' new staff, and keeps those that no target suffers from. Returns their rows.
    fn keep(&mut self, mut changes: Vec<(usize, Vec<u64>)>) -> Result<Vec<usize>> {
        let rows = self.plan.len();
        while !changes.is_empty() && self.trials > 0 {
            let mut plan = self.plan.clone();
            changes.iter().for_each(|(row, staff)| plan[*row].clone_from(staff));
            let after = self.trial(&plan)?;
            self.trials -= 1;
            let suffers = |row: usize| after[row % rows].lack > self.standings[row % rows].lack;
            if !(0..rows).any(suffers) {
                self.plan = plan;
                self.standings = after;
                return Ok(changes.into_iter().map(|change| change.0).collect());
            }
            let count = changes.len();
            changes.retain(|&(row, _)| ![row + rows - 1, row, row + 1].into_iter().any(suffers));
            if changes.len() == count {
                changes.truncate(count / 2);
            }
        }
        Ok(Vec::new())
    }
}

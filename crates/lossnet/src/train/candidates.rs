//! The policies that `run` compares, simplest first, and those that it leaves out.
//!
//! Each part is tried alone, with the defaults for the other two. Then the parts are joined one at a
//! time: each order with the best placement, and each admission with the best of both.

use indexmap::IndexMap;

use super::builder::Builder;
use super::race::shortest_race;
use super::tuning::Tuning;
use crate::engine::RunPlan;
use crate::error::Result;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::{Discipline, Policy, StoredPlacer};
use crate::settings::Settings;

const ORDERS: [&str; 3] = ["priority", "c-mu-theta", "backfill"];
const THRESHOLDS: [&str; 2] = ["bid-price", "trunk-reservation"];
const RESERVING: [&str; 5] = ["max-reward", "min-cost", "index", "index:0.01", "index-lp"];
/// Other headrooms, raced in order to tune ε. They are about a factor of 3 apart.
const HEADROOMS: [f64; 4] = [0.003, 0.01, 0.03, 0.1];

/// A reserving policy may look at every route for each arrival. Past so many looks in the shortest
/// race, a few seconds' worth, it is left out. With many types it gets a tenth of that.
const MOST_LOOKS: f64 = 2e9;
/// With more types than this, a place reserved for each wastes more than any headroom could win back.
const MANY_TYPES: usize = 50;

#[derive(Default)]
pub(crate) struct Candidates {
    pub policies: Vec<Policy>,
    /// Why each of the others is left out.
    pub left_out: IndexMap<String, String>,
    /// Those among them that might have won, and were left out to save time.
    pub skipped: Vec<String>,
}

/// The ranking whose headroom a policy tunes, if it is there only for that.
pub(crate) fn tuned_ranking(name: &str) -> Option<&str> {
    name.split_once(':').filter(|_| !RESERVING.contains(&name)).map(|parts| parts.0)
}

impl Candidates {
    /// All but the optimal policy and those that need a log. If `uncontended`, first-fit is the only one.
    pub fn built_in(
        model: &Model,
        uncontended: bool,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let (builder, mut found) = (Builder::new(model, settings, monitor)?, Self::default());
        let parts = [found.placements(model), found.orders(model), found.admissions(model)];
        let reserving = found.reserving(model);
        let mut names = [parts.concat(), reserving].concat();
        if uncontended {
            names.push("prices".into());
            names.retain(|name| tuned_ranking(name).is_none());
            found.skip(&names.split_off(1), "first-fit blocked nothing that could ever fit");
        }
        found.policies = names.iter().map(|name| builder.build(name)).collect::<Result<_>>()?;
        if uncontended {
            return Ok(found);
        }
        // On ordinary pools with no queue, an admission chooses its patterns better than a placement would.
        if model.needs_placing() || !model.waits_are_negligible() {
            found.join(parts, &builder, Tuning::new(model, settings, monitor))?;
        }
        found.policies.push(builder.build("prices")?);
        Ok(found)
    }

    /// Those for a log on which every request is served, so that only the waits differ: each order, and
    /// each placement under the usual order.
    pub fn for_waits(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Result<Self> {
        let (builder, mut found) = (Builder::new(model, settings, monitor)?, Self::default());
        let (placements, orders) = (found.placements(model), found.orders(model));
        let usual = orders.iter().find(|order| *order == "backfill");
        let joined = |placement: &String| match usual {
            Some(order) => format!("{order}+{placement}"),
            None => placement.clone(),
        };
        let mut names = [&placements[..1], &orders].concat();
        names.extend(placements[1..].iter().map(joined));
        found.policies = names.iter().map(|name| builder.build(name)).collect::<Result<_>>()?;
        let reason = "every request is served, so an admission has nothing to gain";
        found.leave_out(&[&THRESHOLDS[..], &["prices", "optimal"]].concat(), reason);
        Ok(found)
    }

    /// Notes why some policies are not raced.
    pub fn leave_out(&mut self, names: &[impl ToString], reason: &str) {
        self.left_out.extend(names.iter().map(|name| (name.to_string(), reason.to_string())));
    }

    fn skip(&mut self, names: &[impl ToString], reason: &str) {
        self.leave_out(names, reason);
        self.skipped.extend(names.iter().map(ToString::to_string));
    }

    /// The names, unless there is a reason to leave them out.
    fn unless(&mut self, reason: Option<&str>, names: &[&str]) -> Vec<String> {
        match reason {
            Some(reason) => self.leave_out(names, reason),
            None => return names.iter().map(ToString::to_string).collect(),
        }
        Vec::new()
    }

    fn placements(&mut self, model: &Model) -> Vec<String> {
        let network = model.network();
        let suited = StoredPlacer::NAMED.into_iter().filter(|placer| placer.needs(model).is_none());
        let suited: Vec<&str> = suited.map(|placer| placer.name()).collect();
        let has_choice = (0..network.request_count()).any(|l| network.routes_of(l).len() > 1);
        let is_moot = model.has_waiting() && !has_choice && !model.needs_placing();
        let reason = is_moot.then_some("no request type has a choice of pattern");
        [vec![suited[0].into()], self.unless(reason, &suited[1..])].concat()
    }

    fn orders(&mut self, model: &Model) -> Vec<String> {
        let network = model.network();
        if !model.has_waiting() {
            return Vec::new();
        } else if model.waits_are_negligible() {
            return self.unless(Some("patience is too short for the order to matter"), &ORDERS);
        } else if network.request_count() == 1 {
            return self.unless(Some("there is only one request type to order"), &ORDERS);
        }
        let reason = "no request takes more than one unit";
        let reason = matches!(Discipline::usual(model), Discipline::FirstCome).then_some(reason);
        [self.unless(None, &ORDERS[..2]), self.unless(reason, &ORDERS[2..])].concat()
    }

    fn admissions(&mut self, model: &Model) -> Vec<String> {
        if model.has_spectrum() {
            return self.unless(Some(COUNTS_UNITS), &THRESHOLDS);
        } else if model.has_waiting() && model.network().routes.len() == 1 {
            return self.unless(Some(NO_RIVAL), &THRESHOLDS);
        }
        let reason = model.needs_placing().then_some(COUNTS_UNITS);
        [self.unless(None, &THRESHOLDS[..1]), self.unless(reason, &THRESHOLDS[1..])].concat()
    }

    /// The paper's policies, which are not joined to other parts.
    fn reserving(&mut self, model: &Model) -> Vec<String> {
        let network = model.network();
        if model.needs_placing() {
            return self.unless(Some(COUNTS_UNITS), &RESERVING);
        } else if !model.waits_are_negligible() {
            return self.unless(
                Some("a reservation for arrivals takes no account of a queue"),
                &RESERVING,
            );
        }
        let has_many_types = network.request_count() > MANY_TYPES;
        let looks = |plan: RunPlan| shortest_race(plan) as f64 * network.routes.len() as f64;
        let most = if has_many_types { MOST_LOOKS / 10. } else { MOST_LOOKS };
        if !RunPlan::new(model).is_ok_and(|plan| looks(plan) <= most) {
            self.skip(&RESERVING, "reserving is too slow on a model this large");
            return Vec::new();
        }
        // A headroom of less than a unit changes nothing.
        let largest = network.capacity.iter().max().map_or(0., |&units| units as f64);
        let headrooms =
            HEADROOMS.iter().filter(|&headroom| headroom * largest >= 1. && !has_many_types);
        let tuned = headrooms.flat_map(|headroom| {
            ["index", "index-lp"].map(|ranking| format!("{ranking}:{headroom}"))
        });
        [
            self.unless(None, &RESERVING),
            tuned.filter(|name| tuned_ranking(name).is_some()).collect(),
        ]
        .concat()
    }

    /// Adds each kind of part in turn to the best so far, which a short simulation finds.
    fn join(
        &mut self,
        parts: [Vec<String>; 3],
        builder: &Builder,
        tuning: Option<Tuning>,
    ) -> Result<()> {
        let mut best = self.policies[0].clone();
        for (k, names) in parts.iter().enumerate() {
            let mut rivals = vec![best.clone()];
            if best.name() == self.policies[0].name() {
                let is_named = |policy: &&Policy| names.iter().any(|name| name == policy.name());
                rivals.extend(self.policies[1..].iter().filter(is_named).cloned());
            } else {
                for name in names {
                    rivals.push(builder.build(&format!("{name}+{}", best.name()))?);
                }
                self.policies.extend_from_slice(&rivals[1..]);
            }
            if let Some(tuning) = tuning.as_ref().filter(|_| !parts[k + 1..].concat().is_empty()) {
                let winner = tuning.simplest(&rivals, tuning.affordable(&rivals) / 4);
                best = rivals.swap_remove(winner.unwrap_or(0));
            }
        }
        Ok(())
    }
}

const COUNTS_UNITS: &str =
    "keeping units back by their count takes no account of slots or machines";
const NO_RIVAL: &str = "there is only one pattern to keep units for";

//! A decision for every state and request type, which is the form of the optimal policy.
//!
//! Under targets on blocking the optimum may need chance. The table then has several *layers* of
//! decisions, and each state has the odds with which to follow each.

use serde::{Deserialize, Serialize};

use crate::model::Network;
use crate::numerics::States;
use crate::policy::decide::{Decide, Odds, Situation};
use crate::state::{Classes, Counters, TwinRoutes, Twins};

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub classes: Classes,
    /// Only one state is listed of those that differ by an exchange of these.
    pub twins: Twins,
    pub states: States,
    /// By layer, then by state, then by request type.
    pub choices: Vec<u32>,
    /// By state, then by layer. Empty if there is only one layer.
    pub odds: Vec<f64>,
}

impl Table {
    pub const BLOCK: u32 = u32::MAX;

    pub fn new(classes: Classes, twins: Twins, states: States, choices: Vec<u32>) -> Self {
        Self { classes, twins, states, choices, odds: Vec::new() }
    }

    /// The listed state that stands for a key, with what [`Twins::sort`] returns.
    #[inline]
    pub fn find(&self, key: &[u64]) -> Option<(usize, Vec<Vec<usize>>)> {
        if self.twins.is_empty() {
            return Some((self.states.find(key)?, Vec::new()));
        }
        let mut key = key.to_vec();
        let origins = self.twins.sort(&self.classes, &mut key);
        Some((self.states.find(&key)?, origins))
    }

    /// Its own counters are the words of the state's key.
    pub fn counters(&self, network: &Network) -> Counters {
        let Classes { list, of_route, words } = &self.classes;
        Counters::of_pools(network)
            .extended(*words, |route| of_route[route].map(|c| (list[c].word, 1 << list[c].shift)))
    }
}

impl Decide for Table {
    #[inline]
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { network, request, free, .. } = situation;
        let (state, origins) = self.find(&free[network.pool_count()..][..self.classes.words])?;
        let layers = self.odds.len() / self.states.len();
        let layer = if layers == 0 {
            0
        } else {
            draw(Odds::Weighted(&self.odds[state * layers..][..layers]))
        };
        let route =
            self.choices[(layer * self.states.len() + state) * network.request_count() + request];
        // A table read from a file is not trusted to fit.
        (route != Self::BLOCK)
            .then(|| self.twins.unsorted(&origins, route as usize))
            .filter(|&i| network.fits(i, free))
    }
}

/// A table as a file keeps it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredTable {
    /// Each route's class.
    classes: Vec<Option<usize>>,
    /// By state: the count of each class, and the route for each request type or −1.
    counts: Vec<u64>,
    choices: Vec<i32>,
    /// For a table with several layers of choices, the odds of each by state.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    odds: Vec<f64>,
    /// The routes of each block in each group of twins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    twins: TwinRoutes,
}

impl StoredTable {
    pub fn of(table: &Table) -> Self {
        let width = table.classes.list.len();
        let mut counts = vec![0; width * table.states.len()];
        for state in 0..table.states.len() {
            table
                .classes
                .held(table.states.key(state))
                .for_each(|(class, count)| counts[state * width + class] = count);
        }
        Self {
            classes: table.classes.of_route.clone(),
            counts,
            odds: table.odds.clone(),
            twins: table.twins.routes.clone(),
            choices: table.choices.iter().map(|&route| route as i32).collect(),
        }
    }

    pub fn restore(self, network: &Network) -> Option<Table> {
        if self.classes.len() != network.routes.len() {
            return None;
        }
        let classes = Classes::new(network, self.classes);
        let (width, types) = (classes.list.len(), network.request_count());
        let mut states = States::new(classes.words);
        for state in 0..self.counts.len().checked_div(width).unwrap_or(1) {
            let mut key = vec![0; classes.words];
            for (class, &count) in self.counts[state * width..][..width].iter().enumerate() {
                classes.add(
                    &mut key,
                    class,
                    (count <= classes.list[class].most).then_some(count as i64)?,
                );
            }
            states.insert(&key);
        }
        let is_of_its_type = |(k, &route): (usize, &i32)| {
            route == -1 || network.routes_of(k % types).contains(&(route as usize))
        };
        let valid = classes.of_route.iter().flatten().all(|&class| class < width)
            && self.choices.len() == states.len().max(self.odds.len()) * types
            && self.odds.len().is_multiple_of(states.len())
            && self.odds.iter().all(|chance| (0.0..=1.).contains(chance))
            && self.choices.iter().enumerate().all(is_of_its_type);
        let request = |route: &usize| network.routes.get(*route).map(|route| route.request);
        let is_like_the_first = |blocks: &Vec<Vec<usize>>| {
            blocks.len() > 1
                && blocks.iter().all(|routes| {
                    routes.iter().all(|route| request(route).is_some())
                        && routes.iter().map(request).eq(blocks[0].iter().map(request))
                })
        };
        let twins = (valid && self.twins.iter().all(is_like_the_first))
            .then(|| Twins::new(&self.twins, &classes))?;
        let choices = self.choices.iter().map(|&route| route as u32).collect();
        (twins.routes == self.twins).then_some(Table {
            classes,
            twins,
            states,
            choices,
            odds: self.odds,
        })
    }
}

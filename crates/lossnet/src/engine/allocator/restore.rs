//! Takes over requests that were admitted before, as after a restart or a change of policy.

use super::live::{Allocation, Allocator, Claim};
use crate::error::{Error, Result};
use crate::model::{PatternName, Use};
use crate::state::{Assignment, Placement, is_free, placed_at};
use crate::traffic::Declared;

impl Allocator {
    /// Takes over a request that was admitted before, perhaps under another policy, on the pattern
    /// of its type that has these `uses`: the one so named, if there are several.
    ///
    /// It need not fit. A pool that then holds more than its capacity admits nothing until it has drained.
    pub fn restore(&mut self, name: &PatternName, uses: &[(String, u64)]) -> Result<Allocation> {
        self.restore_since(name, uses, None, Declared::NOTHING)
    }

    /// [`Self::restore`], with when the request was admitted and what it declared, for a policy that adapts.
    pub fn restore_since(
        &mut self,
        name: &PatternName,
        uses: &[(String, u64)],
        since: Option<f64>,
        declared: Declared,
    ) -> Result<Allocation> {
        self.restore_placed(name, uses, &Placement::default(), since, declared)
    }

    /// [`Self::restore_since`], in the slots, machines and devices that it had. If it had none, it takes
    /// the first that are free. Slots that another allocation holds are an error.
    pub fn restore_placed(
        &mut self,
        name: &PatternName,
        uses: &[(String, u64)],
        placement: &Placement,
        since: Option<f64>,
        declared: Declared,
    ) -> Result<Allocation> {
        let model = self.policy.model();
        let position = model.request_position(&name.request)?;
        let request = &model.requests()[position];
        let within = |some: &[(String, u64)], all: &[(String, u64)]| {
            some.iter().all(|used| used.1 == 0 || all.contains(used))
        };
        let mut alike = (0..request.patterns.len()).filter(|&k| {
            within(uses, &request.patterns[k].uses) && within(&request.patterns[k].uses, uses)
        });
        let Some(pattern) = alike
            .clone()
            .find(|&k| request.pattern_name(k) == name.pattern)
            .or_else(|| {
                alike.clone().find(|&k| placement.has_machines_of(model, &request.patterns[k]))
            })
            .or_else(|| alike.next())
        else {
            return Err(Error::Input(format!(
                "no pattern of {:?} uses {uses:?}, as its pattern {:?} did; add one",
                name.request, name.pattern
            )));
        };
        let (placement, taken) = self.cells_for((position, pattern), placement).ok_or_else(|| {
            Error::Input(format!("{name} cannot have its slots, devices or machines, as they are held or it has none; release it, or keep the model as it was"))
        })?;
        let claim = self.claim((position, pattern), taken, since, declared);
        Ok(self.allocation((position, pattern), placement, claim))
    }

    /// Takes the units of a type's pattern, whether they are free or not.
    fn claim(
        &mut self,
        (request, position): (usize, usize),
        taken: Vec<Use>,
        since: Option<f64>,
        declared: Declared,
    ) -> Claim {
        let (model, counters) = (self.policy.model(), self.policy.counters());
        if let Some(route) = model.network().route_at(request, position) {
            let assignment = Assignment { route, taken: taken.clone() };
            let held = self.system.hold(&self.policy, assignment, since, declared);
            self.system.state.stock.allow_overdraft(counters, &taken);
            return Claim::Held(held);
        }
        let counted = |(j, units): (usize, u64)| {
            Some(Use {
                pool: model.network().pool_positions.iter().position(|&own| own == j)?,
                units,
            })
        };
        let pattern = &model.requests()[request].patterns[position];
        let units: Vec<Use> = model.held(pattern).filter_map(counted).collect();
        self.system.state.stock.set_aside(counters, &units, &taken);
        let undo = |u: Use| Use { units: u.units.wrapping_neg(), ..u };
        Claim::SetAside([units, taken].map(|uses| uses.into_iter().map(undo).collect()).into())
    }

    /// The placement that a restored request gets, and what that takes from the cells.
    fn cells_for(
        &self,
        (request, position): (usize, usize),
        had: &Placement,
    ) -> Option<(Placement, Vec<Use>)> {
        let (model, network) = (self.policy.model(), self.policy.model().network());
        let (Some(layout), Some(cells)) = (&network.layout, &self.system.state.stock.cells) else {
            return Some((had.clone(), Vec::new()));
        };
        let row = network.route_at(request, position);
        let row = row.unwrap_or_else(|| layout.other_row(request, position));
        let Some(taken) = had.cells(model, layout, row) else {
            let taken =
                placed_at(layout, &cells.free, row, had.first_slot.map(|slot| slot as usize))?;
            return Some((Placement::of(model, &taken), taken));
        };
        // A machine that has shrunk may be overdrawn as a pool may, but no slot can be held twice.
        let slots = taken.partition_point(|u| u.pool < layout.spectrum_cells());
        is_free(layout, &cells.free, &taken[..slots]).then(|| (had.clone(), taken))
    }
}

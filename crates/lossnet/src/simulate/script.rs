//! The jump chain of Markovian traffic, drawn a block of arrivals at a time.
//!
//! No event depends on a decision, so events can be drawn ahead of the policy. Here an arrival and a
//! departure are the same few moves, with no branch between them for the processor to mispredict.

use std::hint::select_unpredictable;

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use super::demand::{self, Demand, NARROW_WEIGHT};

/// The most arrivals in a script: few enough to stay in the first-level cache.
pub(super) const BLOCK: usize = 256;
/// A reader may look at this many departures past the last.
pub(super) const LOOKAHEAD: usize = 3;
/// The slot that no stay ever has.
pub(super) const NOBODY: u32 = 0;
const GONE: u32 = u32::MAX;

/// A request in the system, served or not: a slot that names it for as long as it stays, and a mark.
/// In one band the mark is its cut, and otherwise its stage. One word moves faster than two halves.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Stay(u64);

impl Stay {
    #[inline(always)]
    fn new(slot: u32, mark: u32) -> Self {
        Self(u64::from(slot) | u64::from(mark) << 32)
    }

    #[inline(always)]
    pub fn slot(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    fn mark(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// An arrival, and where the departures from it up to the next one begin.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub request: u32,
    pub first: u32,
    pub stay: Stay,
}

/// The end of every stage of a stay that comes before `next`.
#[derive(Clone, Copy)]
pub(super) struct Departure {
    pub slot: u32,
    pub next: u32,
}

#[derive(Default)]
pub(super) struct Script {
    /// One more than the arrivals: the last gives only the end of the departures.
    pub steps: Vec<Step>,
    pub departures: Vec<Departure>,
}

/// The stays from 1 to `present` are in the system. The others are room to write in.
#[derive(Serialize, Deserialize)]
struct Band {
    stays: Vec<Stay>,
    present: usize,
}

impl Band {
    fn make_room(&mut self, more: usize) {
        self.stays.resize(self.stays.len().max(self.present + more + 2), Stay::default());
    }
}

/// Who is in the system, just before an arrival.
#[derive(Serialize, Deserialize)]
pub(super) struct Population {
    bands: Vec<Band>,
    /// Every slot so far is below this.
    pub slots: u32,
    spare_slots: Vec<u32>,
    /// Two streams, so that where a block ends changes no draw.
    #[serde(with = "super::workers::generator")]
    types: Rng,
    #[serde(with = "super::workers::generator")]
    events: Rng,
}

/// A uniform whole number below `count`, and a uniform remainder, from one random number.
#[inline]
fn split(random: u64, count: u64) -> (u64, u64) {
    let product = u128::from(random) * u128::from(count);
    ((product >> 64) as u64, product as u64)
}

impl Population {
    pub fn new(demand: &Demand, seed: u64) -> Self {
        let bands = demand
            .bands
            .iter()
            .map(|band| Band { stays: Vec::with_capacity(band.room + BLOCK), present: 0 });
        let mut types = Rng::with_seed(seed);
        Self {
            bands: bands.collect(),
            slots: NOBODY + 1,
            spare_slots: Vec::new(),
            events: types.fork(),
            types,
        }
    }

    pub fn present(&self) -> impl Iterator<Item = u32> {
        self.bands
            .iter()
            .flat_map(|band| band.stays.iter().skip(1).take(band.present))
            .map(|stay| stay.slot())
    }

    /// Draws the next `count` arrivals, up to a block of them, and the departures that follow each.
    pub fn draw(&mut self, demand: &Demand, count: usize, script: &mut Script) {
        self.draw_types(demand, count, &mut script.steps);
        self.bands.iter_mut().for_each(|band| band.make_room(count));
        let most = script.departures.len().max(self.slots as usize + LOOKAHEAD);
        script.departures.resize(most, Departure { slot: NOBODY, next: GONE });
        if demand.narrow {
            self.draw_in_one_band(demand, &mut script.steps, &mut script.departures);
        } else {
            self.draw_in_bands(demand, script);
        }
        let departures = script.departures[..script.steps[count].first as usize].iter();
        if demand.is_staged() {
            self.spare_slots.extend(departures.filter(|own| own.next == GONE).map(|own| own.slot));
        } else {
            self.spare_slots.extend(departures.map(|own| own.slot));
        }
    }

    fn draw_types(&mut self, demand: &Demand, count: usize, steps: &mut Vec<Step>) {
        let lacking = count.saturating_sub(self.spare_slots.len()) as u32;
        self.spare_slots.extend(self.slots..self.slots + lacking);
        self.slots += lacking;
        let (mut types, kept) = (self.types.clone(), self.spare_slots.len() - count);
        steps.resize(count + 1, Step::default());
        for (step, &slot) in steps.iter_mut().zip(&self.spare_slots[kept..]) {
            let (cell, side) = split(types.u64(..), demand.cells.len() as u64);
            let cell = &demand.cells[cell as usize];
            let (request, mark) = cell.types[usize::from(side >= cell.cut)];
            (step.request, step.stay) = (request, Stay::new(slot, mark));
        }
        self.spare_slots.truncate(kept);
        self.types = types;
    }

    /// With each stay weighing 2^32, one number gives the event, its place and its level.
    #[inline(never)]
    fn draw_in_one_band(
        &mut self,
        demand: &Demand,
        steps: &mut [Step],
        departures: &mut [Departure],
    ) {
        let Band { stays, present } = &mut self.bands[0];
        let (stays, mut events) = (&mut stays[..], self.events.clone());
        let (mut end, arrivals) = (*present as u64 * NARROW_WEIGHT, demand.weight);
        let (mut arrived, mut left, mut point) = (0usize, 0usize, end);
        loop {
            let (within, step) = (point.min(end), &mut steps[arrived]);
            let last = stays[(end / NARROW_WEIGHT) as usize];
            let stay = &mut stays[(within / NARROW_WEIGHT) as usize + 1];
            if within as u32 <= stay.mark() {
                // All ones for a departure.
                let leaving = (point.wrapping_sub(end) as i64 >> 63) as u64;
                (step.first, departures[left].slot) = (left as u32, stay.slot());
                *stay = select_unpredictable(point >= end, step.stay, last);
                end = (end + NARROW_WEIGHT).wrapping_add(leaving << 33);
                (arrived, left) = (
                    (arrived + 1).wrapping_add(leaving as usize),
                    left.wrapping_sub(leaving as usize),
                );
                if arrived >= steps.len() {
                    break;
                }
            }
            point = split(events.u64(..), arrivals + end).0;
        }
        // The last arrival belongs to the next block.
        (*present, self.events) = ((end / NARROW_WEIGHT) as usize - 1, events);
    }

    /// Here branches are quicker: choosing a band without them makes each event wait on the last.
    fn draw_in_bands(&mut self, demand: &Demand, script: &mut Script) {
        let (steps, departures) = (&mut script.steps[..], &mut script.departures);
        let (bands, mut events, count) =
            (&mut self.bands[..], self.events.clone(), steps.len() - 1);
        let weigh = |(band, law): (&Band, &demand::Band)| band.present as u64 * law.weight;
        let mut weight = demand.weight + bands.iter().zip(&demand.bands).map(weigh).sum::<u64>();
        let enter = |bands: &mut [Band], stay: Stay| {
            let band = demand.stages[stay.mark() as usize].band as usize;
            let Band { stays, present } = &mut bands[band];
            *present += 1;
            stays[*present] = stay;
            demand.bands[band].weight
        };
        let (mut left, mut moved) = (0, 0);
        for step in &mut steps[..count] {
            step.first = left as u32;
            weight += enter(bands, step.stay);
            while let Some(mut point) = split(events.u64(..), weight).0.checked_sub(demand.weight) {
                let mut band = 0;
                for own in bands.iter().zip(&demand.bands) {
                    point = point.wrapping_sub(weigh(own));
                    band += usize::from(point as i64 >= 0);
                }
                let Band { stays, present } = &mut bands[band];
                let (place, level) = split(events.u64(..), *present as u64);
                let stay = stays[place as usize + 1];
                let stage = &demand.stages[stay.mark() as usize];
                if level > stage.cut {
                    continue;
                }
                stays[place as usize + 1] = stays[*present];
                *present -= 1;
                weight -= demand.bands[band].weight;
                departures[left] = Departure { slot: stay.slot(), next: GONE };
                if !stage.last
                    && let Some(next) = later_stage(demand, stay.mark(), band, level)
                {
                    bands[demand.stages[next as usize].band as usize].make_room(count);
                    weight += enter(bands, Stay::new(stay.slot(), next));
                    // The stay will leave again.
                    moved += 1;
                    departures[left].next = next;
                    departures.resize(
                        departures.len().max(self.slots as usize + moved + LOOKAHEAD),
                        departures[left],
                    );
                }
                left += 1;
            }
        }
        (steps[count].first, self.events) = (left as u32, events);
    }
}

/// The first stage after `ended` that is slower than the level drawn in `band`, if there is one.
fn later_stage(demand: &Demand, ended: u32, band: usize, level: u64) -> Option<u32> {
    let level = demand.bands[band].rate * level as f64 / 2f64.powi(64);
    let mut stages = (ended..).zip(&demand.stages[ended as usize..]).skip(1);
    let (next, stage) = stages.find(|(_, stage)| stage.rate <= level || stage.last)?;
    (stage.rate <= level).then_some(next)
}

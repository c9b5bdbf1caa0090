//! A placer by its name and weights, as a file keeps it and as it is carried to other capacities.

use serde::{Deserialize, Serialize};

use super::placer::Placer;
use super::renumber::Renumbering;
use super::rules::{
    FitRule, Fragmentation, Leftover, MachineRule, Mscl, PlacedTable, SlotRule, SpectrumPrices,
    SpectrumWeights, StoredTable,
};
use crate::model::{Model, Network};
use crate::state::Expansion;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum StoredPlacer {
    FirstFit,
    Random,
    BestFit,
    LowestSlot,
    Mscl,
    SpectrumPrices(SpectrumWeights),
    LeastLoaded,
    LeastAllocated,
    MostAllocated,
    Fgd,
    Packing,
    Table(StoredTable),
}

impl Placer {
    /// The same placer for its model at other capacities, unless it is a table.
    pub fn resized(&self, numbers: &Renumbering) -> Option<Self> {
        let mut stored = self.stored();
        match &mut stored {
            StoredPlacer::SpectrumPrices(weights) => *weights = weights.renumbered(numbers),
            StoredPlacer::Table(_) => return None,
            _ => {}
        }
        // A pool of devices that has failed is an ordinary pool of 0, so a placer may have lost its use.
        stored.restore_on(numbers.new).or_else(|| StoredPlacer::BestFit.restore_on(numbers.new))
    }

    pub fn name(&self) -> &'static str {
        match self {
            // A table is too large to copy for its name.
            Self::Table(_) => "optimal",
            _ => self.stored().name(),
        }
    }

    pub fn stored(&self) -> StoredPlacer {
        match self {
            Self::Patterns(None) => StoredPlacer::Random,
            Self::Patterns(Some(fit)) => StoredPlacer::of(*fit),
            Self::Slots(SlotRule::FirstFit) | Self::Machines(MachineRule::FirstFit) => {
                StoredPlacer::FirstFit
            }
            Self::Slots(SlotRule::Random) | Self::Machines(MachineRule::Random) => {
                StoredPlacer::Random
            }
            Self::Slots(SlotRule::BestFit) | Self::Machines(MachineRule::BestFit) => {
                StoredPlacer::BestFit
            }
            Self::Slots(SlotRule::LowestSlot) => StoredPlacer::LowestSlot,
            Self::Slots(SlotRule::Mscl(_)) => StoredPlacer::Mscl,
            Self::Slots(SlotRule::Prices(prices)) => {
                StoredPlacer::SpectrumPrices(prices.weights.clone())
            }
            Self::Machines(MachineRule::LeastLoaded) => StoredPlacer::LeastLoaded,
            Self::Machines(MachineRule::LeastAllocated) => StoredPlacer::LeastAllocated,
            Self::Machines(MachineRule::MostAllocated) => StoredPlacer::MostAllocated,
            Self::Machines(MachineRule::Fgd(_)) => StoredPlacer::Fgd,
            Self::Machines(MachineRule::Packing(_)) => StoredPlacer::Packing,
            Self::Table(placed) => StoredPlacer::Table(StoredTable::of(&placed.table)),
        }
    }
}

impl StoredPlacer {
    /// Those that go by a name and need no fitting, simplest first.
    pub const NAMED: [Self; 10] = [
        Self::FirstFit,
        Self::Random,
        Self::LeastLoaded,
        Self::BestFit,
        Self::LowestSlot,
        Self::Mscl,
        Self::LeastAllocated,
        Self::MostAllocated,
        Self::Fgd,
        Self::Packing,
    ];

    pub fn name(&self) -> &'static str {
        match self {
            Self::FirstFit => "first-fit",
            Self::Random => "random",
            Self::BestFit => "best-fit",
            Self::LowestSlot => "lowest-slot",
            Self::Mscl => "mscl",
            Self::SpectrumPrices(_) => "prices",
            Self::LeastLoaded => "least-loaded",
            Self::LeastAllocated => "least-allocated",
            Self::MostAllocated => "most-allocated",
            Self::Fgd => "fgd",
            Self::Packing => "packing",
            Self::Table(_) => "optimal",
        }
    }

    pub fn of(fit: FitRule) -> Self {
        match fit {
            FitRule::FirstFit => Self::FirstFit,
            FitRule::BestFit => Self::BestFit,
            FitRule::LeastLoaded => Self::LeastLoaded,
        }
    }

    /// What a model lacks for it, if anything.
    pub fn needs(&self, model: &Model) -> Option<&'static str> {
        let has_machines = model.needs_placing() && !model.has_spectrum();
        let has_devices = has_machines && model.pools().iter().any(|pool| pool.devices.is_some());
        match self {
            Self::LowestSlot | Self::Mscl if !model.has_spectrum() => Some("spectrum"),
            Self::LeastLoaded if model.has_spectrum() => Some("no spectrum"),
            Self::LeastAllocated | Self::MostAllocated | Self::Packing if !has_machines => {
                Some("machines or devices, and no spectrum")
            }
            Self::Fgd if !has_devices => Some("devices, and no spectrum"),
            _ => None,
        }
    }

    /// `None` unless it suits the model.
    pub fn restore(self, model: &Model) -> Option<Placer> {
        let Self::Table(table) = self else { return self.restore_on(model.network()) };
        let expansion = Expansion::of(model).ok()?.clone();
        let table = table.restore(expansion.model.network())?;
        Some(Placer::Table(PlacedTable { expansion, table }.into()))
    }

    fn restore_on(self, network: &Network) -> Option<Placer> {
        let Some(layout) = &network.layout else {
            let fit = FitRule::ALL.into_iter().find(|fit| fit.name() == self.name());
            return (fit.is_some() || matches!(self, Self::Random))
                .then_some(Placer::Patterns(fit));
        };
        let has_devices = || {
            layout.kinds.iter().flat_map(|kind| &kind.resources).any(|resource| resource.is_devices)
        };
        Some(match layout.links.is_empty() {
            false => Placer::Slots(match self {
                Self::FirstFit => SlotRule::FirstFit,
                Self::Random => SlotRule::Random,
                Self::BestFit => SlotRule::BestFit,
                Self::LowestSlot => SlotRule::LowestSlot,
                Self::Mscl => SlotRule::Mscl(Mscl::new(network, layout).into()),
                Self::SpectrumPrices(weights) if weights.has_shape_for(network) => {
                    SlotRule::Prices(SpectrumPrices::new(network, weights).into())
                }
                _ => return None,
            }),
            true => Placer::Machines(match self {
                Self::FirstFit => MachineRule::FirstFit,
                Self::Random => MachineRule::Random,
                Self::BestFit => MachineRule::BestFit,
                Self::LeastLoaded => MachineRule::LeastLoaded,
                Self::LeastAllocated => MachineRule::LeastAllocated,
                Self::MostAllocated => MachineRule::MostAllocated,
                Self::Packing => MachineRule::Packing(Leftover::new(network, layout).into()),
                Self::Fgd if has_devices() => {
                    MachineRule::Fgd(Fragmentation::new(network, layout).into())
                }
                _ => return None,
            }),
        })
    }
}

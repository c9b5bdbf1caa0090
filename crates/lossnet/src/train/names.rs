//! The names of the built-in policies: up to three parts, joined by `+`.

use std::str::FromStr;

use crate::error::{Error, Result, suggest};
use crate::policy::{StoredPlacer, checked_headroom};

/// The parts that a name asks for. One that is left out has its default.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recipe {
    pub admission: Option<Admission>,
    pub placement: Option<StoredPlacer>,
    pub order: Option<Order>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Admission {
    BidPrice,
    TrunkReservation,
    MaxReward,
    MinCost,
    Index { headroom: f64 },
    IndexLp { headroom: f64 },
    Prices,
    Adaptive,
    Protecting,
    Optimal { reserving: bool },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    FirstCome,
    Priority,
    CMuTheta,
    Backfill,
}

const ADMISSIONS: [(&str, Admission); 11] = [
    ("bid-price", Admission::BidPrice),
    ("trunk-reservation", Admission::TrunkReservation),
    ("max-reward", Admission::MaxReward),
    ("min-cost", Admission::MinCost),
    ("index", Admission::Index { headroom: 0. }),
    ("index-lp", Admission::IndexLp { headroom: 0. }),
    ("prices", Admission::Prices),
    ("adaptive", Admission::Adaptive),
    ("protecting", Admission::Protecting),
    ("optimal", Admission::Optimal { reserving: false }),
    ("optimal-reserving", Admission::Optimal { reserving: true }),
];

const ORDERS: [(&str, Order); 4] = [
    ("first-come", Order::FirstCome),
    ("priority", Order::Priority),
    ("c-mu-theta", Order::CMuTheta),
    ("backfill", Order::Backfill),
];

impl Recipe {
    /// Whether making it costs next to nothing.
    pub fn needs_no_fitting(&self) -> bool {
        self.admission.is_none()
    }

    /// Adds the part of one name. Returns what kind of part it is, if it has replaced another.
    fn add(&mut self, text: &str) -> Result<Option<&'static str>> {
        let (name, parameter) = text.split_once(':').map_or((text, None), |(n, p)| (n, Some(p)));
        let placement = StoredPlacer::NAMED.into_iter().find(|known| known.name() == name);
        let replaced = if let Some(placement) = placement {
            self.placement.replace(placement).map(|_| "placement")
        } else if let Some(&(_, order)) = ORDERS.iter().find(|known| known.0 == name) {
            self.order.replace(order).map(|_| "order of service")
        } else if let Some(&(_, admission)) = ADMISSIONS.iter().find(|known| known.0 == name) {
            self.admission.replace(admission).map(|_| "admission")
        } else {
            let placements = StoredPlacer::NAMED.map(|known| known.name());
            let all = [&placements[..], &ORDERS.map(|own| own.0), &ADMISSIONS.map(|own| own.0)];
            let cure = suggest(name, all.concat());
            return Err(Error::Input(format!("there is no policy {text:?}; {cure}")));
        };
        match (&mut self.admission, parameter) {
            (_, None) => {}
            (
                Some(Admission::Index { headroom } | Admission::IndexLp { headroom }),
                Some(value),
            ) if name.starts_with("index") => {
                *headroom = checked_headroom(value.parse().unwrap_or(f64::NAN), text)?;
            }
            _ => {
                let message = format!("the policy {text:?} takes no parameter; write {name:?}");
                return Err(Error::Input(message));
            }
        }
        Ok(replaced)
    }
}

impl FromStr for Recipe {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // A number may have a plus of its own.
        let mut recipe = Self::default();
        if recipe.add(text).is_ok() {
            return Ok(recipe);
        }
        recipe = Self::default();
        for part in text.split('+') {
            if let Some(kind) = recipe.add(part.trim())? {
                return Err(Error::Input(format!(
                    "the policy {text:?} names its {kind} twice; join at most one admission, one placement and one order of service"
                )));
            }
        }
        if let Some(Admission::Protecting | Admission::Optimal { .. }) = recipe.admission {
            return Err(Error::Input(format!(
                "in the policy {text:?}, optimal or protecting chooses all three parts itself; give it alone, or join prices to the other parts"
            )));
        }
        Ok(recipe)
    }
}

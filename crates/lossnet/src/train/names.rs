//! The names of the built-in policies.

use std::str::FromStr;

use crate::error::{Error, Result, suggest};
use crate::policy::checked_headroom;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    FirstFit,
    Random,
    MaxReward,
    MinCost,
    Index {
        headroom: f64,
    },
    IndexLp {
        headroom: f64,
    },
    LeastLoaded,
    BestFit,
    /// A way to place requests that only some models have use for.
    Placing(Placing),
    /// Orders in which waiting requests are served.
    Priority,
    CMuTheta,
    Backfill,
    BidPrice,
    TrunkReservation,
    Prices,
    Adaptive,
    Protecting,
    Optimal {
        reserving: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Placing {
    LowestSlot,
    Mscl,
    LeastAllocated,
    MostAllocated,
    Fgd,
    Packing,
}

const NAMES: &[(&str, Kind)] = &[
    ("first-fit", Kind::FirstFit),
    ("random", Kind::Random),
    ("least-loaded", Kind::LeastLoaded),
    ("best-fit", Kind::BestFit),
    ("lowest-slot", Kind::Placing(Placing::LowestSlot)),
    ("mscl", Kind::Placing(Placing::Mscl)),
    ("least-allocated", Kind::Placing(Placing::LeastAllocated)),
    ("most-allocated", Kind::Placing(Placing::MostAllocated)),
    ("fgd", Kind::Placing(Placing::Fgd)),
    ("packing", Kind::Placing(Placing::Packing)),
    ("priority", Kind::Priority),
    ("c-mu-theta", Kind::CMuTheta),
    ("backfill", Kind::Backfill),
    ("bid-price", Kind::BidPrice),
    ("trunk-reservation", Kind::TrunkReservation),
    ("max-reward", Kind::MaxReward),
    ("min-cost", Kind::MinCost),
    ("index", Kind::Index { headroom: 0. }),
    ("index-lp", Kind::IndexLp { headroom: 0. }),
    ("prices", Kind::Prices),
    ("adaptive", Kind::Adaptive),
    ("protecting", Kind::Protecting),
    ("optimal", Kind::Optimal { reserving: false }),
    ("optimal-reserving", Kind::Optimal { reserving: true }),
];

impl Kind {
    /// Whether making it costs next to nothing.
    pub fn needs_no_fitting(self) -> bool {
        matches!(
            self,
            Self::FirstFit | Self::Random | Self::LeastLoaded | Self::BestFit | Self::Placing(_)
        )
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, parameter) = text.split_once(':').map_or((text, None), |(n, p)| (n, Some(p)));
        let Some(&(_, mut kind)) = NAMES.iter().find(|known| known.0 == name) else {
            let cure = suggest(name, NAMES.iter().map(|known| known.0));
            return Err(Error::Input(format!("there is no policy {text:?}; {cure}")));
        };
        match (&mut kind, parameter) {
            (_, None) => {}
            (Kind::Index { headroom } | Kind::IndexLp { headroom }, Some(parameter)) => {
                *headroom = checked_headroom(parameter.parse().unwrap_or(f64::NAN), text)?;
            }
            _ => {
                let message = format!("the policy {text:?} takes no parameter; write {name:?}");
                return Err(Error::Input(message));
            }
        }
        Ok(kind)
    }
}

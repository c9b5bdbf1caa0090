//! What the three parts of a policy are, by name.

use serde::{Deserialize, Serialize};

use super::definition::Policy;
use super::rule::Rule;
use super::rules::Discipline;

/// What a policy is made of. A fitted policy, such as `prices`, keeps a part simple where that earns as much.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parts {
    /// Which requests it takes: `all` that fit, those that are `paying`, or those that pass `thresholds`,
    /// an `index`, `prices`, `prices by the clock`, `adaptive`, `optimal` or a `custom` rule.
    pub admission: String,
    /// How it chooses the pattern and the place: the name of a placement, or else as `admission` does.
    pub placement: String,
    /// Who is served next, if requests may wait.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub order: Option<String>,
}

impl Policy {
    /// Its parts, for a result, unless its name tells them.
    pub(crate) fn untold_parts(&self) -> Option<Parts> {
        let is_fitted = |part: &str| ["prices", "adaptive", "protecting"].contains(&part);
        self.name().split('+').any(is_fitted).then(|| self.parts())
    }

    /// What it is made of.
    pub fn parts(&self) -> Parts {
        let placer = self.placer().map(|placer| placer.name());
        let order = self.discipline().map(Discipline::name);
        let (admission, own_placement) = match self.rule() {
            Rule::FirstFit(_) => ("all", Some("first-fit")),
            Rule::Random(_) => ("all", Some("random")),
            Rule::LeastLoaded(_) => ("paying", Some("least-loaded")),
            Rule::BestFit(_) => ("paying", Some("best-fit")),
            Rule::Thresholds(_) => ("thresholds", None),
            Rule::Reserving(_) => ("index", None),
            Rule::Prices(_) => ("prices", None),
            Rule::Scheduled(_) => ("prices by the clock", None),
            Rule::Adaptive(_) => ("adaptive", None),
            Rule::Table(_) => ("optimal", None),
            Rule::Custom(_) => ("custom", None),
        };
        // An order or a placer that goes by the value of the state makes the whole decision.
        let is_whole = |name: &&str| ["prices", "optimal"].contains(name);
        let (admission, placement) = match (order.filter(is_whole), placer) {
            (Some("prices"), Some(placer)) => ("prices", placer),
            (Some(whole), _) => (whole, whole),
            (None, Some(placer)) if is_whole(&placer) => (placer, placer),
            _ if admission == "custom" => (admission, admission),
            _ => (admission, placer.or(own_placement).unwrap_or(admission)),
        };
        Parts {
            admission: admission.into(),
            placement: placement.into(),
            order: order.filter(|_| self.model.has_waiting()).map(Into::into),
        }
    }
}

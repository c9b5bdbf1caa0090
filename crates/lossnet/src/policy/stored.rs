//! A policy's parameters in the form that a file keeps.
//!
//! They number pools and routes as [`Network`] does, so that order is part of the format.

use serde::{Deserialize, Serialize};

use super::definition::Policy;
use super::rule::Rule;
use super::rules::{
    Adaptive, AdaptiveParameters, BestFit, FirstFit, LeastLoaded, Prices, Random, Reserving,
    ScheduledPrices, ScheduledWeights, StoredDiscipline, StoredTable, Thresholds, ValueWeights,
};
use super::stored_placer::StoredPlacer;
use crate::error::{Error, Result};
use crate::model::Model;

/// What a policy needs beside its model. It is opaque, and is there to be serialised.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Parameters(Stored);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
enum Stored {
    FirstFit,
    Random,
    LeastLoaded,
    BestFit,
    Thresholds(Thresholds),
    Index {
        ranking: Vec<usize>,
        headroom: f64,
    },
    Prices(ValueWeights),
    ScheduledPrices(ScheduledWeights),
    Adaptive(Box<AdaptiveParameters>),
    Table(StoredTable),
    Placed {
        rule: Box<Stored>,
        placer: StoredPlacer,
    },
    /// The same, with the placer choosing among all routes that the rule accepts.
    Joined {
        rule: Box<Stored>,
        placer: StoredPlacer,
    },
    Queued {
        rule: Box<Stored>,
        discipline: StoredDiscipline,
    },
}

impl Policy {
    /// Its parameters, from which [`Policy::from_parameters`] makes it again.
    ///
    /// A [custom](Policy::custom) policy is code, and has none.
    pub fn parameters(&self) -> Option<Parameters> {
        let mut stored = match self.rule() {
            Rule::FirstFit(_) => Stored::FirstFit,
            Rule::Random(_) => Stored::Random,
            Rule::LeastLoaded(_) => Stored::LeastLoaded,
            Rule::BestFit(_) => Stored::BestFit,
            Rule::Thresholds(thresholds) => Stored::Thresholds(thresholds.clone()),
            Rule::Reserving(rule) => {
                Stored::Index { ranking: rule.ranking.clone(), headroom: rule.headroom }
            }
            Rule::Prices(prices) => Stored::Prices(prices.weights.clone()),
            Rule::Scheduled(prices) => Stored::ScheduledPrices(prices.weights()),
            Rule::Adaptive(rule) => Stored::Adaptive(rule.parameters.clone().into()),
            Rule::Table(table) => Stored::Table(StoredTable::of(table)),
            Rule::Custom(_) => return None,
        };
        if let Some(placer) = self.placer() {
            let (rule, placer) = (stored.into(), placer.stored());
            stored = match self.placer_leads {
                true => Stored::Joined { rule, placer },
                false => Stored::Placed { rule, placer },
            };
        }
        if let Some(discipline) = self.discipline() {
            stored = Stored::Queued { rule: stored.into(), discipline: discipline.stored()? };
        }
        Some(Parameters(stored))
    }

    /// Makes a policy from its model and parameters, and checks that they belong together.
    pub fn from_parameters(model: &Model, name: &str, parameters: Parameters) -> Result<Self> {
        Self::restored(model, name, parameters.0).ok_or_else(|| {
            Error::Input("the parameters do not fit the policy's own model; save the policy again, and do not edit it".into())
        })
    }

    fn restored(model: &Model, name: &str, stored: Stored) -> Option<Self> {
        let network = model.network();
        let rule = match stored {
            Stored::Placed { rule, placer } => {
                return Self::restored(model, name, *rule)?.placed_by(placer);
            }
            Stored::Joined { rule, placer } => {
                return Some(
                    Self::restored(model, name, *rule)?.placed_by(placer)?.led_by_its_placer(),
                );
            }
            Stored::Queued { rule, discipline } => {
                return Some(
                    Self::restored(model, name, *rule)?.with_discipline(discipline.restore(model)?),
                );
            }
            Stored::FirstFit => Rule::FirstFit(FirstFit),
            Stored::Random => Rule::Random(Random),
            Stored::LeastLoaded => Rule::LeastLoaded(LeastLoaded),
            Stored::BestFit => Rule::BestFit(BestFit),
            Stored::Thresholds(thresholds) => {
                thresholds.has_shape_for(network).then_some(Rule::Thresholds(thresholds))?
            }
            Stored::Index { ranking, headroom } => {
                let valid = (0.0..=1.).contains(&headroom)
                    && ranking.iter().all(|&route| route < network.routes.len());
                valid.then(|| Rule::Reserving(Reserving::new(network, ranking, headroom)))?
            }
            Stored::Prices(weights) => weights
                .has_shape_for(network)
                .then(|| Rule::Prices(Box::new(Prices::new(network, weights))))?,
            Stored::ScheduledPrices(weights) => {
                Rule::Scheduled(ScheduledPrices::new(network, weights)?)
            }
            Stored::Adaptive(parameters) => parameters
                .has_shape_for(network)
                .then(|| Rule::Adaptive(Adaptive::new(model, *parameters).into()))?,
            Stored::Table(table) => Rule::Table(table.restore(network)?),
        };
        Some(Self::new(name, model, rule))
    }

    /// The same for `model`, if its own has these bonuses on top of that model's rewards. Its prices go
    /// on counting them.
    pub(crate) fn with_bonuses(&self, model: &Model, bonuses: &[f64]) -> Option<Self> {
        let mut stored = self.parameters()?.0;
        let mut part = &mut stored;
        loop {
            part = match part {
                Stored::Queued { rule, discipline } => {
                    if let StoredDiscipline::Prices(weights) = discipline {
                        weights.bonuses = bonuses.to_vec();
                    }
                    rule
                }
                Stored::Placed { rule, placer } | Stored::Joined { rule, placer } => {
                    if let StoredPlacer::SpectrumPrices(weights) = placer {
                        weights.bonuses = bonuses.to_vec();
                    }
                    rule
                }
                Stored::Prices(weights) => break weights.bonuses = bonuses.to_vec(),
                _ => break,
            };
        }
        Self::restored(model, self.name(), stored)
    }

    /// The policy with the same parameters, for a model that has the same pools and patterns.
    pub(crate) fn moved_to(&self, model: &Model) -> Result<Self> {
        self.parameters().map_or_else(
            || Ok(self.clone()),
            |parameters| Self::from_parameters(model, self.name(), parameters),
        )
    }
}

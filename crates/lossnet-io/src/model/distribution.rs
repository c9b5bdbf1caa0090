//! A distribution as a model file has it.

use lossnet::Distribution;
use schemars::JsonSchema;
use serde::Serialize;

use crate::document::{Cursor, Node, Read};

/// The law of a time, scaled to its mean. The default is exponential.
#[derive(Serialize, JsonSchema)]
#[serde(untagged, rename = "Law")]
pub(super) enum DistributionSchema<'a> {
    Named(#[schemars(extend("enum" = ["exponential", "deterministic"]))] &'static str),
    Parametric(Parametric<'a>),
}

#[derive(Serialize, JsonSchema)]
#[serde(rename = "Shaped", tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Parametric<'a> {
    /// cv is the standard deviation over the mean.
    Lognormal { cv: f64 },
    /// cv is the standard deviation over the mean.
    Gamma { cv: f64 },
    /// The tail falls as the power shape, which is above 1.
    Pareto { shape: f64 },
    /// One of the samples, each as likely. Their mean is the default mean_holding.
    Empirical { samples: &'a [f64] },
    /// Exponential, but drawn again if it reaches cutoff times the exponential's mean.
    Truncated { cutoff: f64 },
}

impl<'a> DistributionSchema<'a> {
    pub fn of(distribution: &'a Distribution) -> Self {
        match *distribution {
            Distribution::Deterministic => Self::Named("deterministic"),
            Distribution::Lognormal { cv } => Self::Parametric(Parametric::Lognormal { cv }),
            Distribution::Gamma { cv } => Self::Parametric(Parametric::Gamma { cv }),
            Distribution::Truncated { cutoff } => {
                Self::Parametric(Parametric::Truncated { cutoff })
            }
            Distribution::Pareto { shape } => Self::Parametric(Parametric::Pareto { shape }),
            Distribution::Empirical(ref samples) => {
                Self::Parametric(Parametric::Empirical { samples })
            }
            _ => Self::Named("exponential"),
        }
    }
}

pub(super) fn read_distribution(value: Cursor) -> Read<Distribution> {
    const KINDS: [&str; 7] =
        ["exponential", "deterministic", "lognormal", "gamma", "pareto", "empirical", "truncated"];
    let named = matches!(value.node, Node::Text(_));
    let kind = if named { value } else { value.required(value.get("kind")?, "kind")? };
    let name = kind.text()?;
    let parameter = |key| {
        let given = if named { None } else { value.fields(["kind", key])?[1] };
        given.ok_or_else(|| {
            value.fault(format!(
                "{name:?} needs its {key}; write {{ kind = {name:?}, {key} = ... }}"
            ))
        })
    };
    let plain = |distribution| {
        if named { Ok(distribution) } else { value.fields(["kind"]).map(|_| distribution) }
    };
    match name.as_str() {
        "exponential" => plain(Distribution::Exponential),
        "deterministic" => plain(Distribution::Deterministic),
        "lognormal" => Ok(Distribution::Lognormal { cv: parameter("cv")?.number()? }),
        "gamma" => Ok(Distribution::Gamma { cv: parameter("cv")?.number()? }),
        "truncated" => Ok(Distribution::Truncated { cutoff: parameter("cutoff")?.number()? }),
        "pareto" => Ok(Distribution::Pareto { shape: parameter("shape")?.number()? }),
        "empirical" => Ok(Distribution::Empirical(
            parameter("samples")?.items()?.map(|sample| sample.number()).collect::<Read<_>>()?,
        )),
        _ => Err(kind
            .fault(format!("unknown distribution {name:?}; {}", lossnet::suggest(&name, KINDS)))),
    }
}

//! From `--policy` to policies.

use lossnet::{Model, Policy, Settings};

use crate::failure::Outcome;
use crate::progress::Progress;

pub fn build(
    names: &[String],
    model: &Model,
    settings: &Settings,
    progress: &Progress,
) -> Outcome<Vec<Policy>> {
    names.iter().map(|name| Ok(Policy::named(model, name, settings, progress)?)).collect()
}

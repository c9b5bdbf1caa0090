//! From `--policy` to policies.

use std::path::Path;

use lossnet::{Error, Model, Monitor, Policy, Settings};

use crate::progress::Progress;

/// A built-in name is never taken for a file, and a file needs only to exist or to look like a path.
pub fn build(
    name: &str,
    model: &Model,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> lossnet::Result<Policy> {
    let looks_like_path =
        name.contains(['/', '\\']) || name.ends_with(".json") || name.ends_with(".toml");
    if Policy::check_name(name).is_err() && (looks_like_path || Path::new(name).is_file()) {
        return lossnet_io::read_policy_for(name, model)
            .map_err(|error| Error::Input(error.to_string()));
    }
    Policy::named(model, name, settings, monitor)
}

/// Files must match `model`, and named policies are built for `fitted`, which is mostly the same.
pub fn build_all(
    names: &[String],
    model: &Model,
    fitted: &Model,
    settings: &Settings,
    monitor: &Progress,
) -> lossnet::Result<Vec<Policy>> {
    // Files and misspelt names go first, so that a mistake does not wait for a long fit.
    let early = |name: &String| {
        Policy::check_name(name).is_err().then(|| build(name, model, settings, monitor)).transpose()
    };
    let read = names.iter().map(early).collect::<lossnet::Result<Vec<_>>>()?;
    let rates =
        |model: &Model| model.requests().iter().map(|request| request.rate).collect::<Vec<_>>();
    for policy in read.iter().flatten().filter(|policy| rates(policy.model()) != rates(model)) {
        monitor
            .warn(format!("the saved policy {:?} was made for other arrival rates", policy.name()));
    }
    let policies = names.iter().zip(read);
    policies
        .map(|(name, read)| read.map_or_else(|| build(name, fitted, settings, monitor), Ok))
        .collect()
}

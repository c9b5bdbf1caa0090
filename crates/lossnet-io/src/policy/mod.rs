//! Policy files. A saved policy holds a model with the parameters of a policy for it; a ranking
//! file holds only an order of patterns, and needs a model from elsewhere.

mod ranking;

use std::path::Path;

use lossnet::{Finding, Model, Monitor, Parameters, Policy, Settings};
use serde::{Deserialize, Serialize};

use crate::document::{Cursor, Document, Node};
use crate::error::{Error, Result};
use crate::file::write_whole;
use crate::log::find_log;
use crate::model::{ModelSchema, read_model};

const FORMAT: &str = "lossnet-policy";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PolicyFile<M> {
    format: String,
    version: u64,
    name: String,
    model: M,
    parameters: Parameters,
}

/// What tells a policy file from a ranking, and one version from another.
#[derive(Deserialize)]
struct Heading {
    format: Option<Node>,
    version: Option<Node>,
    pools: Option<serde::de::IgnoredAny>,
}

/// Saves a policy with its model, as one JSON file.
pub fn write_policy(path: impl AsRef<Path>, policy: &Policy) -> Result<()> {
    let text = policy_json(policy)?;
    write_whole(path.as_ref(), |out| writeln!(out, "{text}"))
}

/// The text of a policy's file.
pub fn policy_json(policy: &Policy) -> Result<String> {
    let (format, name) = (FORMAT.into(), policy.name().to_string());
    let parameters = policy.parameters().ok_or_else(|| {
        lossnet::Error::Input(format!(
            "the policy {name:?} is code, so it cannot be saved; keep its source"
        ))
    })?;
    // A policy travels to other machines, where the path of its log would mean nothing.
    let mut model = ModelSchema::of(policy.model());
    (model.provenance.log, model.provenance.log_load) = (None, None);
    let file = PolicyFile { format, version: VERSION, name, model, parameters };
    Ok(serde_json::to_string(&file).expect("its keys are text"))
}

/// Reads a saved policy from its text. Messages call it `name`.
pub fn parse_policy(name: &str, text: &str) -> Result<Policy> {
    let document = Document::new(Path::new(name), text.trim_start_matches('\u{feff}').into());
    decode_saved(&document, document.parse()?)
}

/// The built-in policy of this name, or else the one in this file, which needs only to exist or to
/// look like a path. `adaptive` is trained on the log in `settings`, or else on the model's.
pub fn find_policy(
    name: &str,
    model: &Model,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> lossnet::Result<Policy> {
    let as_input = |error: Error| lossnet::Error::Input(error.to_string());
    let looks_like_path =
        name.contains(['/', '\\']) || name.ends_with(".json") || name.ends_with(".toml");
    if Policy::check_name(name).is_err() && (looks_like_path || Path::new(name).is_file()) {
        return read_policy_for(name, model).map_err(as_input);
    }
    if let (None, Some(path)) = (&settings.log, &model.provenance().log)
        && Policy::name_has(name, "adaptive")
    {
        let mut settings = settings.clone();
        settings.log = find_log(model, Some(path)).map_err(as_input)?.0;
        return Policy::named(model, name, &settings, monitor);
    }
    Policy::named(model, name, settings, monitor)
}

/// Reads a saved policy, which brings its own model.
pub fn read_policy(path: impl AsRef<Path>) -> Result<Policy> {
    let document = Document::read(path.as_ref())?;
    decode_saved(&document, document.parse()?)
}

/// Reads a saved policy or a ranking file, and checks that it applies to `model`.
pub fn read_policy_for(path: impl AsRef<Path>, model: &Model) -> Result<Policy> {
    let path = path.as_ref();
    let document = Document::read(path)?;
    let heading: Heading = document.parse()?;
    if heading.format.is_none() && heading.pools.is_none() {
        return document.decode(|root| ranking::policy(root, model, &path.to_string_lossy()));
    }
    let policy = decode_saved(&document, heading)?;
    policy.check_applies_to(model).map_err(|error| Error::about(path, error.to_string()))?;
    Ok(policy)
}

fn decode_saved(document: &Document, heading: Heading) -> Result<Policy> {
    let fault = |key: &str, message: String| document.error(Finding::new(&[&key], message));
    if !matches!(&heading.format, Some(Node::Text(format)) if format == FORMAT) {
        return Err(fault(
            "format",
            "this is not a saved policy; make one with `lossnet run MODEL -o POLICY.json`".into(),
        ));
    }
    let version = heading.version.unwrap_or(Node::Null);
    if Cursor::root(&version).whole() != Ok(VERSION) {
        return Err(fault(
            "version",
            format!(
                "the policy's version is {version}, and this lossnet reads version {VERSION}; upgrade it"
            ),
        ));
    }
    let file: PolicyFile<Node> = document.parse()?;
    let model = read_model(Cursor::root(&file.model)).map_err(|mut finding| {
        finding.path.insert(0, "model".into());
        document.error(finding)
    })?;
    Policy::from_parameters(&model, &file.name, file.parameters)
        .map_err(|error| fault("parameters", error.to_string()))
}

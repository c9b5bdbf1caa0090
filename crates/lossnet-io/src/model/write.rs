//! Writes a model as a person would lay it out: a line for each pool and each pattern.

use std::io::{self, Write};
use std::path::Path;

use lossnet::Model;
use toml::Value;

use super::provenance::relative;
use super::schema::ModelSchema;
use crate::error::Result;
use crate::file::write_whole;

/// Writes a model whole or not at all: as JSON if the name ends in `.json`, and otherwise as TOML.
pub fn write_model(path: impl AsRef<Path>, model: &Model) -> Result<()> {
    let (path, mut schema) = (path.as_ref(), ModelSchema::of(model));
    schema.provenance.log = model.provenance().log.as_ref().map(|log| relative(log, path));
    write_whole(path, |out| {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
            return writeln!(out, "{}", serde_json::to_string(&schema)?);
        }
        writeln!(
            out,
            "version = {}\n{}",
            schema.version,
            toml::to_string(&schema.provenance).map_err(io::Error::other)?
        )?;
        if !schema.nodes.is_empty() {
            entry(out, "nodes", &Value::try_from(&schema.nodes).map_err(io::Error::other)?)?;
        }
        if !schema.machines.is_empty() {
            entry(out, "machines", &Value::try_from(&schema.machines).map_err(io::Error::other)?)?;
        }
        entry(out, "pools", &Value::try_from(&schema.pools).map_err(io::Error::other)?)?;
        if schema.requests.is_empty() {
            writeln!(out, "requests = []")?;
        }
        for request in &schema.requests {
            writeln!(out, "\n[[requests]]")?;
            toml::Table::try_from(request)
                .map_err(io::Error::other)?
                .iter()
                .try_for_each(|(key, value)| entry(out, key, value))?;
        }
        Ok(())
    })
}

/// The text of a model's file in JSON.
pub fn model_json(model: &Model) -> String {
    serde_json::to_string(&ModelSchema::of(model)).expect("its keys are text")
}

fn entry(out: &mut dyn Write, key: &str, value: &Value) -> io::Result<()> {
    let Some(items) = value.as_array().filter(|items| items.len() > 1) else {
        return writeln!(out, "{key} = {value}");
    };
    writeln!(out, "{key} = [")?;
    items.iter().try_for_each(|item| writeln!(out, "  {item},"))?;
    writeln!(out, "]")
}

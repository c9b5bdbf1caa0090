//! Model files, in TOML or JSON.
//!
//! `schema` describes the format, and `write` serialises through it. `read` does not use serde's
//! derive, so that each error can name its line and its cure. A new key therefore goes in both
//! `schema` and `read`.

mod distribution;
mod machines;
mod provenance;
mod read;
mod schema;
mod waiting;
mod write;

use std::path::Path;

use lossnet::Model;
pub(crate) use read::read_model;
pub(crate) use schema::ModelSchema;
pub use write::{model_json, write_model};

use crate::document::Document;
use crate::error::{Diagnostic, Result};

/// A model, with the text that it came from.
#[derive(Debug)]
pub struct ModelFile {
    model: Model,
    document: Document,
}

impl ModelFile {
    /// Reads a model file. It may be UTF-8, UTF-16 or in a legacy code page, with any line ends.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let file = Self::decode(Document::read(path.as_ref())?)?;
        let mut provenance = file.model.provenance().clone();
        provenance.log = provenance.log.map(|log| provenance::resolved(&log, path.as_ref()));
        Ok(Self { model: file.model.with_provenance(provenance), ..file })
    }

    /// Reads a model from text. Messages call it `name`. Its `log` is relative to the working directory.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::decode(Document::new(Path::new(name), text.into()))
    }

    fn decode(document: Document) -> Result<Self> {
        // The parsed tree is as large as the model, so it is dropped first, and made again only to place a fault.
        let model = match document.decode(read::read_parts)?.build() {
            Ok(model) => model,
            Err(finding) => document.decode(|root| Err(read::place_in_file(root, finding)))?,
        };
        Ok(Self { model, document })
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The first `most` warnings about `model`, with their lines, and the number of all.
    /// `model` is this file's, perhaps scaled: a pattern that is too large at one scale fits at another.
    pub fn warnings(&self, model: &Model, most: usize) -> (Vec<Diagnostic>, usize) {
        let mut findings = model.warnings();
        let count = findings.len();
        findings.truncate(most);
        let note = self.document.note.iter().cloned();
        (note.clone().chain(self.document.locate(findings)).collect(), count + note.len())
    }
}

/// The JSON Schema of model files, for editors.
pub fn model_schema() -> String {
    // Draft 7 is the latest that TOML editors read.
    let generator = schemars::generate::SchemaSettings::draft07().into_generator();
    format!("{:#}\n", generator.into_root_schema_for::<ModelSchema>().as_value())
}

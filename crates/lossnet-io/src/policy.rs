//! Policy files.

use std::path::Path;

use lossnet::{Model, Policy};

use crate::Result;
use crate::document::Document;

/// Reads a ranking file as a policy for `model`.
pub fn read_policy_for(path: impl AsRef<Path>, model: &Model) -> Result<Policy> {
    let path = path.as_ref();
    Document::read(path)?
        .decode(|root| crate::ranking::policy(root, model, &path.to_string_lossy()))
}

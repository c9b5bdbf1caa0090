//! The files of [`lossnet`]: reading them as people save them, and writing them whole.
//!
//! ```
//! let text = r#"
//!     pools = [{ name = "beds", capacity = 20 }]
//!     requests = [{ name = "stay", rate = 3, mean_holding = 5, patterns = [{ uses = { bed = 1 } }] }]
//! "#;
//! let error = lossnet_io::ModelFile::parse("ward.toml", text).unwrap_err().to_string();
//! assert!(error.starts_with("ward.toml:3:") && error.contains(r#"did you mean "beds"?"#));
//! ```

mod document;
mod error;
mod file;
mod model;
mod policy;
mod ranking;

pub use error::{Diagnostic, Error, Result};
pub use file::{check_writable, write_whole};
pub use model::{ModelFile, model_schema};
pub use policy::{read_policy, read_policy_for, write_policy};

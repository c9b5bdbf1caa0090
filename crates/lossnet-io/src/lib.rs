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
//!
//! Each module uses only those in the rows below it.
//!
//! | module | what it holds |
//! | --- | --- |
//! | `import` | importers, which make a model from a network, a cluster or a log |
//! | `policy`, `staffing` | saved policies and ranking files; staffing tables |
//! | `model`, `log` | model files; logs of requests, and their replay |
//! | `document`, `table` | TOML and JSON with line numbers; tables in every format |
//! | `text`, `file` | reading text in any encoding; writing a file whole or not at all |
//! | `input` | the bytes of a file, a pipe or an archive |
//! | `error`, `names`, `examples` | errors that point into a file; matching of names; the built-in models |
//! | `testing` | what the unit tests share |

mod document;
mod error;
mod examples;
mod file;
mod import;
mod input;
mod log;
mod model;
mod names;
mod policy;
mod staffing;
mod table;
#[cfg(test)]
mod testing;
mod text;

pub use error::{Diagnostic, Error, Result};
pub use examples::{example, examples};
pub use file::{check_not_an_input, check_writable, write_whole};
pub use import::{
    Class, ClusterOptions, DemandRule, Disjoint, HistoryOptions, Imported, LogImportOptions, Mix,
    NetworkOptions, OpticalOptions, OpticalSetting, PathOrder, import_cluster, import_log,
    import_network, import_node_link, length_of_time,
};
pub use log::{LogOptions, ReplayLog, WaitingOptions, find_log, remembered_log, write_log};
pub use model::{ModelFile, model_json, model_schema, write_model};
pub use names::csv_cell;
pub use policy::{
    find_policy, parse_policy, policy_json, read_policy, read_policy_for, write_policy,
};
pub use staffing::write_staffing;
pub use table::{DateOrder, TableOptions, TimeUnit};

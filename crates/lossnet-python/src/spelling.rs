//! Writes the options in messages as the keywords of the call that is running.

use lossnet_cli::options::{Declared, LogReading, declared};

/// The option whose flag is `--name`, with any value, for a call that takes the `accepted` ones.
pub fn spell(accepted: &[Declared], name: &str, value: Option<&str>) -> String {
    let Some(option) = Declared::find(accepted, name) else { return elsewhere(name, value) };
    let keyword = &option.keyword;
    match (&option.key, value) {
        (Some(key), _) => format!("{keyword}={{{key:?}: {}}}", value.map_or("...".into(), literal)),
        (None, Some(value)) => format!("{keyword}={}", literal(value)),
        (None, None) if option.is_switch => format!("{keyword}=True"),
        (None, None) => format!("{keyword}="),
    }
}

/// Says where to give an option that this call does not take.
fn elsewhere(name: &str, value: Option<&str>) -> String {
    let flag = value.map_or(format!("--{name}"), |value| format!("--{name} {value}"));
    if name == "scale" || name == "load" {
        format!("model.scaled({name}={})", value.map_or("...".into(), literal))
    } else if Declared::find(&declared::<LogReading>(), name).is_some() {
        // A call that has no log of its own met the one that the model remembers.
        format!("`lossnet import log {flag}`")
    } else {
        format!("the command's {flag}")
    }
}

/// A value of the command line in Python's syntax.
fn literal(value: &str) -> String {
    let is_placeholder = value.chars().all(|c| c.is_ascii_uppercase());
    if is_placeholder {
        "...".into()
    } else if value.starts_with('"') || value.parse::<f64>().is_ok() {
        value.into()
    } else if let Some(Ok(percent)) = value.strip_suffix('%').map(str::parse::<f64>) {
        (percent / 100.).to_string()
    } else {
        format!("{:?}", value.trim_matches('\''))
    }
}

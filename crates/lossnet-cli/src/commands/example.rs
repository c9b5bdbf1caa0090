//! `lossnet example`

use clap::Args;

use crate::failure::{Failure, Outcome};
use crate::text::table;

macro_rules! examples {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../../../examples/", $name, ".toml")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "call-centre",
    "gpu-placement",
    "routed-network",
    "paper-links",
    "paper-queues",
    "paper-fig1a",
    "paper-fig1b",
    "paper-fig2",
    "false-fixed-point"
];

#[derive(Args)]
pub struct Example {
    /// The example to print
    name: Option<String>,
}

impl Example {
    pub fn execute(self) -> Outcome {
        if let Some(name) = self.name {
            return text(&name).map(String::from);
        }
        let row = |(name, text): &(&str, &str)| {
            vec![
                name.to_string(),
                text.lines().next().unwrap_or_default().trim_start_matches("# ").into(),
            ]
        };
        Ok(table(&["example", ""], 2, EXAMPLES.iter().map(row), true) + "\n")
    }
}

pub fn text(name: &str) -> Outcome<&'static str> {
    EXAMPLES.iter().find(|example| example.0 == name).map(|example| example.1).ok_or_else(|| {
        let cure = lossnet::suggest(name, EXAMPLES.iter().map(|example| example.0));
        Failure::input(format!("there is no example {name:?}; {cure}"))
    })
}

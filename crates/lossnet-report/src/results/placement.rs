//! Sections on where requests sit: the spectrum in use, and capacity that is stranded.

use lossnet::{Estimate, Stranded, StrandedBy};

use crate::content::Section;
use crate::figure::{Axis, MOST_LINKS, Ranges, spectrum};
use crate::format::percent;
use crate::table::{Cell, Table};

/// Smaller shares of a resource are not listed.
const LEAST_SHOWN: f64 = 5e-5;

/// Whichever of the two a simulated policy has. `at` is its JSON pointer.
pub fn of(policy: &Estimate, at: &str) -> Section {
    if policy.spectrum.is_empty() {
        return stranded(&policy.name, &policy.stranded, at);
    }
    let links: Vec<_> =
        policy.spectrum.iter().map(|(name, slots)| (name.clone(), slots.as_str())).collect();
    let cut = if links.len() > MOST_LINKS {
        format!(" These are the first {MOST_LINKS} links.")
    } else {
        String::new()
    };
    Section::new(format!("Spectrum under {}", policy.name), None)
        .with_figures(spectrum("Slots in use at the end of one replication", &links))
        .with_notes([format!("A row is a link, and a block is a lightpath.{cut}")])
}

fn cause(cause: StrandedBy) -> &'static str {
    match cause {
        StrandedBy::Unsuited => "unsuited machine",
        StrandedBy::OtherResource => "short of another resource",
        StrandedBy::TooLittle => "too little left",
        _ => "fragment of a device",
    }
}

pub fn stranded(policy: &str, stranded: &[Stranded], at: &str) -> Section {
    let mut shown: Vec<_> =
        stranded.iter().enumerate().filter(|entry| entry.1.share >= LEAST_SHOWN).collect();
    shown.sort_by(|a, b| b.1.share.total_cmp(&a.1.share));
    let row = |&(k, entry): &(usize, &Stranded)| {
        let margin =
            if entry.ci95 > 0. { format!(" ± {}", percent(entry.ci95)) } else { String::new() };
        vec![
            (&entry.resource).into(),
            cause(entry.cause).into(),
            Cell::of(percent(entry.share) + &margin, &format!("{at}/stranded/{k}"), "share"),
        ]
    };
    let labels: Vec<String> = shown
        .iter()
        .map(|(_, entry)| format!("{}: {}", entry.resource, cause(entry.cause)))
        .collect();
    let mark = |entry: &Stranded| {
        vec![Some((entry.share, [(entry.share - entry.ci95).max(0.), entry.share + entry.ci95]))]
    };
    let rows =
        labels.iter().zip(&shown).map(|(label, entry)| (label.as_str(), mark(entry.1))).collect();
    let figure = Ranges { axis: Axis::Share("share of capacity"), series: &[], rows, limits: &[] };
    let note =
        "A unit is stranded if it is free, but the next request for its resource could not use it.";
    Section::new(
        format!("Stranded under {policy}"),
        Table::new(&["resource", "cause", "share of capacity"], 2, shown.iter().map(row)),
    )
    .with_figures(figure.figure("stranded", "Stranded capacity"))
    .with_notes(shown.first().map(|_| note.into()))
}

//! What is said about a result, whatever the medium.

use lossnet::{Distribution, Model};

use crate::figure::Figure;
use crate::format::{count, name, page};
use crate::table::Table;

/// A result in words, tables and figures.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub(crate) title: &'static str,
    /// Says so if the result is not whole.
    pub(crate) caveat: Option<&'static str>,
    /// The answer in a sentence, and then what qualifies it.
    pub(crate) answer: Vec<String>,
    pub(crate) sections: Vec<Section>,
    pub(crate) method: Vec<String>,
    /// A terminal leaves these out: whoever ran the command knows the model.
    pub(crate) assumptions: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Section {
    pub heading: String,
    pub figures: Vec<Figure>,
    pub table: Option<Table>,
    pub notes: Vec<String>,
    /// Whether it is left out at first: behind `--all` in a terminal, and folded on a page.
    pub folded: bool,
}

pub(crate) const INTERRUPTED: &str = "INTERRUPTED: these are the results so far.";

impl Section {
    pub fn new(heading: impl Into<String>, table: impl Into<Option<Table>>) -> Self {
        Self {
            heading: heading.into(),
            table: table.into().filter(|table| !table.rows.is_empty()),
            ..Self::default()
        }
    }

    pub fn with_figures(mut self, figures: impl IntoIterator<Item = Figure>) -> Self {
        self.figures.extend(figures);
        self
    }

    pub fn with_notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }
}

impl Report {
    /// For a terminal; with `all`, long tables are not cut.
    pub fn text(&self, all: bool) -> String {
        let lines =
            |lines: &[String]| lines.iter().map(|line| name(line)).collect::<Vec<_>>().join("\n");
        let section = |section: &Section| {
            let notes: String =
                section.notes.iter().map(|note| format!("\n  {}", name(note))).collect();
            Some(format!(
                "{}:\n{}{notes}",
                name(&section.heading),
                section.table.as_ref()?.text(all)
            ))
        };
        let head = [self.caveat.unwrap_or_default().into(), lines(&self.answer)];
        page(
            head.into_iter()
                .chain(self.sections.iter().filter(|s| all || !s.folded).filter_map(section))
                .chain([lines(&self.method)]),
        )
    }

    /// Each figure under a name that is unique, and safe for a file.
    pub fn figures(&self) -> Vec<(String, &Figure)> {
        let figures: Vec<&Figure> =
            self.sections.iter().flat_map(|section| &section.figures).collect();
        let name = |(k, figure): (usize, &&Figure)| match figures[..k]
            .iter()
            .filter(|other| other.kind == figure.kind)
            .count()
        {
            0 => figure.kind.clone(),
            earlier => format!("{}-{}", figure.kind, earlier + 1),
        };
        figures.iter().enumerate().map(name).zip(figures.iter().copied()).collect()
    }
}

pub(crate) fn assumptions(model: &Model) -> Vec<String> {
    let patterns = || model.requests().iter().flat_map(|request| &request.patterns);
    let scheduled = model.requests().iter().any(|request| !request.schedule.is_empty());
    let exponential = patterns().all(|pattern| pattern.distribution == Distribution::Exponential);
    [
        format!(
            "The model has {}, {} and {}.",
            count(model.pools().len(), "pool"),
            count(model.requests().len(), "request type"),
            count(patterns().count(), "pattern")
        ),
        format!(
            "Requests arrive at random (Poisson), at {}. Holding times {}.",
            if scheduled { "rates on a repeating schedule" } else { "constant rates" },
            if exponential { "are exponential" } else { "follow the model's distributions" }
        ),
        if model.has_waiting() { QUEUES } else { NO_QUEUE }.into(),
    ]
    .into_iter()
    .chain(
        model.provenance().log.as_ref().map(|_| {
            "The log that the model was fitted on is not used here, and may differ.".into()
        }),
    )
    .collect()
}

pub(crate) const QUEUES: &str =
    "A request that abandons or is turned away does not retry. None is moved or pre-empted.";
pub(crate) const NO_QUEUE: &str = "A request that is turned away is lost: it does not queue or retry. None is moved or pre-empted.";

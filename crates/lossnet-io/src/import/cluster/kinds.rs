//! Reads a table of machines into kinds.

use std::collections::HashSet;

use indexmap::IndexMap;
use lossnet::Machines;

use super::matching::{Matching, Shape, label_values};
use crate::error::{Error, Result};
use crate::names::UniqueNames;
use crate::table::{Table, TimeUnit, is_blank, key};

const MOST_MACHINES: f64 = 100_000.;
/// The usual names of the column that names a machine.
#[rustfmt::skip]
pub(super) const MACHINE_NAMES: &[&str] = &[
    "name", "sn", "machine", "machineid", "node", "nodename", "host", "hostname", "server", "id",
];

pub(super) struct Kind {
    pub machines: Machines,
    pub has: Shape,
}

/// The columns of a table of machines that are no resource or label.
pub(super) struct KindColumns {
    name: Option<usize>,
    count: Option<usize>,
    kind: Option<usize>,
    price: Option<usize>,
}

impl KindColumns {
    pub fn new(table: &Table, jobs: &Table) -> Result<Self> {
        // A column that the jobs have too is a resource or a label.
        let own = |usual: &[&str]| {
            table
                .usual(usual)
                .into_iter()
                .find(|&column| jobs.called(table.name(column)).is_empty())
        };
        Ok(Self {
            name: table.column(None, "the name \"name\"", MACHINE_NAMES)?,
            count: table.column(None, "the name \"count\"", &["count", "machines", "quantity"])?,
            kind: own(&["kind", "instancetype", "machinetype"]),
            price: own(&["price", "priceperhour", "hourlyprice", "costperhour"]),
        })
    }

    pub fn all(&self) -> Vec<usize> {
        [self.name, self.count, self.kind, self.price].into_iter().flatten().collect()
    }

    pub fn note(&self, table: &Table, unit: Option<TimeUnit>) -> Option<String> {
        let per = if unit.is_some() { "an hour" } else { "a unit of time" };
        self.price
            .map(|column| format!("{:?} is what a machine costs for {per}.", table.name(column)))
    }

    /// A row with a count is a kind. Rows of single machines that are alike form one, unless `each_machine` is set.
    pub fn read(
        &self,
        table: &Table,
        matching: &Matching,
        unit: Option<TimeUnit>,
        each_machine: bool,
    ) -> Result<Vec<Kind>> {
        let (mut kinds, mut seen, mut total) =
            (IndexMap::<_, (Kind, Vec<String>)>::new(), HashSet::new(), 0.);
        for (number, row) in table.rows().enumerate() {
            let row = row?;
            let has = Shape {
                needs: matching
                    .resources
                    .iter()
                    .map(|resource| resource.offered(table, &row))
                    .collect::<Result<_>>()?,
                labels: matching
                    .labels
                    .iter()
                    .map(|label| label_values(&row.cells[label.0]))
                    .collect(),
                nodes: Some(1),
            };
            let count = self.count.map_or(Ok(1.), |column| table.amount(&row, column))?;
            let named = self.name.or(self.kind.filter(|_| self.count.is_some()));
            let name = named.map_or_else(
                || format!("machine-{}", number + 1),
                |column| row.cells[column].clone(),
            );
            total += count;
            if count.fract() != 0. || total > MOST_MACHINES {
                return Err(table.fault(&row, format!("the count is {count}; give whole numbers that add up to at most {MOST_MACHINES}")));
            } else if name.is_empty() || key(&name) == "total" || !seen.insert(name.clone()) {
                return Err(table.fault(&row, format!("{name:?} is blank, repeated or a total; give each row a machine with a name of its own")));
            }
            let filled = |column: &usize| !is_blank(&row.cells[*column]);
            let price =
                self.price.filter(filled).map(|column| table.amount(&row, column)).transpose()?;
            let price = price.map(|price| {
                price * unit.map_or(1., |unit| unit.seconds / TimeUnit::HOURS.seconds)
            });
            let label = self
                .kind
                .filter(filled)
                .filter(|_| !each_machine)
                .map(|column| row.cells[column].clone());
            let singles: Vec<String> = match count {
                1. => vec![name.clone()],
                _ if each_machine => {
                    (1..=count as usize).map(|copy| format!("{name}-{copy}")).collect()
                }
                _ => Vec::new(),
            };
            let mut add = |name: &String, count: u64, listed: bool| {
                let alone = (each_machine || self.count.is_some() && label.is_none() || !listed)
                    .then(|| name.clone());
                let mut machines =
                    Machines::new(label.as_ref().filter(|_| listed).unwrap_or(name), 0);
                machines.price = price;
                let entry =
                    kinds.entry((alone, label.clone(), has.clone(), price.map(f64::to_bits)));
                let (kind, names) =
                    entry.or_insert((Kind { machines, has: has.clone() }, Vec::new()));
                kind.machines.count += count;
                names.extend(listed.then(|| name.clone()));
            };
            singles.iter().for_each(|name| add(name, 1, true));
            if singles.is_empty() && !each_machine {
                add(&name, count as u64, false);
            }
        }
        if total == 0. {
            return Err(Error::about(&table.path, "has no machines; add rows below the header"));
        }
        let mut unique = UniqueNames::default();
        let finish = |(mut kind, names): (Kind, Vec<String>)| {
            (kind.machines.name, kind.machines.names) =
                (unique.name(&kind.machines.name), names.into());
            kind
        };
        Ok(kinds.into_values().map(finish).collect())
    }
}

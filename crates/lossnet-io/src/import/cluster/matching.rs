//! Which columns of a job table say what a job needs of a machine.

use lossnet::option;

use super::amounts::{Resource, holds_amounts, holds_sizes};
use super::options::ClusterOptions;
use super::width::Width;
use crate::error::Result;
use crate::names::folded;
use crate::table::{CellError, Formula, Row, Table, bare, is_blank, key};

/// The pairing of the columns of the machines with those of the jobs.
pub(super) struct Matching {
    pub resources: Vec<Resource>,
    /// Each label's column among the machines and among the jobs.
    pub labels: Vec<(usize, usize)>,
    /// Warnings about numbers that could be read another way.
    pub doubts: Vec<String>,
    width: Width,
}

/// What a job needs: an amount of each resource, and for each label the values that it accepts.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Shape {
    /// In millionths, as whole numbers, so that shapes can be compared and hashed exactly.
    pub needs: Vec<u128>,
    pub labels: Vec<Vec<String>>,
    /// The machines on each of which it needs that, or `None` if it is spread over as many as it takes.
    pub nodes: Option<u64>,
}

/// A column name without common prefixes and suffixes, so that `num_gpu`, `GPUs` and `gpu_count`
/// all match `gpu`.
pub(super) fn stem(name: &str) -> String {
    let key = key(name);
    let bare = ["numberof", "num", "req", "total"]
        .iter()
        .find_map(|start| key.strip_prefix(start))
        .unwrap_or(&key);
    let bare = ["count", "requested", "request", "capacity"]
        .iter()
        .find_map(|end| bare.strip_suffix(end))
        .unwrap_or(bare);
    bare.trim_end_matches('s').into()
}

/// A looser stem, under which the names of Slurm and SWF match, as `AllocCPUS` does `cpu`.
fn loose_stem(name: &str) -> String {
    let stem = stem(&bare(name));
    match stem.strip_prefix("alloc").unwrap_or(&stem) {
        "ncpu" | "processor" => "cpu".into(),
        "memory" | "realmemory" | "ram" => "mem".into(),
        other => other.into(),
    }
}

impl Matching {
    /// Pairs the columns that the flags name, and then those with like names. `taken` are the
    /// columns of each table that already have a use, and `jobs_read` are only kept out of the
    /// list of those not read.
    pub fn new(
        machines: &Table,
        jobs: &Table,
        options: &ClusterOptions,
        [machines_taken, jobs_taken]: [&[usize]; 2],
        jobs_read: &[usize],
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut matching = Self {
            resources: Vec::new(),
            labels: Vec::new(),
            doubts: Vec::new(),
            width: Width::One,
        };
        for (name, product) in &options.resources {
            let column = machines.required(Some(name), option("resource"), &[""])?;
            let need = Formula::parse(jobs, option("resource"), product)?;
            matching.resources.push(Resource::new(machines, column, jobs, need, product)?);
        }
        for (offered, wanted) in &options.labels {
            matching.labels.push((
                machines.required(Some(offered), option("label"), &[""])?,
                jobs.required(Some(wanted), option("label"), &[""])?,
            ));
        }
        let named = options
            .nodes
            .as_deref()
            .map(|name| jobs.required(Some(name), option("nodes"), &[""]))
            .transpose()?;
        let jobs_taken = &[jobs_taken, named.as_slice()].concat();
        let free = |table: &Table, taken: &[usize]| {
            (0..table.header.cells.len())
                .filter(|c| !taken.contains(c) && !table.name(*c).is_empty())
                .collect::<Vec<_>>()
        };
        let used = |matching: &Self| -> [Vec<usize>; 2] {
            let (resources, labels) = (matching.resources.iter(), matching.labels.iter());
            [
                resources
                    .clone()
                    .map(|r| r.machines)
                    .chain(labels.clone().map(|l| l.0))
                    .chain(machines_taken.iter().copied())
                    .collect(),
                resources
                    .flat_map(|r| r.need.columns())
                    .chain(labels.map(|l| l.1))
                    .chain(jobs_taken.iter().copied())
                    .collect(),
            ]
        };
        for column in free(machines, &used(&matching)[0]) {
            let name = machines.name(column);
            let alike = |stem: fn(&str) -> String| {
                let mut alike = free(jobs, &used(&matching)[1]);
                alike.retain(|&other| {
                    stem(jobs.name(other)) == stem(name) && !stem(name).is_empty()
                });
                alike
            };
            let (close, mut loose) = (alike(stem), alike(loose_stem));
            // Plain amounts of memory under unlike names may well be in unlike units.
            loose.retain(|&other| match loose_stem(name).as_str() {
                "mem" => holds_sizes(jobs, other),
                stem => stem == "cpu" && holds_amounts(jobs, other),
            });
            loose.truncate(1);
            match if close.is_empty() { &loose[..] } else { &close[..] } {
                [] => {}
                &[other] if holds_amounts(machines, column) || holds_amounts(jobs, other) => {
                    let need = Formula::Column(other);
                    matching.resources.push(Resource::new(
                        machines,
                        column,
                        jobs,
                        need,
                        jobs.name(other),
                    )?);
                }
                &[other] => matching.labels.push((column, other)),
                _ => {
                    let cure = format!("choose with {} {name}=COLUMN", option("resource"));
                    return Err(jobs.fault(
                        &jobs.header,
                        format!("several columns could be a job's {name:?}; {cure}"),
                    ));
                }
            }
        }
        if matching.resources.is_empty() {
            let message = format!(
                "no column matches a resource of the machines, {:?}; pair them with {}",
                machines.header.cells,
                option("resource").with("MACHINE_COLUMN=JOB_COLUMN")
            );
            return Err(jobs.fault(&jobs.header, message));
        }
        matching.resources.sort_by(|a, b| a.name.cmp(&b.name));
        for resource in &matching.resources {
            let of_jobs = resource.need.columns().into_iter().map(|column| (jobs, column));
            let columns = [(machines, resource.machines)].into_iter().chain(of_jobs);
            matching
                .doubts
                .extend(columns.filter_map(|(table, column)| table.doubt_about_points(column)));
        }
        let described = matching.resources.iter().map(Resource::describe);
        notes.push(format!(
            "A job takes {}. A blank amount is 0.",
            described.collect::<Vec<_>>().join(", ")
        ));
        notes.extend(matching.labels.iter().map(|&(offered, wanted)| {
            format!(
                "A job's {:?} must list the machine's {:?}, or be blank.",
                jobs.name(wanted),
                machines.name(offered)
            )
        }));
        let [of_machines, mut of_jobs] = used(&matching);
        matching.width = Width::new(jobs, named, &of_jobs);
        notes.extend(matching.width.note(jobs));
        of_jobs.extend(matching.width.column());
        let unread = [machines.unread(&of_machines), jobs.unread(&[&of_jobs, jobs_read].concat())];
        notes.extend(unread.into_iter().flatten().map(|note| {
            format!("{note} {} and {} pair further columns.", option("resource"), option("label"))
        }));
        Ok(matching)
    }

    pub fn shape(&self, jobs: &Table, row: &Row) -> Result<Shape, CellError> {
        let need = |resource: &Resource| resource.needed(jobs, row);
        let labels = self.labels.iter().map(|label| label_values(&row.cells[label.1])).collect();
        let mut needs: Vec<u128> =
            self.resources.iter().map(need).collect::<Result<_, CellError>>()?;
        let nodes = self.width.of(jobs, row, &self.resources, &mut needs)?;
        Ok(Shape { needs, labels, nodes })
    }

    pub fn describe(&self, shape: &Shape) -> String {
        let needs = self
            .resources
            .iter()
            .zip(&shape.needs)
            .map(|(resource, &need)| format!("{}={}", resource.name, need as f64 / 1e6));
        needs
            .chain(
                shape
                    .labels
                    .iter()
                    .filter(|values| !values.is_empty())
                    .map(|values| values.join("|")),
            )
            .chain(shape.nodes.filter(|&nodes| nodes > 1).map(|nodes| format!("nodes={nodes}")))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// The values that a cell lists, such as `V100|A100`, in a canonical order.
pub(super) fn label_values(cell: &str) -> Vec<String> {
    let mut values: Vec<String> =
        cell.split(['|', ',', ';']).map(folded).filter(|value| !is_blank(value)).collect();
    values.sort();
    values.dedup();
    values
}

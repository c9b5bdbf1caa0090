//! The machines of a cluster, and the model that places jobs on them.

use std::path::Path;
use std::sync::Arc;

use lossnet::{Model, OptionName, Pattern, Pool, Request, option, suggest};

use super::kinds::{Kind, KindColumns};
use super::matching::{Matching, Shape, stem};
use super::options::ClusterOptions;
use super::patterns::{Spread, spreads};
use super::width::WHOLE;
use crate::error::{Error, Result};
use crate::import::imported::{MOST_PATTERNS, MOST_USES, invalid};
use crate::names::UniqueNames;
use crate::table::{Table, TimeUnit, key};

/// The most pairs of a job shape and a kind of machine that are tested for a fit.
const MOST_PAIRINGS: usize = 200_000_000;
/// The most devices of one resource on a machine, as a model allows.
const MOST_DEVICES: u128 = 4096;

/// A request type before it has patterns.
pub(super) struct Job {
    pub name: String,
    pub shape: Shape,
    pub rate: f64,
    pub holding: f64,
    pub reward: f64,
}

pub(super) struct Cluster<'a> {
    options: &'a ClusterOptions,
    kinds: Vec<Kind>,
    pub matching: Matching,
    pub notes: Vec<String>,
}

impl<'a> Cluster<'a> {
    /// `jobs_taken` are the jobs' columns that have a use, and `jobs_read` those that are read but
    /// may have another.
    pub fn new(
        table: &Table,
        jobs: &Table,
        [jobs_taken, jobs_read]: [&[usize]; 2],
        unit: Option<TimeUnit>,
        options: &'a ClusterOptions,
    ) -> Result<Self> {
        let (columns, mut notes) = (KindColumns::new(table, jobs)?, table.notes.clone());
        let matching = Matching::new(
            table,
            jobs,
            options,
            [&columns.all(), jobs_taken],
            jobs_read,
            &mut notes,
        )?;
        notes.extend(columns.note(table, unit));
        let kinds = columns.read(table, &matching, unit, options.each_machine)?;
        Ok(Self { options, kinds, matching, notes })
    }

    /// The numbers of machines and of their kinds.
    pub fn counts(&self) -> [u64; 2] {
        [self.kinds.iter().map(|kind| kind.machines.count).sum(), self.kinds.len() as u64]
    }

    fn resource_named(&self, flag: OptionName, name: &str) -> Result<usize, String> {
        let names = || self.matching.resources.iter().map(|resource| resource.name.as_str());
        names().position(|known| key(known) == key(name)).ok_or_else(|| {
            format!("{flag} names {name:?}, which is no resource; {}", suggest(name, names()))
        })
    }

    /// For each resource that comes in devices, the size of one in millionths.
    fn device_sizes(&mut self) -> Result<Vec<Option<u128>>, String> {
        let odd_kind = |k: usize, size: u128| {
            self.kinds.iter().find(|kind| {
                !kind.has.needs[k].is_multiple_of(size) || kind.has.needs[k] / size > MOST_DEVICES
            })
        };
        let is_gpus = |k: usize| {
            !self.options.pooled_gpus
                && stem(&self.matching.resources[k].name) == "gpu"
                && odd_kind(k, WHOLE).is_none()
        };
        let mut sizes: Vec<_> =
            (0..self.matching.resources.len()).map(|k| is_gpus(k).then_some(WHOLE)).collect();
        for (name, given) in &self.options.devices {
            let (k, size) =
                (self.resource_named(option("devices"), name)?, (given * 1e6).round() as u128);
            if size == 0 {
                return Err(format!(
                    "{} gives {name:?} the size {given}; give a number above 0",
                    option("devices")
                ));
            } else if let Some(kind) = odd_kind(k, size) {
                let (machine, has) = (&kind.machines.name, kind.has.needs[k] as f64 / 1e6);
                return Err(format!(
                    "{machine:?} has {has} of {name:?}, which is not a whole number of devices of {given}, up to {MOST_DEVICES}; give their size with {} {name}=SIZE",
                    option("devices")
                ));
            }
            sizes[k] = Some(size);
        }
        let devices = self
            .matching
            .resources
            .iter()
            .zip(&sizes)
            .filter_map(|(resource, size)| Some((&resource.name, (*size)? as f64 / 1e6)));
        self.notes.extend(devices.map(|(name, size)| format!("{name:?} comes in devices of {size}: a share sits on one, and more takes whole ones.")));
        Ok(sizes)
    }

    /// Each resource's price per unit of the model's time. Jobs that wait need none, and then earn 1 each.
    pub fn prices(&self, jobs: &Table, rewarded: bool, unit: Option<TimeUnit>) -> Result<Vec<f64>> {
        let fault = |message: String| Error::about(&jobs.path, message);
        let (resources, mut prices) =
            (&self.matching.resources, vec![0.; self.matching.resources.len()]);
        if !rewarded && self.options.prices.is_empty() && self.options.waiting.are_given() {
            return Ok(Vec::new());
        } else if rewarded != self.options.prices.is_empty() {
            let example = &resources[0].name;
            return Err(fault(format!(
                "what does a job earn? Give either a column with {}, or prices per hour such as {} {example}=2.5",
                option("reward"),
                option("price")
            )));
        }
        for (name, price) in &self.options.prices {
            let place = self.resource_named(option("price"), name).map_err(fault)?;
            let unit = unit.ok_or_else(|| {
                fault(format!(
                    "prices are per hour, but the times have no unit; give it with {}",
                    option("time-unit")
                ))
            })?;
            if !(*price >= 0. && price.is_finite()) {
                return Err(fault(format!(
                    "the price of {name:?} is {price}; give a number of 0 or more"
                )));
            }
            prices[place] = price * unit.seconds / TimeUnit::HOURS.seconds;
        }
        Ok(prices)
    }

    pub fn model(&mut self, path: &Path, jobs: &[Job]) -> Result<Model> {
        let too_many = || {
            Error::about(
                path,
                format!(
                    "{} shapes on {} kinds of machine are past the limit of {MOST_PATTERNS} patterns; round the jobs' needs to fewer shapes, or take fewer kinds",
                    jobs.len(),
                    self.kinds.len()
                ),
            )
        };
        let (mut room, mut all_spreads, mut sampled) =
            (MOST_PATTERNS.min(MOST_USES / self.matching.resources.len()), Vec::new(), 0);
        if jobs.len() * self.kinds.len() > MOST_PAIRINGS {
            return Err(too_many());
        }
        for job in jobs {
            let (spreads, is_all) = spreads(&self.kinds, &job.shape);
            room = room
                .checked_sub(spreads.iter().map(|spread| spread.machines.len()).sum())
                .ok_or_else(too_many)?;
            sampled += usize::from(!is_all);
            all_spreads.push(spreads);
        }
        let spread_out = jobs
            .iter()
            .zip(&all_spreads)
            .filter(|(job, spreads)| {
                job.shape.nodes.is_none()
                    && spreads.iter().any(|spread| spread.needs != job.shape.needs)
            })
            .count();
        self.notes.extend((spread_out > 0).then(|| format!("{spread_out} shapes are wider than any machine. They are spread evenly over as few as will hold them, rounding up on each.")));
        self.notes.extend((sampled > 0).then(|| format!("{sampled} shapes could mix kinds of machine in very many ways. They get some of those, and so may be blocked where another mix would fit.")));
        let sizes = self.device_sizes().map_err(|fault| Error::about(path, fault))?;
        // Units are whole, so a resource that comes in fractions is counted in a smaller unit.
        let mut divisors = Vec::new();
        for (k, resource) in self.matching.resources.iter().enumerate() {
            let needs = all_spreads.iter().flatten().map(|spread| spread.needs[k]);
            let amounts =
                self.kinds.iter().map(|kind| kind.has.needs[k]).chain(needs).chain(sizes[k]);
            let whole = |divisor: &u128| amounts.clone().all(|amount| amount % divisor == 0);
            let divisor = (0..=6).rev().map(|power| 10u128.pow(power)).find(whole).unwrap_or(1);
            self.notes.extend((divisor < WHOLE).then(|| {
                format!("{:?} is counted in units of {}.", resource.name, divisor as f64 / 1e6)
            }));
            divisors.push(divisor);
        }
        let amounts = |kind: &Kind, needs: &[u128]| {
            let named = |k: usize| {
                let name = format!("{}/{}", kind.machines.name, self.matching.resources[k].name);
                (k, name, u64::try_from(needs[k] / divisors[k]).unwrap_or(u64::MAX))
            };
            (0..needs.len()).filter(|&k| needs[k] > 0).map(named).collect::<Vec<_>>()
        };
        let pools = self.kinds.iter().flat_map(|kind| {
            let (machines, sizes) = (Arc::new(kind.machines.clone()), &sizes);
            amounts(kind, &kind.has.needs).into_iter().map(move |(k, name, units)| {
                Pool::on_machines(name, &machines, units)
                    .with_devices(sizes[k].map(|size| (kind.has.needs[k] / size) as u64))
            })
        });
        let mut names = UniqueNames::default();
        let requests = jobs.iter().zip(&all_spreads).map(|(job, spreads)| {
            let mut unique = UniqueNames::default();
            let pattern = |Spread { needs, machines }: &Spread| {
                let kinds = || machines.iter().map(|&(k, count)| (&self.kinds[k], count));
                let uses = kinds()
                    .flat_map(|(kind, _)| amounts(kind, needs))
                    .map(|(_, name, units)| (name, units));
                let label = |(kind, count): (&Kind, u64)| {
                    if count == 1 {
                        kind.machines.name.clone()
                    } else {
                        format!("{count} {}", kind.machines.name)
                    }
                };
                let pattern = Pattern::new(uses, job.holding)
                    .with_name(unique.name(&Vec::from_iter(kinds().map(label)).join(" + ")));
                let several =
                    kinds().filter(|kind| kind.1 > 1 && !needs.iter().all(|&need| need == 0));
                several.fold(pattern, |pattern, (kind, count)| {
                    pattern.with_machines(&kind.machines.name, count)
                })
            };
            Request::new(names.name(&job.name), job.rate, spreads.iter().map(pattern).collect())
                .with_reward(job.reward)
        });
        let model = Model::new(pools.collect(), requests.collect()).map_err(invalid(path))?;
        let has_enough = |spread: &Spread| {
            spread.machines.iter().all(|&(k, count)| count <= self.kinds[k].machines.count)
        };
        let unplaceable =
            all_spreads.iter().filter(|spreads| !spreads.iter().any(has_enough)).count();
        if unplaceable == jobs.len() {
            let largest = |k| self.kinds.iter().map(|kind| kind.has.needs[k]).max().unwrap_or(0);
            let most = Shape {
                needs: (0..divisors.len()).map(largest).collect(),
                labels: Vec::new(),
                nodes: None,
            };
            let job = jobs.first().map_or(String::new(), |job| self.matching.describe(&job.shape));
            let doubts: String =
                self.matching.doubts.iter().map(|doubt| format!(". {doubt}")).collect();
            return Err(Error::about(
                path,
                format!(
                    "no job fits any machine: one needs {job}, and machines have at most {}; check the units and labels of both tables, or convert with {}{doubts}",
                    self.matching.describe(&most),
                    option("resource")
                ),
            ));
        }
        self.notes.extend(self.matching.doubts.iter().cloned());
        self.notes.extend((unplaceable > 0).then(|| {
            format!(
                "{unplaceable} shapes suit no machine, or need more machines than suit them. They stay in the model, and are always blocked."
            )
        }));
        Ok(model)
    }
}

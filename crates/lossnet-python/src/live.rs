//! Decisions one at a time: `Allocator` for live requests, and `Episode` for the Gym environment.

use std::sync::{Mutex, MutexGuard};

use lossnet::{Declared, Submitted};
use pyo3::prelude::*;

use crate::model::Model;
use crate::policy::{Policy, Vacancies};
use crate::render::json;
use crate::runner::{Failure, Outcome};

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().expect("no panic holds it")
}

/// The core's allocation, the name and the units of its pattern, and its placement as JSON.
type Admitted = (Allocation, String, Vec<(String, u64)>, String);
/// What a request declares: its reward, its duration, its time limit and its user.
type Said = (Option<f64>, Option<f64>, Option<f64>, Option<String>);
/// A ticket and its number.
type Waiting = (Ticket, u64);

#[pyclass(frozen, module = "lossnet._core")]
pub struct Allocator(Mutex<lossnet::Allocator>);

#[pyclass(frozen, module = "lossnet._core")]
pub struct Allocation(Mutex<Option<lossnet::Allocation>>);

#[pyclass(frozen, module = "lossnet._core")]
pub struct Ticket(lossnet::Ticket);

fn checked((reward, duration, time_limit, user): Said) -> lossnet::Result<Declared> {
    Declared::new(reward, duration)?.with_job(time_limit, user.as_deref())
}

fn admitted(held: lossnet::Allocation) -> Admitted {
    let (pattern, uses, placement) =
        (held.pattern().pattern, held.uses().to_vec(), json(held.placement()));
    (Allocation(Some(held).into()), pattern, uses, placement)
}

impl Allocator {
    fn at(&self, time: Option<f64>) -> Outcome<MutexGuard<'_, lossnet::Allocator>> {
        let mut allocator = locked(&self.0);
        time.into_iter().try_for_each(|time| allocator.set_time(time))?;
        Ok(allocator)
    }
}

#[pymethods]
impl Allocator {
    #[new]
    fn new(policy: Policy, seed: u64) -> Self {
        Self(lossnet::Allocator::new(policy.0, seed).into())
    }

    fn admit(&self, request: &str, time: Option<f64>, declared: Said) -> Outcome<Option<Admitted>> {
        let declared = checked(declared)?;
        Ok(self.at(time)?.admit_declared(request, declared)?.map(admitted))
    }

    /// The allocation if it starts, or the ticket and its number if it waits.
    fn submit(
        &self,
        request: &str,
        time: Option<f64>,
        declared: Said,
    ) -> Outcome<(Option<Admitted>, Option<Waiting>)> {
        Ok(match self.at(time)?.submit(request, checked(declared)?)? {
            Submitted::Started(held) => (Some(admitted(held)), None),
            Submitted::Waiting(ticket) => (None, Some((Ticket(ticket), ticket.number()))),
            Submitted::Blocked => (None, None),
        })
    }

    /// With the numbers of their tickets.
    fn start_waiting(&self, time: Option<f64>) -> Outcome<Vec<(u64, Admitted)>> {
        let started = self.at(time)?.start_waiting()?;
        Ok(started.into_iter().map(|(ticket, held)| (ticket.number(), admitted(held))).collect())
    }

    /// The numbers of their tickets.
    fn take_dropped(&self) -> Vec<u64> {
        locked(&self.0).take_dropped().iter().map(lossnet::Ticket::number).collect()
    }

    fn cancel(&self, ticket: &Ticket) -> bool {
        locked(&self.0).cancel(ticket.0)
    }

    fn ahead_of(&self, ticket: &Ticket) -> Option<usize> {
        locked(&self.0).ahead_of(ticket.0)
    }

    fn waiting(&self) -> Vec<(String, usize)> {
        locked(&self.0).waiting().into_iter().collect()
    }

    fn release(&self, allocation: &Allocation, time: Option<f64>) -> Outcome<()> {
        let mut allocator = self.at(time)?;
        let held = locked(&allocation.0).take().ok_or_else(|| {
            Failure::input("that allocation was released before; release each once")
        })?;
        Ok(allocator.release(held)?)
    }

    fn explain(&self, request: &str, time: Option<f64>, declared: Said) -> Outcome<String> {
        let declared = checked(declared)?;
        Ok(json(&self.at(time)?.explain_declared(request, declared)?))
    }

    fn reads_clock(&self) -> bool {
        locked(&self.0).policy().reads_clock()
    }

    fn learned(&self) -> String {
        json(&locked(&self.0).learned())
    }

    fn set_learned(&self, learned: &str) -> Outcome<bool> {
        let learned = serde_json::from_str(learned).map_err(|error| {
            Failure::input(format!(
                "learned is damaged: {error}; give what an Allocator's `learned` returned"
            ))
        })?;
        Ok(locked(&self.0).set_learned(&learned))
    }

    fn occupancy(&self) -> Vec<(String, u64)> {
        locked(&self.0).occupancy().into_iter().collect()
    }
}

#[pyclass(module = "lossnet._core")]
pub struct Episode(lossnet::Episode);

#[pymethods]
impl Episode {
    #[new]
    fn new(model: Model, seed: u64) -> Outcome<Self> {
        Ok(Self(lossnet::Episode::new(&model.0, seed)?))
    }

    /// The time, the waiting request's type, and the units held.
    fn state(&self) -> (f64, usize, Vec<u64>) {
        (self.0.time(), self.0.request(), self.0.occupancy().to_vec())
    }

    fn vacancies(&self) -> Vacancies {
        Vacancies(self.0.vacancies())
    }

    fn step(&mut self, pattern: Option<usize>, position: Option<usize>) -> Outcome<f64> {
        Ok(self.0.step_placing(pattern, position)?)
    }
}

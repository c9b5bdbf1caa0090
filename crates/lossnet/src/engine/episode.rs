//! A simulation that stops at each arrival, for an agent outside it to decide.

use super::controller::Controller;
use super::events::EventEngine;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::state::{Counters, Vacancies};
use crate::traffic::{Drawn, PoissonStream, PoissonTraffic};

/// Traffic drawn from the model, one request at a time, starting from an empty system.
///
/// A seed gives the same arrivals and holding times whatever is decided.
pub struct Episode {
    model: Model,
    traffic: PoissonTraffic,
    stream: PoissonStream,
    counters: Counters,
    engine: EventEngine,
    /// The waiting request's time, its type and the seed of its holding time.
    waiting: (f64, usize, u64),
}

impl Episode {
    /// Runs up to the first arrival.
    pub fn new(model: &Model, seed: u64) -> Result<Self> {
        if model.has_waiting() || model.has_shifts() {
            return Err(Error::Input("an episode decides once on each arrival at a constant capacity, so it does not apply to a model with a patience or a capacity_schedule; use `simulate` with a policy of your own".into()));
        } else if model.network().total_rate() == 0. {
            return Err(Error::Input(
                "no request ever arrives; give a request type a rate above 0".into(),
            ));
        }
        let (traffic, counters) = (PoissonTraffic::new(model), Counters::with_occupancy(model));
        let engine = EventEngine::new(Controller::new(model.network(), &counters, seed));
        let (model, stream) = (model.clone(), PoissonStream::new(&traffic, seed));
        let mut episode =
            Self { model, traffic, stream, counters, engine, waiting: Default::default() };
        episode.advance();
        Ok(episode)
    }

    /// The time at which the waiting request arrived.
    pub fn time(&self) -> f64 {
        self.waiting.0
    }

    /// The position of its type.
    pub fn request(&self) -> usize {
        self.waiting.1
    }

    /// The units held of each pool.
    pub fn occupancy(&self) -> &[u64] {
        &self.engine.controller.free[self.model.network().pool_count()..]
            [..self.model.pools().len()]
    }

    /// What is free, down to slots, devices and machines.
    pub fn vacancies(&self) -> Vacancies {
        Vacancies::new(
            &self.model,
            self.occupancy().into(),
            self.engine.controller.cells.as_deref(),
        )
    }

    /// Whether each of its patterns fits.
    pub fn fits(&self) -> Vec<bool> {
        let (vacancies, patterns) =
            (self.vacancies(), &self.model.requests()[self.request()].patterns);
        (0..patterns.len())
            .map(|pattern| vacancies.placed(self.request(), pattern, None).is_ok())
            .collect()
    }

    /// Serves it on the pattern at this position, or blocks it, and runs up to the next arrival.
    /// Returns its reward less the mean cost of the pattern. After an error it still waits.
    pub fn step(&mut self, pattern: Option<usize>) -> Result<f64> {
        self.step_placing(pattern, None)
    }

    /// [`Self::step`], at one of the pattern's [positions](Vacancies) and not just the first that is open.
    pub fn step_placing(&mut self, pattern: Option<usize>, position: Option<usize>) -> Result<f64> {
        let ((time, request, seed), mut earned) = (self.waiting, 0.);
        if let Some(pattern) = pattern {
            let (route, taken) = self.vacancies().placed(request, pattern, position)?;
            self.engine.controller.scratch.placement = taken;
            let arrival = Drawn { traffic: &self.traffic, time, request, seed };
            self.engine.admit(&self.model, &self.counters, &arrival, route);
            earned = self.model.network().routes[route].net_reward;
        }
        self.advance();
        Ok(earned)
    }

    fn advance(&mut self) {
        let Drawn { time, request, seed, .. } = self.stream.next(&self.traffic);
        self.waiting = (time, request, seed);
        self.engine.release_until(&self.counters, time, |_, _| ());
    }
}

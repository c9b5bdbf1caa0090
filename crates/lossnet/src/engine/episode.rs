//! A simulation that stops at each arrival, for an agent outside it to decide.

use super::events::Engine;
use crate::error::{Error, Result};
use crate::model::{Model, Technique};
use crate::policy::Policy;
use crate::state::Vacancies;
use crate::traffic::{Drawn, PoissonStream, PoissonTraffic};

/// Traffic drawn from the model, one request at a time, starting from an empty system.
///
/// A seed gives the same arrivals and holding times whatever is decided.
pub struct Episode {
    /// It is never asked, and gives the system its counters.
    policy: Policy,
    traffic: PoissonTraffic,
    stream: PoissonStream,
    engine: Engine<Drawn>,
    /// The request that is to be decided on.
    arrival: Drawn,
}

impl Episode {
    /// Runs up to the first arrival.
    pub fn new(model: &Model, seed: u64) -> Result<Self> {
        model.require(Technique::Immediate, "an episode, which decides once on each arrival,")?;
        if model.network().total_rate() == 0. {
            return Err(Error::Input(
                "no request ever arrives; give a request type a rate above 0".into(),
            ));
        }
        let policy = Policy::custom(model, "episode", |_, _| Ok(None));
        let traffic = PoissonTraffic::new(model);
        let mut stream = PoissonStream::new(&traffic, seed);
        let (arrival, mut engine) = (stream.next(&traffic), Engine::new(&policy, seed));
        engine.system.set_time(&policy, arrival.time);
        Ok(Self { policy, traffic, stream, engine, arrival })
    }

    /// The time at which the waiting request arrived.
    pub fn time(&self) -> f64 {
        self.arrival.time
    }

    /// The position of its type.
    pub fn request(&self) -> usize {
        self.arrival.request
    }

    /// The units held of each pool.
    pub fn occupancy(&self) -> &[u64] {
        let model = self.policy.model();
        &self.engine.system.state.stock.free[model.network().pool_count()..][..model.pools().len()]
    }

    /// What is free, down to slots, devices and machines. Units that are off duty count as held.
    pub fn vacancies(&self) -> Vacancies {
        self.engine.system.state.vacancies(self.policy.model())
    }

    /// Whether each of its patterns fits.
    pub fn fits(&self) -> Vec<bool> {
        let (vacancies, patterns) =
            (self.vacancies(), &self.policy.model().requests()[self.request()].patterns);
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
        let mut earned = 0.;
        if let Some(pattern) = pattern {
            let assignment = self.vacancies().placed(self.request(), pattern, position)?;
            earned = self.policy.model().network().routes[assignment.route].net_reward;
            self.engine.hold(&self.policy, &self.traffic, self.arrival, assignment);
        }
        self.arrival = self.stream.next(&self.traffic);
        self.engine.advance(&self.policy, &self.traffic, self.arrival.time, &mut |_, _| ());
        Ok(earned)
    }
}

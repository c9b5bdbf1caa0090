//! Pools, request types and patterns, as a user describes them.

/// A stock of identical units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pool {
    /// Unique among the pools.
    pub name: String,
    /// The number of units, or `None` for no limit.
    pub capacity: Option<u64>,
    /// The cost of holding one unit for one unit of time.
    pub cost: f64,
}

impl Pool {
    /// A pool that costs nothing to use.
    pub fn new(name: impl Into<String>, capacity: impl Into<Option<u64>>) -> Self {
        Self { name: name.into(), capacity: capacity.into(), cost: 0. }
    }

    /// Sets the cost of holding one unit for one unit of time.
    pub fn with_cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }
}

/// A type of request, arriving as a Poisson stream.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Unique among the request types.
    pub name: String,
    /// Arrivals per unit of time.
    pub rate: f64,
    /// Earned for each request served.
    pub reward: f64,
    /// The ways to serve it, in order of preference.
    pub patterns: Vec<Pattern>,
}

impl Request {
    /// A request type with a reward of 1.
    pub fn new(name: impl Into<String>, rate: f64, patterns: Vec<Pattern>) -> Self {
        Self { name: name.into(), rate, reward: 1., patterns }
    }

    /// Sets the reward for each request served.
    pub fn with_reward(self, reward: f64) -> Self {
        Self { reward, ..self }
    }

    /// The name of the pattern at `position`: its own, or else `#1` for the first, and so on.
    pub fn pattern_name(&self, position: usize) -> String {
        self.patterns[position].name.clone().unwrap_or_else(|| format!("#{}", position + 1))
    }
}

/// One way to serve a request: units of some pools, held together for a while.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// Unique within its request type, if given.
    pub name: Option<String>,
    /// The pools by name, with the units held of each.
    pub uses: Vec<(String, u64)>,
    /// The mean time for which they are held.
    pub mean_holding: f64,
}

impl Pattern {
    /// A pattern without a name.
    pub fn new<S: Into<String>>(
        uses: impl IntoIterator<Item = (S, u64)>,
        mean_holding: f64,
    ) -> Self {
        let uses = uses.into_iter().map(|(pool, units)| (pool.into(), units)).collect();
        Self { name: None, uses, mean_holding }
    }

    /// Names the pattern.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}

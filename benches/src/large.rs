//! Systems of any size, for measuring how time and memory grow.

use lossnet::{Model, Pattern, Pool, Request};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// `types` request types with `patterns` each, on `pools` of 200 units. A pattern takes 1 to 4 units
/// of each of 2 to 5 pools drawn at random. The first patterns offer 3 times all capacity.
pub fn sparse(types: usize, patterns: usize, pools: usize, seed: u64) -> Model {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mean_rate = 3. * 200. * pools as f64 / (types as f64 * 2.5 * 3.5);
    let requests = (0..types).map(|l| {
        let units = rng.random_range(1..=4);
        let pattern = |_| {
            let count = rng.random_range(2..=5);
            Pattern::new(
                rand::seq::index::sample(rng, pools, count)
                    .into_iter()
                    .map(|j| (format!("p{j}"), units)),
                1.,
            )
        };
        let patterns = (0..patterns).map(pattern).collect();
        Request::new(format!("t{l}"), mean_rate * rng.random_range(0.5..1.5), patterns)
            .with_reward(units as f64 * rng.random_range(1.0..4.))
    });
    let requests = requests.collect();
    Model::new((0..pools).map(|j| Pool::new(format!("p{j}"), 200)).collect(), requests)
        .expect("valid by construction")
}

/// `count` machines of two kinds, and four shapes of job that offer `load` of their processors.
pub fn machines(count: usize, load: f64) -> Model {
    let names = |machine: usize| [format!("m{machine}/cpu"), format!("m{machine}/memory")];
    let pools = (0..count).flat_map(|machine| {
        names(machine).into_iter().zip([16, if machine % 2 == 0 { 32 } else { 64 }])
    });
    let requests =
        [([1, 2], 1.), ([2, 12], 3.), ([4, 4], 5.), ([12, 24], 30.)].map(|(needs, reward)| {
            let patterns = (0..count)
                .map(|machine| Pattern::new(names(machine).into_iter().zip(needs), 1.))
                .collect();
            Request::new(format!("{needs:?}"), load * 4. * count as f64 / needs[0] as f64, patterns)
                .with_reward(reward)
        });
    Model::new(pools.map(|(name, units)| Pool::new(name, units)).collect(), requests.into())
        .expect("valid by construction")
}

//! The optimum and the bounds of tiny systems that mix features, against brute force.

use lossnet::{Method, Result, Settings};
use lossnet_studies::brute_force::TinySystem;
use lossnet_studies::policies;
use rayon::prelude::*;

use crate::measure::heading;

const SYSTEMS: u64 = 1000;

pub fn brute_force() -> Result<()> {
    let settings = Settings::default();
    let shares = |seed: u64| {
        let system = TinySystem::random(seed);
        let (model, truth) = (system.model(), system.optimum());
        let solved = lossnet::solve(&model, Method::default(), &settings, &())?;
        let exact = lossnet::exact(&model, &policies(&model, &["optimal"], &settings), &())?;
        let by_pools = solved.pool_bound.unwrap_or(solved.bound);
        Ok([solved.tight_bound, by_pools, exact.policies[0].revenue_bracket[0]]
            .map(|own| own / truth))
    };
    let found: Vec<[f64; 3]> = (0..SYSTEMS).into_par_iter().map(shares).collect::<Result<_>>()?;
    heading(&["over the optimum by brute force", "least", "median", "most"]);
    for (k, name) in ["`tight_bound`", "`pool_bound`", "what `optimal` earns"].iter().enumerate() {
        let mut shares = Vec::from_iter(found.iter().map(|own| own[k]));
        shares.sort_by(f64::total_cmp);
        let [least, median, most] = [0, shares.len() / 2, shares.len() - 1].map(|at| shares[at]);
        println!("| {name} | {least:.4} | {median:.4} | {most:.4} |");
    }
    Ok(())
}

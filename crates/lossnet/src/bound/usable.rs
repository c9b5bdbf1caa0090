//! The most of a pool that can be held on average, where that is less than its capacity.

use crate::model::{Distribution, Model};
use crate::numerics::gcd;

/// For each of the network's pools, a bound on the mean units held.
///
/// Units beyond a multiple of all uses are never held, on any device or machine. Under a schedule, a
/// fall of Δ leaves at most Δ units held beyond the capacity. With exponential holding times, each
/// stays on for at most the longest mean. Staff who stay on at closing have no such limit.
pub(super) fn usable_capacities(model: &Model) -> Vec<f64> {
    let network = model.network();
    let usable = |(users, &position): (&[(usize, u64)], &usize)| {
        let (pool, patterns) =
            (&model.pools()[position], || users.iter().map(|user| model.source(user.0).1));
        let (capacity, schedule) = (pool.capacity.unwrap_or(0), pool.shifts());
        let place = pool.device_size().or(pool.each()).unwrap_or(capacity);
        let grain = users
            .iter()
            .zip(patterns())
            .map(|(user, pattern)| (user.1 / pattern.copies(pool)).min(place))
            .reduce(gcd)
            .unwrap_or(1);
        let whole = (capacity / place * (place - place % grain)) as f64;
        if schedule.is_empty()
            || model.has_closing()
            || patterns().any(|pattern| pattern.distribution != Distribution::Exponential)
        {
            return whole;
        }
        let falls: u64 = schedule
            .iter()
            .zip(schedule.iter().cycle().skip(1))
            .map(|(now, next)| now.capacity.saturating_sub(next.capacity))
            .sum();
        let overtime = falls as f64
            * patterns().map(|pattern| pattern.mean_holding).fold(0., f64::max)
            / pool.cycle();
        pool.mean_capacity().map_or(whole, |mean| whole.min(mean + overtime))
    };
    network.users.iter().zip(&network.pool_positions).map(usable).collect()
}

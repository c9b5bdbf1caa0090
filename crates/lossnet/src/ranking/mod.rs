//! Rankings of routes, by the paper's methods and from the LP.
//!
//! A ranking lists routes best first. Those that it leaves out stand behind the dummy pattern, and
//! are never used. The methods here leave out only routes that lose money: at the right prices a
//! marginal route's index equals the dummy's 0, and an error in the prices must not shut it out.

pub(crate) mod closed_form;
mod fill;
mod fixed_point;
pub(crate) mod from_lp;

pub(crate) use fill::{Fill, Problem};
pub use fixed_point::FixedPoint;

/// Sorts by falling `key`. Ties keep their order.
pub(crate) fn sort_descending(routes: &mut [usize], key: impl Fn(usize) -> f64) {
    let mut keyed: Vec<_> = routes.iter().map(|&route| (key(route) + 0., route)).collect();
    keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
    routes.iter_mut().zip(keyed).for_each(|(place, (_, route))| *place = route);
}

/// The ranking behind `index`: the closed form where that is optimal, or else the fixed point's.
pub(crate) fn of_the_paper(
    problem: &Problem,
    settings: &FixedPoint,
    start: Vec<f64>,
) -> Vec<usize> {
    closed_form::optimal_ranking(problem)
        .unwrap_or_else(|| settings.iterate(problem, start, |_| ()).ranking)
}

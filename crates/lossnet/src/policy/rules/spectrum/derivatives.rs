//! The derivatives of a lightpath's price with respect to the weights, for fitting them.

use super::price_function::{PriceFunction, StatePrices, dot, losses, masks, rests};
use super::usual::Partner;
use super::view::{Lightpath, SpectrumView};
use super::weights::term;

/// `current` must hold the prices of the state in `view`.
pub(super) fn gradient(
    function: &PriceFunction,
    view: &SpectrumView,
    current: &StatePrices,
    (route, first): Lightpath,
) -> [f32; term::COUNT] {
    let (usual, theta, layout) = (&function.usual, &function.theta, view.layout);
    let (path, slots) = (&layout.paths[route], first..first + layout.widths[route]);
    let bitmap = |link: u32| &view.cells[link as usize * layout.words..][..layout.words];
    // The price is a sum of π times units, and each weight moves one or the other.
    let (mut by_prices, mut by_units) = ([0.; term::COUNT], [0.; term::COUNT]);
    let mut charge = |pool: u32, units: f32| {
        if units == 0. {
            return;
        }
        let (pool, of_pool) = (pool as usize, &function.pools[pool as usize]);
        let varying = units * (current.prices[pool] - function.fixed_price(of_pool));
        by_prices[term::LEVEL] += varying + units * theta[term::FLOOR] * of_pool.floor;
        by_prices[term::FREE] += varying * (current.spare[pool] + of_pool.usually_free);
        by_prices[term::USUALLY_FREE] += varying * of_pool.usually_free;
        by_prices[term::RUNS] += varying * current.runs[pool];
        by_prices[term::SUBSTITUTES] +=
            varying * function.spare_of_substitutes(pool, &current.spare);
        by_prices[term::FLOOR] += units * of_pool.floor;
        by_prices[term::RENT] += units * of_pool.rent;
    };

    usual.ordinary[route].iter().for_each(|&(pool, units)| charge(pool, units));
    let position =
        function.position_terms(&slots, path.len()).map(|term| term * slots.len() as f32);
    for &link in path {
        let ([below, above], shapes) =
            (rests(bitmap(link), &slots), &usual.run_shapes[link as usize]);
        let [run, below, above] =
            [below + slots.len() + above, below, above].map(|length| shapes[length]);
        let shape: [f32; 4] = std::array::from_fn(|k| run[k] - below[k] - above[k]);
        let mut units = slots.len() as f32;
        for (places, terms) in [(term::POSITION, &position[..]), (term::RUN_SHAPE, &shape)] {
            units += dot(terms, &theta[places.clone()]);
            places
                .zip(terms)
                .for_each(|(k, term)| by_units[k] += current.prices[link as usize] * term);
        }
        charge(link, units);
    }
    // The slots spoilt among those that are free on several links, and the part of that which SPLIT weighs.
    let spoilt = |free: &dyn Fn(usize) -> u64| {
        masks(&slots).fold((0., 0.), |(spoilt, splits), (word, mask)| {
            let [lost, joints] = losses(free(word), mask);
            let split = usual.end_waste * (joints - lost);
            (spoilt + lost + theta[term::SPLIT] * split, splits + split)
        })
    };
    function.for_each_pair(path, |link, Partner { link: other, shares }| {
        let (spoilt, split) = spoilt(&|word| bitmap(link)[word] & bitmap(other)[word]);
        for (link, share) in [link, other].into_iter().zip(shares) {
            let price = share * current.prices[link as usize];
            by_units[term::PAIR] += price * spoilt;
            by_units[term::SPLIT] += price * theta[term::PAIR] * split;
            charge(link, share * theta[term::PAIR] * spoilt);
        }
    });
    usual.long_paths.for_each_crossing(path, |long| {
        let (spoilt, split) = spoilt(&|word| current.long_words[long * layout.words + word]);
        let (terms, links) = (current.long_terms[long], &usual.long_paths.paths[long]);
        let price = dot(&terms, &theta[term::LONG..]);
        by_units[term::LONG] += terms[0] * spoilt;
        by_units[term::SCARCE] += terms[1] * spoilt;
        by_units[term::SPLIT] += price * split;
        if terms[0] > 0. {
            let shares = links.iter().zip(&usual.long_shares[long]);
            shares.for_each(|(&link, share)| charge(link, share * spoilt * price / terms[0]));
        }
    });
    std::array::from_fn(|k| (by_prices[k] + by_units[k]) * usual.routes[route].holding)
}

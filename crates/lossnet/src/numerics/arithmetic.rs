//! Small helpers on numbers.

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Sorts by falling `key`. Ties keep their order.
pub(crate) fn sort_descending(items: &mut [usize], key: impl Fn(usize) -> f64) {
    let mut keyed: Vec<_> = items.iter().map(|&item| (key(item) + 0., item)).collect();
    keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
    items.iter_mut().zip(keyed).for_each(|(place, (_, item))| *place = item);
}

/// Runs `work` as compiled for the processor's widest vectors. It and all that it calls must be marked
/// `#[inline(always)]`. A closure that is given to `pulp` directly is left out of line, and gains nothing.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Adds a multiple of one vector to another.
#[inline(always)]
pub(super) fn add_times(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}

//! Sets of slots, as bits. The lowest bit is slot 0.

use std::ops::Range;

use crate::model::{CellLayout, Use};

/// Up to 128 slots are one integer, and more are an array of words.
pub(crate) trait Bitmap: Copy {
    /// Slot 0 alone.
    const FIRST: Self;

    /// The free slots of a link.
    fn of_link(cells: &[u64], link: u32) -> Self;
    fn and(self, other: Self) -> Self;
    fn not(self) -> Self;
    /// Moves each slot down by `by`.
    fn lowered(self, by: u32) -> Self;
    /// Its lowest slot at or above `from`.
    fn next(self, from: u32) -> Option<u32>;
    fn count(self) -> u32;

    /// The slots that are free on all of some links. With no link, there is the one slot 0.
    #[inline(always)]
    fn of_path(cells: &[u64], links: &[u32]) -> Self {
        links
            .iter()
            .map(|&link| Self::of_link(cells, link))
            .reduce(Self::and)
            .unwrap_or(Self::FIRST)
    }

    /// The slots at which a run of `width` starts.
    #[inline(always)]
    fn starts(self, width: u32) -> Self {
        starts_by_doubling(self, width)
    }

    /// Its slots in order.
    #[inline]
    fn slots(self) -> impl Iterator<Item = u32> {
        std::iter::successors(self.next(0), move |slot| self.next(slot + 1))
    }

    /// Its longest runs, in order.
    #[inline]
    fn runs(self) -> impl Iterator<Item = Range<u32>> {
        let (gaps, length) = (self.not(), 8 * size_of::<Self>() as u32);
        let run =
            move |from: u32| self.next(from).map(|start| start..gaps.next(start).unwrap_or(length));
        std::iter::successors(run(0), move |last| run(last.end))
    }
}

#[inline(always)]
fn starts_by_doubling<B: Bitmap>(mut starts: B, width: u32) -> B {
    let mut covered = 1;
    while covered < width {
        let step = covered.min(width - covered);
        starts = starts.and(starts.lowered(step));
        covered += step;
    }
    starts
}

impl Bitmap for u128 {
    const FIRST: Self = 1;

    #[inline(always)]
    fn of_link(cells: &[u64], link: u32) -> Self {
        let [low, high] = cells.as_chunks().0[link as usize];
        u128::from(high) << 64 | u128::from(low)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn not(self) -> Self {
        !self
    }

    #[inline(always)]
    fn lowered(self, by: u32) -> Self {
        self.unbounded_shr(by)
    }

    #[inline(always)]
    fn starts(self, width: u32) -> Self {
        if width > 8 {
            return starts_by_doubling(self, width);
        }
        // Most runs are this short. Three steps, of which some do nothing, cost less than a loop whose end cannot be foreseen.
        [1, 2, 4].into_iter().fold(self, |starts, covered: u32| {
            starts & starts >> (covered.min(width.saturating_sub(covered)) & 7)
        })
    }

    #[inline(always)]
    fn next(self, from: u32) -> Option<u32> {
        let above = self.lowered(from);
        (above != 0).then(|| from + above.trailing_zeros())
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self.count_ones()
    }
}

impl<const WORDS: usize> Bitmap for [u64; WORDS] {
    const FIRST: Self = {
        let mut words = [0; WORDS];
        words[0] = 1;
        words
    };

    fn of_link(cells: &[u64], link: u32) -> Self {
        cells.as_chunks().0[link as usize]
    }

    fn and(self, other: Self) -> Self {
        std::array::from_fn(|k| self[k] & other[k])
    }

    fn not(self) -> Self {
        self.map(|word| !word)
    }

    fn lowered(self, by: u32) -> Self {
        let (word, bits) =
            (|k: usize| self.get(k + by as usize / 64).copied().unwrap_or(0), by % 64);
        std::array::from_fn(|k| word(k) >> bits | word(k + 1).unbounded_shl(64 - bits))
    }

    fn next(self, from: u32) -> Option<u32> {
        (from / 64..WORDS as u32).find_map(|k| {
            let word = self[k as usize] & u64::MAX << from.saturating_sub(64 * k);
            (word != 0).then(|| 64 * k + word.trailing_zeros())
        })
    }

    fn count(self) -> u32 {
        self.iter().map(|word| word.count_ones()).sum()
    }
}

/// Evaluates `$body` with `$bitmap` as the type that suits a `CellLayout`.
macro_rules! with_bitmap {
    ($layout:expr, $bitmap:ident => $body:expr) => {
        match $layout.words {
            2 => {
                type $bitmap = u128;
                $body
            }
            16 => {
                type $bitmap = [u64; 16];
                $body
            }
            _ => {
                type $bitmap = [u64; 64];
                $body
            }
        }
    };
}
pub(crate) use with_bitmap;

/// Adds to `taken` the run of a row's width from slot `first`, on each of its links.
#[inline]
pub(crate) fn take_run(layout: &CellLayout, row: usize, first: u32, taken: &mut Vec<Use>) {
    let (mut from, end) =
        (first, first.saturating_add(layout.widths[row]).min(64 * layout.words as u32));
    while from < end {
        let (word, length) = (from as usize / 64, (end - from).min(64 - from % 64));
        let units = u64::MAX >> (64 - length) << (from % 64);
        taken.extend(
            layout.paths[row]
                .iter()
                .map(|&link| Use { pool: link as usize * layout.words + word, units }),
        );
        from += length;
    }
}

#[cfg(test)]
mod tests {
    use super::Bitmap;

    fn agrees_with_a_scan<B: Bitmap>(words: usize) {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let density = 1. - rng.f64().powi(6);
            let free: Vec<bool> = (0..64 * words).map(|_| rng.f64() < density).collect();
            let word =
                |bits: &[bool]| bits.iter().rev().fold(0, |word, &bit| word << 1 | u64::from(bit));
            let bitmap = B::of_link(&Vec::from_iter(free.chunks(64).map(word)), 0);
            let widest = if rng.bool() { 9 } else { 150 };
            let width = rng.usize(1..=widest);
            let starts = (0..).zip(free.windows(width)).filter(|run| !run.1.contains(&false));
            assert!(bitmap.starts(width as u32).slots().eq(starts.map(|run| run.0)));
            let lengths = free.split(|&bit| !bit).map(<[bool]>::len).filter(|&length| length > 0);
            assert!(bitmap.runs().map(|run| run.len()).eq(lengths));
        }
    }

    #[test]
    fn starts_and_runs_agree_with_a_scan() {
        agrees_with_a_scan::<u128>(2);
        agrees_with_a_scan::<[u64; 16]>(16);
    }
}

//! Dense linear equations, by blocked Gaussian elimination with partial pivoting (Golub and Van Loan, 2013).
//!
//! It is written out here because the libraries that are as quick take a quarter of the time that the
//! whole project needs to compile.

use std::ops::{Index, IndexMut};

use super::arithmetic::{add_times, vectorised};

/// So many columns are eliminated before the rest of the matrix is brought up to date.
const PANEL: usize = 32;
/// That update works on tiles that fit in the vector registers.
const TILE_ROWS: usize = 4;
const TILE_COLUMNS: usize = 8;

/// The equations A x = b. Indexing gives an entry of A, or in the column after its last, of b.
#[derive(Clone)]
pub(crate) struct Equations {
    rows: Vec<Vec<f64>>,
}

impl Equations {
    pub fn new(
        size: usize,
        matrix: impl Fn(usize, usize) -> f64,
        target: impl Fn(usize) -> f64,
    ) -> Self {
        let row = |a: usize| (0..size).map(|b| matrix(a, b)).chain([target(a)]).collect();
        Self { rows: (0..size).map(row).collect() }
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    /// The solution, which is not finite if A is singular.
    pub fn solve(mut self) -> Vec<f64> {
        let size = self.size();
        for first in (0..size).step_by(PANEL) {
            let end = size.min(first + PANEL);
            vectorised(
                #[inline(always)]
                || {
                    self.eliminate(first, end);
                    self.update(first, end);
                },
            );
        }
        let mut x = vec![0.; size];
        for (k, row) in self.rows.iter().enumerate().rev() {
            let known: f64 = row[k + 1..].iter().zip(&x[k + 1..]).map(|(entry, x)| entry * x).sum();
            x[k] = (row[size] - known) / row[k];
        }
        x
    }

    /// Eliminates the columns from `first` to `end`, and leaves the multipliers in their place. To the right
    /// of them only the pivots' rows are brought up to date.
    #[inline(always)]
    fn eliminate(&mut self, first: usize, end: usize) {
        for k in first..end {
            let magnitude = |row: usize| self.rows[row][k].abs();
            let largest = (k..self.size()).max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b)));
            self.rows.swap(k, largest.unwrap_or(k));
            let (above, rest) = self.rows.split_at_mut(k);
            let Some((pivot, below)) = rest.split_first_mut() else { return };
            for (column, earlier) in above.iter().enumerate().skip(first) {
                let multiplier = pivot[column];
                add_times(&mut pivot[end..], -multiplier, &earlier[end..]);
            }
            for row in below {
                row[k] /= pivot[k];
                let multiplier = row[k];
                add_times(&mut row[k + 1..end], -multiplier, &pivot[k + 1..end]);
            }
        }
    }

    /// Takes the pivots' rows, times the multipliers, from all the rows below them.
    #[inline(always)]
    fn update(&mut self, first: usize, end: usize) {
        let (above, below) = self.rows.split_at_mut(end);
        let (pivots, tiles) = (&above[first..], (above[0].len() - end) / TILE_COLUMNS);
        let mut packed = Vec::with_capacity(tiles * pivots.len());
        for tile in 0..tiles {
            packed.extend(
                pivots.iter().map(|pivot| pivot[end..].as_chunks::<TILE_COLUMNS>().0[tile]),
            );
        }
        let (bands, last_rows) = below.as_chunks_mut::<TILE_ROWS>();
        for band in bands.iter_mut() {
            let multipliers: Vec<[f64; TILE_ROWS]> =
                (first..end).map(|k| band.each_ref().map(|row| row[k])).collect();
            for (tile, pivots) in packed.chunks(pivots.len()).enumerate() {
                let mut sums = [[0.; TILE_COLUMNS]; TILE_ROWS];
                for (multipliers, pivot) in multipliers.iter().zip(pivots) {
                    for r in 0..TILE_ROWS {
                        for c in 0..TILE_COLUMNS {
                            sums[r][c] += multipliers[r] * pivot[c];
                        }
                    }
                }
                for (row, sums) in band.iter_mut().zip(&sums) {
                    add_times(&mut row[end + tile * TILE_COLUMNS..][..TILE_COLUMNS], -1., sums);
                }
            }
        }
        let edge = bands.as_flattened_mut().iter_mut().map(|row| (row, end + tiles * TILE_COLUMNS));
        for (row, from) in edge.chain(last_rows.iter_mut().map(|row| (row, end))) {
            for (k, pivot) in (first..).zip(pivots) {
                let multiplier = row[k];
                add_times(&mut row[from..], -multiplier, &pivot[from..]);
            }
        }
    }
}

impl Index<(usize, usize)> for Equations {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.rows[row][column]
    }
}

impl IndexMut<(usize, usize)> for Equations {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.rows[row][column]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_recovers_a_known_solution_at_every_size_around_the_panels_and_tiles() {
        let mut rng = fastrand::Rng::with_seed(1);
        for size in (0..=75).chain([131]) {
            let entries: Vec<f64> = (0..size * size).map(|_| rng.f64() - 0.5).collect();
            // A diagonal of zeros makes pivoting a must.
            let matrix =
                |a: usize, b: usize| if a == b && size > 1 { 0. } else { entries[a * size + b] };
            let target = |a: usize| (0..size).map(|b| matrix(a, b) * b as f64).sum();
            let x = Equations::new(size, matrix, target).solve();
            assert!(x.len() == size && (0..size).all(|k| (x[k] - k as f64).abs() < 1e-7), "{size}");
        }
    }
}

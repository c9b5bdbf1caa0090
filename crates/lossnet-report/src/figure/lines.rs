//! One quantity against another.

use plotters::coord::combinators::LogCoord;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::IntoLogRange;

use super::canvas::{Axis, Canvas, Drawn, Pixel, SERIES, WIDTH, legend_layout, shortened, span};
use super::frame::Figure;

const HEIGHT: i32 = 500;
const MOST_MARKERS: usize = 16;
const MOST_NAMED: usize = 8;

pub struct Series {
    pub name: String,
    /// x, y and the half-width of y's interval.
    pub points: Vec<[f64; 3]>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Trace {
    /// Measured points joined by lines, on a logarithmic x if they span a factor of 30.
    Measured,
    Curve,
    /// Each series is one point, and the first few are named.
    Scatter,
}

pub struct Lines<'a> {
    pub x: Axis<'a>,
    pub y: Axis<'a>,
    pub trace: Trace,
    /// Unless they are scattered, at most as many as [`SERIES`] has.
    pub series: &'a [Series],
}

impl Lines<'_> {
    pub fn figure(&self, kind: &str, title: &str) -> Option<Figure> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let (least, most) = points()
            .map(|point| (point[0], point[0]))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let labels: Vec<String> = self
            .series
            .iter()
            .filter(|_| self.trace != Trace::Scatter)
            .map(|series| shortened(&series.name, 30))
            .collect();
        let top = legend_layout(&labels).1;
        let ends = points().flat_map(|&point| self.heights(point));
        let mut y = match self.y {
            Axis::LogShare(_) => {
                ends.clone().fold(0., f64::min).floor()..ends.fold(f64::MIN, f64::max).ceil()
            }
            _ => span(ends.chain([0.])),
        };
        if self.trace == Trace::Scatter {
            let room = 0.06 * (y.end - y.start);
            y = y.start - room..y.end + room;
        }
        Some(Figure::draw(kind, title, HEIGHT + top, |canvas| {
            canvas.legend(&labels, |k, [from, middle, to]| {
                canvas.line([from, to], SERIES[k].0, 4)?;
                if self.trace == Trace::Measured { canvas.marker(middle, k) } else { Ok(()) }
            })?;
            if self.trace == Trace::Measured && least > 0. && most >= 30. * least {
                let x = LogCoord::from((least / 1.1..most * 1.1).log_scale());
                self.plot(canvas, &canvas.axes((0, top), (self.x, x), (Some(self.y), y))?)
            } else {
                let x = RangedCoordf64::from(span([least, most]));
                self.plot(canvas, &canvas.axes((0, top), (self.x, x), (Some(self.y), y))?)
            }
        }))
    }

    /// Where a point and the ends of its interval lie on the y axis.
    fn heights(&self, [_, y, half]: [f64; 3]) -> [f64; 3] {
        match self.y {
            Axis::LogShare(_) => [y, (y - half).max(y / 10.), y + half].map(f64::log10),
            _ => [y, y - half, y + half],
        }
    }

    fn plot(&self, canvas: &Canvas, at: &dyn Fn(f64, f64) -> Pixel) -> Drawn {
        if self.trace == Trace::Scatter {
            let places = self
                .series
                .iter()
                .map(|series| (series.name.as_str(), at(series.points[0][0], series.points[0][1])));
            let radius = |k: usize| if k >= MOST_NAMED && self.series.len() > 60 { 5 } else { 8 };
            places
                .clone()
                .enumerate()
                .try_for_each(|(k, (_, place))| canvas.dot(place, radius(k), SERIES[0].0))?;
            let leftmost = places.clone().map(|(_, (x, _))| x).min().unwrap_or(0);
            return canvas.name_points(places.take(MOST_NAMED), &[], leftmost.min(150)..WIDTH);
        }
        for (k, Series { points, .. }) in self.series.iter().enumerate().rev() {
            canvas.line(
                points
                    .iter()
                    .map(|&point| at(point[0], self.heights(point)[0]))
                    .collect::<Vec<_>>(),
                SERIES[k].0,
                if points.len() > 100 { 3 } else { 4 },
            )?;
            for (place, &point) in points
                .iter()
                .enumerate()
                .filter(|_| self.trace == Trace::Measured || points.len() == 1)
            {
                let (x, [y, low, high]) = (point[0], self.heights(point));
                canvas.bar(at(x, low), at(x, high), SERIES[k].0)?;
                if place % points.len().div_ceil(MOST_MARKERS) == 0 {
                    canvas.marker(at(x, y), k)?;
                }
            }
        }
        Ok(())
    }
}

//! What all figures share: colours, markers, text, legends and axes.

use std::f64::consts::PI;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::ValueFormatter;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::format::{name, significant};

/// Plotters draws on whole pixels, so figures are drawn at twice the size at which a phone shows them.
pub const WIDTH: i32 = 840;
pub const LINE: i32 = 36;
const FONT: i32 = 31;

pub type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
pub type Pixel = (i32, i32);

/// A colour on white, and the one that replaces it on a dark screen.
#[derive(Clone, Copy)]
pub struct Shade(pub u32, pub u32);

const PAPER: Shade = Shade(0xffffff, 0x14181d);
pub const INK: Shade = Shade(0x1b1f24, 0xe6eaee);
/// Text in this colour has a rim of paper, so that it can be read over lines.
pub const LABEL: Shade = Shade(0x1b1f25, 0xe6eaee);
pub const FAINT: Shade = Shade(0x57606a, 0xa3adb8);
pub const GRID: Shade = Shade(0xe3e7eb, 0x2c333b);
/// A line in this colour is dashed.
pub const REFERENCE: Shade = Shade(0x6e7781, 0x8b949e);
/// From cheap to dear.
pub const HEAT: [Shade; 3] =
    [Shade(0xe8a33d, 0xa8672a), Shade(0xc9500f, 0xf08a3c), Shade(0x701a1a, 0xffd9a0)];
/// Each series' colour, after Okabe and Ito, with its dashes, and the corners and turn of its marker.
pub const SERIES: [(Shade, &str, u32, f64); 6] = [
    (Shade(0x0072b2, 0x56b4e9), "none", 24, 0.),
    (Shade(0xd55e00, 0xff8f45), "16 8", 4, 0.5),
    (Shade(0x008a64, 0x3fcf9f), "4 6", 3, 0.),
    (Shade(0xb0558a, 0xe79bc6), "18 6 4 6", 4, 0.),
    (Shade(0x8a6d00, 0xf0e442), "30 8", 3, 0.5),
    (Shade(0x3b4148, 0xc9d1d9), "9 9", 5, 0.),
];

impl Shade {
    pub fn colour(self) -> RGBColor {
        let [_, red, green, blue] = self.0.to_be_bytes();
        RGBColor(red, green, blue)
    }
}

/// Plotters writes plain colours, so the style finds what to dash and to darken by its colour.
pub fn style() -> String {
    let dashed = SERIES.iter().map(|style| (style.0, style.1)).chain([(REFERENCE, "7 7")]);
    let dashes: String = dashed
        .map(|(shade, dashes)| {
            format!(
                ".lossnet-figure polyline[stroke='#{:06X}']{{stroke-dasharray:{dashes}}}",
                shade.0
            )
        })
        .collect();
    let shades = [PAPER, INK, LABEL, FAINT, GRID, REFERENCE]
        .into_iter()
        .chain(HEAT)
        .chain(SERIES.map(|style| style.0));
    let dark = |Shade(light, dark)| {
        ["fill", "stroke"]
            .map(|part| format!(".lossnet-figure [{part}='#{light:06X}']{{{part}:#{dark:06X}}}"))
    };
    let dark: String = shades.flat_map(dark).collect();
    let rim = |paper: u32| {
        format!(
            ".lossnet-figure text[fill='#{:06X}']{{stroke:#{paper:06X};stroke-width:7;paint-order:stroke}}",
            LABEL.0
        )
    };
    let common = ".lossnet-figure{stroke-linejoin:round}.lossnet-figure text{font-family:system-ui,sans-serif}";
    format!(
        "{common}{dashes}{}@media screen and (prefers-color-scheme:dark){{{dark}{}}}",
        rim(PAPER.0),
        rim(PAPER.1)
    )
}

/// Names often differ only at their ends, so the middle goes.
pub fn shortened(text: &str, columns: usize) -> String {
    let text = name(text);
    if text.width() <= columns {
        return text;
    }
    let mut cuts = text.char_indices().map(|(place, _)| place).chain([text.len()]);
    let head =
        cuts.clone().take_while(|&cut| text[..cut].width() <= columns / 2).last().unwrap_or(0);
    let tail = cuts
        .by_ref()
        .rev()
        .take_while(|&cut| text[cut..].width() < columns - columns / 2)
        .last()
        .unwrap_or(text.len());
    format!("{}…{}", &text[..head], &text[tail..])
}

pub fn width(text: &str) -> i32 {
    // There is no font to measure, so this errs on the wide side.
    let letter = |c: char| match c {
        'i' | 'j' | 'l' | 'f' | 't' | 'r' | '.' | ',' | ':' | '-' | ' ' => 9,
        'm' | 'w' | 'M' | 'W' | '%' | '=' | '+' | '<' | '>' | '…' => 24,
        _ if c.is_uppercase() => 18,
        _ => 16 * c.width().unwrap_or(0) as i32,
    };
    text.chars().map(letter).sum()
}

/// A range that holds all `values`, with a little room at each end that is not 0.
pub fn span(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let (low, high) = values
        .into_iter()
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if low > high || (low == 0. && high == 0.) {
        return 0.0..1.;
    }
    let room = 0.04 * (high - low).max(1e-3 * high.abs());
    if low == 0. { 0.0..high + room } else { low - room..high + room }
}

/// Where each entry of a legend starts, and the height of all.
pub fn legend_layout<'a>(labels: impl IntoIterator<Item = &'a String>) -> (Vec<Pixel>, i32) {
    let (mut x, mut y) = (8, LINE / 2);
    let mut place = |label: &String| {
        let needed = 104 + width(label);
        if x + needed > WIDTH + 20 {
            (x, y) = (8, y + LINE);
        }
        x += needed;
        (x - needed, y)
    };
    let places: Vec<Pixel> = labels.into_iter().map(&mut place).collect();
    let height = places.last().map_or(0, |last| last.1 + LINE / 2 + 6);
    (places, height)
}

impl Axis<'_> {
    fn label(&self) -> &str {
        let (Self::Amount(label) | Self::Share(label) | Self::LogShare(label)) = self;
        label
    }

    fn tick(self, value: f64, range: &Range<f64>) -> String {
        let value = if value.abs() < 1e-9 * (range.end - range.start) { 0. } else { value };
        let steps = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
        match (
            self,
            steps.iter().find(|step| range.end.abs() >= 10. * step.0 && range.end.abs() < 1e16),
        ) {
            (Self::LogShare(_), _) if value.fract() != 0. => String::new(),
            (Self::LogShare(_), _) => format!("{}%", significant(100. * 10f64.powf(value), 3)),
            (Self::Share(_), _) => format!("{}%", significant(100. * value, 6)),
            (_, Some((step, letter))) if value != 0. => {
                format!("{}{letter}", significant(value / step, 7))
            }
            _ if !(1e-4..1e15).contains(&value.abs()) => significant(value, 3),
            _ => significant(value, 7),
        }
    }
}

pub struct Canvas<'a>(pub DrawingArea<SVGBackend<'a>, Shift>);

impl Canvas<'_> {
    fn font(shade: Shade) -> TextStyle<'static> {
        ("sans-serif", FONT).into_font().color(&shade.colour())
    }

    pub fn text(&self, text: &str, at: Pixel, side: HPos, shade: Shade) -> Drawn {
        self.0.draw(&Text::new(text, at, Self::font(shade).pos(Pos::new(side, VPos::Center))))
    }

    pub fn line(&self, points: impl Into<Vec<Pixel>>, shade: Shade, thickness: u32) -> Drawn {
        self.0.draw(&PathElement::new(points, shade.colour().stroke_width(thickness)))
    }

    /// A line along an axis that is solid whatever its colour.
    pub fn bar(&self, from: Pixel, to: Pixel, shade: Shade) -> Drawn {
        let corners = [
            (from.0.min(to.0) - 2, from.1.min(to.1) - 2),
            (from.0.max(to.0) + 2, from.1.max(to.1) + 2),
        ];
        self.0.draw(&Rectangle::new(corners, shade.colour().filled()))
    }

    pub fn block(&self, corners: [Pixel; 2], shade: Shade) -> Drawn {
        self.0.draw(&Rectangle::new(corners, shade.colour().filled()))
    }

    pub fn dot(&self, at: Pixel, radius: i32, shade: Shade) -> Drawn {
        self.0.draw(&Circle::new(at, radius, shade.colour().filled()))
    }

    pub fn marker(&self, (x, y): Pixel, series: usize) -> Drawn {
        let (shade, _, corners, turn) = SERIES[series];
        if corners > 12 {
            return self.dot((x, y), 8, shade);
        }
        let corner = |k: u32| {
            let (across, up) = (2. * PI * (f64::from(k) + turn) / f64::from(corners)).sin_cos();
            (x + (11. * across).round() as i32, y - (11. * up).round() as i32)
        };
        self.0.draw(&Polygon::new(
            (0..corners).map(corner).collect::<Vec<_>>(),
            shade.colour().filled(),
        ))
    }

    /// `sample` draws an entry's key between two points.
    pub fn legend(&self, labels: &[String], sample: impl Fn(usize, [Pixel; 3]) -> Drawn) -> Drawn {
        for (k, (label, (x, y))) in labels.iter().zip(legend_layout(labels).0).enumerate() {
            sample(k, [(x, y), (x + 32, y), (x + 64, y)])?;
            self.text(label, (x + 74, y), HPos::Left, INK)?;
        }
        Ok(())
    }

    /// Names points in the order given, leaving out each name that would cover another, a point or an obstacle.
    pub fn name_points<'a>(
        &self,
        points: impl IntoIterator<Item = (&'a str, Pixel)>,
        obstacles: &[Pixel],
        within: Range<i32>,
    ) -> Drawn {
        let points: Vec<_> = points.into_iter().collect();
        let mut taken: Vec<(Range<i32>, i32)> = points
            .iter()
            .map(|point| &point.1)
            .chain(obstacles)
            .map(|&(x, y)| (x - 4..x + 4, y))
            .collect();
        for (name, (x, y)) in points {
            let label = shortened(name, 20);
            let (length, rise) = (width(&label), LINE * 3 / 4);
            let starts = [
                (x + 14, y),
                (x - 14 - length, y),
                (x - length / 2, y - rise),
                (x - length / 2, y + rise),
            ];
            let clear = |&(left, y): &Pixel| {
                let apart = |other: &(Range<i32>, i32)| {
                    (other.1 - y).abs() >= rise - 2
                        || other.0.end <= left
                        || left + length <= other.0.start
                };
                y >= LINE / 2
                    && within.start <= left
                    && left + length <= within.end
                    && taken.iter().all(apart)
            };
            if let Some((left, line)) = starts.into_iter().find(clear) {
                let (anchor, side) = if line != y {
                    (x, HPos::Center)
                } else if left > x {
                    (left, HPos::Left)
                } else {
                    (left + length, HPos::Right)
                };
                self.text(&label, (anchor, line), side, LABEL)?;
                taken.push((left - 6..left + length + 6, line));
            }
        }
        Ok(())
    }

    /// Draws axes below `top`, and returns the way from values to pixels. With no `y_axis`,
    /// `left` is left blank for the caller's labels.
    pub fn axes<X>(
        &self,
        (left, top): Pixel,
        (x_axis, x): (Axis, X),
        (y_axis, y): (Option<Axis>, Range<f64>),
    ) -> Result<impl Fn(f64, f64) -> Pixel, DrawingAreaErrorKind<std::io::Error>>
    where
        X: Ranged<ValueType = f64> + ValueFormatter<f64>,
    {
        let ticks = RangedCoordf64::from(y.clone()).key_points(6);
        let left = y_axis.map_or(left, |axis| {
            LINE + 20 + ticks.iter().map(|&tick| width(&axis.tick(tick, &y))).max().unwrap_or(0)
        });
        let mut builder = ChartBuilder::on(&self.0);
        builder
            .margin_top(top + LINE / 2)
            .margin_right(LINE + 8)
            .y_label_area_size(left)
            .x_label_area_size(2 * LINE + 10);
        let (range, mut chart) = (x.range(), builder.build_cartesian_2d(x, y.clone())?);
        let (x_tick, y_tick) = (
            |value: &f64| x_axis.tick(*value, &range),
            |value: &f64| y_axis.map_or(String::new(), |axis| axis.tick(*value, &y)),
        );
        let longest = RangedCoordf64::from(range.clone())
            .key_points(8)
            .iter()
            .map(|tick| width(&x_tick(tick)))
            .max()
            .unwrap_or(0);
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID.colour().stroke_width(2))
            .axis_style(GRID.colour().stroke_width(2));
        mesh.label_style(Self::font(FAINT))
            .axis_desc_style(Self::font(FAINT))
            .x_desc(x_axis.label());
        mesh.x_labels(((WIDTH - left) / (longest + 36)).clamp(3, 8) as usize)
            .x_label_formatter(&x_tick)
            .y_labels(6)
            .y_label_formatter(&y_tick);
        match y_axis {
            Some(axis) => mesh.y_desc(axis.label()),
            None => mesh.disable_y_mesh().disable_y_axis(),
        };
        mesh.draw()?;

        Ok(move |x, y| chart.backend_coord(&(x, y)))
    }
}

/// What an axis measures.
#[derive(Clone, Copy)]
pub(crate) enum Axis<'a> {
    Amount(&'a str),
    Share(&'a str),
    /// The values are the decimal logarithms of shares.
    LogShare(&'a str),
}

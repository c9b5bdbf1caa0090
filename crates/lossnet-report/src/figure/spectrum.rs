//! The slots in use: a row for each link, and a block for each lightpath.

use plotters::style::text_anchor::HPos;

use super::canvas::{FAINT, GRID, LINE, SERIES, WIDTH, shortened, width};
use super::frame::Figure;

/// The links that are drawn, and those that still have room for their names.
pub const MOST_LINKS: usize = 200;
const MOST_NAMED: usize = 48;

/// Each link has its name, and its slots as in `Estimate::spectrum`.
pub fn spectrum(title: &str, links: &[(String, &str)]) -> Option<Figure> {
    let links = &links[..links.len().min(MOST_LINKS)];
    let slots = links.iter().map(|link| link.1.len()).max().filter(|&slots| slots > 0)?;
    let names: Vec<String> = links
        .iter()
        .filter(|_| links.len() <= MOST_NAMED)
        .map(|link| shortened(&link.0, 14))
        .collect();
    let left = 16 + names.iter().map(|name| width(name)).max().unwrap_or(0);
    let pitch = if names.is_empty() { 8 } else { LINE - 6 };
    let (x, bottom) = (
        |slot: usize| left + ((WIDTH - 8 - left) as usize * slot / slots) as i32,
        pitch * links.len() as i32,
    );
    Some(Figure::draw("spectrum", title, bottom + LINE + 8, |canvas| {
        for (row, (_, picture)) in links.iter().enumerate() {
            let top = pitch * row as i32;
            let block = |from: usize, to: usize, shade| {
                let gap = i32::from(x(to) - x(from) > 3);
                canvas.block([(x(from), top + 1), (x(to) - gap, top + pitch - 1)], shade)
            };
            block(0, picture.len(), GRID)?;
            for (first, _) in picture.match_indices('[') {
                block(
                    first,
                    first
                        + 1
                        + picture[first + 1..].bytes().take_while(|&slot| slot == b'=').count(),
                    SERIES[0].0,
                )?;
            }
            names.get(row).map_or(Ok(()), |name| {
                canvas.text(name, (left - 8, top + pitch / 2), HPos::Right, FAINT)
            })?;
        }
        canvas.text("slot 0", (left, bottom + LINE / 2 + 4), HPos::Left, FAINT)?;
        canvas.text(&(slots - 1).to_string(), (x(slots), bottom + LINE / 2 + 4), HPos::Right, FAINT)
    }))
}

//! Pictures of a path, for a terminal and as SVG. A dot marks the start.

use super::path;
use crate::common::name::Name;
use glam::Vec2;

const START: char = '●';
/// The bit of each dot in a Braille character, by row and column.
const BRAILLE_DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
const BRAILLE_BLANK: u32 = 0x2800;

/// Draws a path in Braille characters, in at most `rows` lines and twice as many columns.
pub fn text(points: &[Vec2], rows: usize) -> String {
    let rows = rows.max(1);
    let mut cells = vec![vec![0; 2 * rows]; rows];
    let dots: Vec<(usize, usize)> = on_page(&path::resample(points, 64 * rows), (4 * rows - 1) as f32)
        .map(|dot| (dot.y.round() as usize, dot.x.round() as usize))
        .collect();
    for (down, across) in &dots {
        cells[down / 4][across / 2] |= BRAILLE_DOTS[down % 4][across % 2];
    }
    let start = dots.first().map(|(down, across)| (down / 4, across / 2));
    let mut picture = String::new();
    for (row, cells) in cells.iter().enumerate().filter(|(_, cells)| cells.iter().any(|&dots| dots != 0)) {
        let glyphs = cells.iter().enumerate().map(|(column, &dots)| match char::from_u32(BRAILLE_BLANK | dots) {
            _ if start == Some((row, column)) => START,
            Some(glyph) if dots != 0 => glyph,
            _ => ' ',
        });
        picture += glyphs.collect::<String>().trim_end();
        picture.push('\n');
    }
    picture
}

/// Draws a path as an SVG document, with an arrowhead at its end, in colours that suit light and dark pages.
pub fn svg(title: &Name, points: &[Vec2]) -> String {
    let points: Vec<Vec2> = on_page(points, 100.0).collect();
    let start = points.first().copied().unwrap_or_default();
    let line: Vec<String> = points.iter().map(|point| format!("{:.1},{:.1}", point.x, point.y)).collect();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-15 -15 130 130" width="130" height="130" role="img">
<title>{title}</title>
<marker id="end" viewBox="0 0 4 4" refX="1" refY="2" markerWidth="3.5" markerHeight="3.5" orient="auto">
<path d="M0,0 4,2 0,4z" fill="#8a63d2"/>
</marker>
<polyline fill="none" stroke="#8a63d2" stroke-width="4" stroke-linejoin="round" marker-end="url(#end)" points="{}"/>
<circle cx="{:.1}" cy="{:.1}" r="6" fill="#e8a317"/>
</svg>
"##,
        line.join(" "),
        start.x,
        start.y
    )
}

/// Returns the path centred in a square of this size, with y pointing down.
fn on_page(points: &[Vec2], side: f32) -> impl Iterator<Item = Vec2> + use<> {
    let place = move |point: Vec2| (Vec2::new(point.x, -point.y) + 0.5).clamp(Vec2::ZERO, Vec2::ONE) * side;
    path::fitted(points).into_iter().map(place)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_is_drawn_the_right_way_up() {
        let corner = [Vec2::ZERO, Vec2::X, Vec2::new(1.0, -1.0)];
        assert_eq!(text(&corner, 2), "●⠉⠉⢹\n   ⢸\n");
    }

    #[test]
    fn nothing_is_a_dot() {
        assert_eq!(text(&[], 2).trim(), "●");
    }
}

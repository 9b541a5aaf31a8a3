//! Draws sums as a line chart in SVG. Floats serve here only to place points.

use std::io::{self, Write};

use super::{Decimal, Sums};
use crate::text::shortened;

const WIDTH: f64 = 960.0;
const HEIGHT: f64 = 480.0;
const LEFT: f64 = 90.0;
const RIGHT: f64 = WIDTH - 50.0;
const TOP: f64 = 50.0;
const BOTTOM: f64 = HEIGHT - 60.0;
const LABELS: usize = 7;
const COLOURS: [&str; 7] =
    ["#0b62a4", "#d4590b", "#15805b", "#a63d8f", "#8a6d00", "#2f9bc9", "#444444"];

impl Sums {
    /// Draws a line for each function over the rows in order, broken where values are missing.
    pub fn write_svg(&self, mut out: impl Write) -> io::Result<()> {
        let values = self.rows().flat_map(|row| row.values).flatten().copied();
        let chart = Chart { sums: self, axis: Axis::spanning(values) };
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="sans-serif" font-size="13">"#
        )?;
        writeln!(out, "<title>Sums by {}</title>", xml_text(self.label_name(), 60))?;
        writeln!(out, r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#)?;
        chart.grid(&mut out)?;
        chart.labels(&mut out)?;
        for (function, colour) in (0..self.functions().len()).zip(COLOURS.into_iter().cycle()) {
            chart.line(&mut out, function, colour)?;
        }
        chart.legend(&mut out)?;
        writeln!(out, "</svg>")
    }
}

struct Chart<'a> {
    sums: &'a Sums,
    axis: Axis,
}

impl Chart<'_> {
    fn x(&self, row: usize) -> f64 {
        match self.sums.rows().len() {
            0 | 1 => f64::midpoint(LEFT, RIGHT),
            rows => LEFT + (RIGHT - LEFT) * row as f64 / (rows - 1) as f64,
        }
    }

    fn grid(&self, out: &mut impl Write) -> io::Result<()> {
        for tick in self.axis.ticks() {
            let y = self.axis.y(tick);
            writeln!(out, r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#dddddd"/>"##)?;
            text(out, (LEFT - 8.0, y + 4.0), "end", "black", &tick_label(tick))?;
        }
        Ok(())
    }

    fn labels(&self, out: &mut impl Write) -> io::Result<()> {
        let step = self.sums.rows().len().saturating_sub(1).div_ceil(LABELS).max(1);
        for (index, row) in self.sums.rows().enumerate().step_by(step) {
            let x = self.x(index);
            writeln!(out, r##"<path d="M{x:.1} {BOTTOM}v5" stroke="#888888"/>"##)?;
            text(out, (x, BOTTOM + 20.0), "middle", "black", &xml_text(row.label, 14))?;
        }
        let name = xml_text(self.sums.label_name(), 60);
        text(out, (f64::midpoint(LEFT, RIGHT), HEIGHT - 14.0), "middle", "#555555", &name)
    }

    fn line(&self, out: &mut impl Write, function: usize, colour: &str) -> io::Result<()> {
        write!(
            out,
            r#"<path fill="none" stroke="{colour}" stroke-width="2" stroke-linecap="round" stroke-linejoin="round" d=""#
        )?;
        let mut drawing = false;
        for (index, row) in self.sums.rows().enumerate() {
            if let Some(value) = row.values[function] {
                let x = self.x(index);
                let y = self.axis.y(value);
                // A stroke of no length leaves a dot, which shows a value between two gaps.
                if drawing {
                    write!(out, "L{x:.1} {y:.1}")?;
                } else {
                    write!(out, "M{x:.1} {y:.1}h0")?;
                }
            }
            drawing = row.values[function].is_some();
        }
        writeln!(out, r#""/>"#)
    }

    fn legend(&self, out: &mut impl Write) -> io::Result<()> {
        let spacing = (RIGHT - LEFT) / COLOURS.len() as f64;
        for (index, (name, colour)) in self.sums.functions().iter().zip(COLOURS).enumerate() {
            let place = (LEFT + spacing * index as f64, TOP - 22.0);
            text(out, place, "start", colour, &xml_text(name, 14))?;
        }
        Ok(())
    }
}

/// Ticks at the multiples `first..=last` of a round step, which is `step` / 10^`scale`.
struct Axis {
    first: i64,
    last: i64,
    step: i64,
    scale: i32,
}

impl Axis {
    /// Takes the smallest step of 1, 2 or 5 times a power of ten that crosses the values in about
    /// six ticks, and rounds both ends outward to multiples of it.
    fn spanning(values: impl Iterator<Item = Decimal> + Clone) -> Self {
        let ends = [values.clone().min(), values.max()].map(Option::unwrap_or_default);
        // In units of the largest magnitude, so that no decimal is beyond a float's range.
        let nonzero = ends.iter().filter(|&&end| end != Decimal::ZERO);
        let order = nonzero.map(|end| end.order()).max().unwrap_or(0);
        let [low, high] = ends.map(|end| scaled(end, -order));
        let rough = if high - low > 1e-12 { (high - low) / 6.0 } else { 0.01 };
        let exponent = rough.log10().floor() as i32;
        let unit = 10_f64.powi(exponent);
        let step = [1, 2, 5].into_iter().find(|&step| step as f64 * unit >= rough).unwrap_or(10);
        let first = (low / unit / step as f64).floor() as i64;
        let last = (high / unit / step as f64).ceil() as i64;
        Self { first, last: last.max(first + 1), step, scale: -exponent - order }
    }

    fn ticks(&self) -> impl Iterator<Item = Decimal> {
        (self.first..=self.last).map(|tick| Decimal::new((tick * self.step).into(), self.scale))
    }

    fn y(&self, value: Decimal) -> f64 {
        let ticks = scaled(value, self.scale) / self.step as f64 - self.first as f64;
        BOTTOM - (BOTTOM - TOP) * ticks / (self.last - self.first) as f64
    }
}

/// `value` × 10^`places`.
fn scaled(value: Decimal, places: i32) -> f64 {
    value.shifted(places).to_f64()
}

fn tick_label(tick: Decimal) -> String {
    match tick.to_string() {
        plain if plain.len() <= 10 => plain,
        _ => format!("{}e{}", tick.shifted(1 - tick.order()), tick.order() - 1),
    }
}

fn text(
    out: &mut impl Write,
    (x, y): (f64, f64),
    anchor: &str,
    colour: &str,
    xml: &str,
) -> io::Result<()> {
    writeln!(
        out,
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{colour}">{xml}</text>"#
    )
}

fn xml_text(text: &str, limit: usize) -> String {
    let text = shortened(text, limit).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

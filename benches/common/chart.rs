//! Just enough SVG for the charts in the docs.

use std::{fmt::Write, fs, path::Path};

pub const COLOURS: [&str; 4] = ["#2563eb", "#c2410c", "#15803d", "#6b7280"];

pub struct Chart(String);

impl Chart {
    pub fn new(width: u32, height: u32, title: &str) -> Self {
        let mut chart = Self(format!(
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' width='{width}' \
             font-family='sans-serif' font-size='13' fill='#1f2937'>\n<title>{title}</title>\n\
             <rect width='100%' height='100%' fill='white'/>\n"
        ));
        chart.text((16.0, 26.0), "font-size='15' font-weight='bold'", title);
        chart
    }

    pub fn text(&mut self, (x, y): (f64, f64), style: &str, text: &str) {
        writeln!(self.0, "<text x='{x:.1}' y='{y:.1}' {style}>{text}</text>").unwrap();
    }

    pub fn line(&mut self, points: &[(f64, f64)], colour: &str, width: f64) {
        let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        let points = points.join(" ");
        writeln!(
            self.0,
            "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='{width}'/>"
        )
        .unwrap();
    }

    pub fn dot(&mut self, (x, y): (f64, f64), colour: &str) {
        writeln!(self.0, "<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{colour}'/>").unwrap();
    }

    /// Writes it into the docs.
    pub fn save(self, name: &str) {
        fs::write(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name),
            self.0 + "</svg>\n",
        )
        .unwrap();
    }
}

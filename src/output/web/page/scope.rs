//! The markup of a band's picture, and what `scope.js` needs to know to zoom it and read it out.

use serde::Serialize;

use super::columns::Columns;
use super::html::escape;
use crate::model::band::Band;
use crate::model::text::printable;
use crate::output::scales::{HzUnit, Rgb, UNKNOWN, glow, heat};

/// A longer plan is read out by frequency alone.
const MOST_NAMED_CHANNELS: usize = 5000;

/// `Layout` in `scope.js`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Layout {
    low_hz: f64,
    high_hz: f64,
    columns: usize,
    unit: &'static str,
    unit_hz: f64,
    channels: Option<Vec<(f64, f64, String)>>,
    /// From when each offset from UTC holds, in milliseconds. With none, times are in UTC.
    pub offsets: Vec<(i64, i64)>,
    dated: bool,
}

impl Layout {
    pub fn new(band: &Band, columns: &Columns, dated: bool) -> Self {
        let is_plan = || !columns.regular || (0..band.count()).any(|channel| band.name(channel).is_some());
        let channel = |channel| {
            let edges = band.edges_hz(channel);
            (edges.start, edges.end, printable(band.name(channel).unwrap_or_default()))
        };
        let unit = HzUnit::for_range(&columns.span_hz);
        Self {
            low_hz: columns.span_hz.start,
            high_hz: columns.span_hz.end,
            columns: columns.count(),
            unit: unit.name,
            unit_hz: unit.hz,
            channels: (band.count() <= MOST_NAMED_CHANNELS && is_plan())
                .then(|| (0..band.count()).map(channel).collect()),
            offsets: Vec::new(),
            dated,
        }
    }
}

/// A trace over a strip, with their axes. All but the strip's name is markup.
#[derive(Default)]
pub struct Chart {
    pub levels: String,
    pub trace: String,
    pub strip_name: &'static str,
    pub strip: String,
    pub unit: String,
    pub across: String,
}

impl Chart {
    pub fn markup(&self) -> String {
        let Self { levels, trace, strip_name, strip, unit, across } = self;
        format!(
            r#"<div class="y levels">{levels}</div><div class="trace">{trace}</div>
<div class="y"><i style="top:65%">{strip_name}</i></div><div class="strip">{strip}</div>
<div class="unit">{unit}</div><div class="x">{across}</div>"#
        )
    }
}

/// A drawing of `columns` by a hundred, stretched to fill its place.
pub fn drawing(name: &str, columns: usize, paths: &str) -> String {
    format!(
        r#"<svg role="img" aria-label="{name}" viewBox="0 0 {columns} 100" preserveAspectRatio="none">{paths}</svg>"#
    )
}

fn css([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The key to the colours of busy cells, which run from zero to `top`.
pub fn busy_key(class: &str, top: &str) -> String {
    let gradient = (0..=10).map(|step| css(heat(step as f32 / 10.0))).collect::<Vec<_>>().join(",");
    let scale = format!(r#"<b class="scale" style="background:linear-gradient(90deg,{gradient})"></b>"#);
    format!(r#"<span class="{class}">busy: 0{scale}{top}</span>"#)
}

/// The chart above a waterfall. `setup` is text for the page's script, and the rest is markup: more of the key,
/// and the labels and pictures that stand in when scripts are off.
pub fn figure(setup: &str, key: &str, chart: &Chart, times: &str, stills: &str) -> String {
    let swatch = |colour, name| format!(r#"<span><b style="background:{}"></b>{name}</span>"#, css(colour));
    let (setup, chart) = (escape(setup), chart.markup());
    let (free, unknown) = (swatch(glow(0.0), "free"), swatch(UNKNOWN, "unknown"));
    format!(
        r#"<figure class="scope" data-setup="{setup}">
<div class="key">{key}{free}{unknown}<span class="tools"><button value="-" aria-label="Zoom out">−</button>
<button value="+" aria-label="Zoom in">+</button><button value="0">Show all</button></span></div>
<div class="marks"></div>
{chart}
<div class="y times">{times}</div>
<div class="plot" tabindex="0" aria-label="Waterfall">{stills}<canvas></canvas>
<div class="outline"></div><div class="readout" hidden></div></div>
</figure>
"#
    )
}

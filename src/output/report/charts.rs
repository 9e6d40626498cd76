//! The page's waterfall and bar charts, as they stand before any script has run.

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jiff::tz::TimeZone;
use serde_json::json;

use super::picture::write_cells;
use super::ticks::{Ticks, hertz_ticks, time_ticks};
use super::waterfall::{Shade, Waterfall};
use crate::model::band::Band;
use crate::output::scales::{HzUnit, multiples, round_step};
use crate::output::web::page::html::escape;
use crate::output::web::page::scope::{self, Chart, Layout, drawing};
use crate::output::words::{is_dated, rounded};
use crate::survey::Occupancy;

/// In rows this long nearly every channel in use has a peak, so the page opens on time busy.
const LONG_ROW_S: f64 = 300.0;
/// Up to this many bars stand apart; more join into a profile.
const MOST_SEPARATE_BARS: usize = 200;

/// One column of a bar chart, in shares of one. A column that was never observed has no duty.
#[derive(Clone, Copy, Default)]
pub struct Bar {
    pub duty: Option<f64>,
    pub coverage: f64,
    pub highlighted: bool,
}

pub struct Axis {
    pub ticks: Ticks,
    pub unit: String,
}

fn labels(ticks: &Ticks, side: &str) -> String {
    let label = |(share, text): &(f64, String)| {
        format!("<i style=\"{side}:{:.2}%\">{}</i>", 100.0 * share, escape(text))
    };
    ticks.iter().map(label).collect()
}

/// Each channel's occupancy and coverage, above the waterfall in both its shades. `number` tells this band's
/// switch between them from the other bands'.
pub fn scope(
    band: &Band,
    sums: &Occupancy,
    waterfall: &Waterfall,
    zone: &TimeZone,
    number: usize,
) -> Result<String> {
    let (mut switches, mut keys, mut stills) = (String::new(), String::new(), String::new());
    let opening = if waterfall.row_s < LONG_ROW_S { Shade::Peak } else { Shade::Duty };
    for (shade, class, name, unit) in
        [(Shade::Peak, "peak", "Peak level", " dB"), (Shade::Duty, "duty", "Time busy", "%")]
    {
        let checked = if shade == opening { " checked" } else { "" };
        switches += &format!(
            r#"<label><input type="radio" name="shade{number}" value="{class}"{checked}>{name}</label>"#
        );
        keys += &scope::busy_key(class, &format!("{}{unit}", waterfall.hottest(shade)));
        let mut png = Vec::new();
        write_cells(waterfall, shade, &mut png)?;
        let data = BASE64_STANDARD.encode(png);
        stills +=
            &format!(r#"<img class="{class}" alt="Waterfall: {name}" src="data:image/png;base64,{data}">"#);
    }

    let (columns, times) = (&waterfall.columns, waterfall.times());
    let bar =
        |channel| Bar { duty: sums.duty(channel), coverage: sums.coverage(channel), highlighted: false };
    let worse =
        |a: Bar, b: Bar| Bar { coverage: a.coverage.min(b.coverage), ..if a.duty > b.duty { a } else { b } };
    let bars = columns.gather(&(0..band.count()).map(bar).collect::<Vec<_>>(), worse, Bar::default());
    let across =
        Axis { ticks: hertz_ticks(&columns.span_hz), unit: HzUnit::for_range(&columns.span_hz).name.into() };
    let chart = bar_chart(&bars, columns.regular, &across);

    let mut layout = Layout::new(band, columns, is_dated(times.start));
    if is_dated(times.start) {
        let changes = zone.following(times.start).map(|change| change.timestamp());
        let offset = |time| (time, 1000 * i64::from(zone.to_offset(time).seconds()));
        let offsets =
            [times.start].into_iter().chain(changes.take_while(|&time| time < times.end)).map(offset);
        layout.offsets = offsets.map(|(time, offset_ms)| (time.as_millisecond(), offset_ms)).collect();
    }
    let start_ms = times.start.as_microsecond() as f64 / 1e3;
    let setup = json!({"layout": layout, "startMs": start_ms, "rowMs": 1e3 * waterfall.row_s}).to_string();
    let down = labels(&time_ticks(&times, zone), "top");
    Ok(scope::figure(&setup, &(switches + &keys), &chart, &down, &stills))
}

pub fn bars(bars: &[Bar], across: &Axis) -> String {
    format!("<figure class=\"chart\">{}</figure>\n", bar_chart(bars, true, across).markup())
}

/// Occupancy as bars, over a strip that shows coverage. Bars that are `distinct` may stand apart.
fn bar_chart(bars: &[Bar], distinct: bool, across: &Axis) -> Chart {
    let highest = bars.iter().filter_map(|bar| bar.duty).fold(0.0, f64::max).max(1e-4);
    let step = round_step(highest / 4.0);
    let top = (highest / step - 1e-6).ceil() * step;
    let ticks: Ticks = multiples(&(step..top), step)
        .map(|duty| (1.0 - duty / top, format!("{}%", rounded(100.0 * duty, 4))))
        .collect();

    let path = |class: &str, width: f64, height: &dyn Fn(&Bar) -> f64| {
        // Bars of one height that touch are one shape, so that no seam shows.
        let runs = bars.chunk_by(|a, b| width == 1.0 && height(a) == height(b));
        let (mut shapes, mut x) = (String::new(), (1.0 - width) / 2.0);
        for run in runs {
            if height(&run[0]) > 0.0 {
                let (tall, wide) = ((100.0 * height(&run[0])).max(0.6), width * run.len() as f64);
                shapes += &format!("M{x:.1} 100v-{tall:.1}h{wide}V100z");
            }
            x += run.len() as f64;
        }
        format!("<path class=\"{class}\" d=\"{shapes}\"/>")
    };
    let rules: String =
        ticks.iter().map(|(share, _)| format!("M0 {:.1}H{}", 100.0 * share, bars.len())).collect();
    let width = if distinct && bars.len() <= MOST_SEPARATE_BARS { 0.8 } else { 1.0 };
    let shapes = [("bar", false), ("top", true)].map(|(class, highlighted)| {
        path(class, width, &|bar| bar.duty.filter(|_| bar.highlighted == highlighted).unwrap_or(0.0) / top)
    });
    Chart {
        levels: labels(&ticks, "top"),
        trace: drawing(
            "Occupancy",
            bars.len(),
            &format!("<path class=\"rule\" d=\"{rules}\"/>{}", shapes.concat()),
        ),
        strip_name: "coverage",
        strip: drawing("Coverage", bars.len(), &path("free", 1.0, &|bar| bar.coverage)),
        unit: escape(&across.unit),
        across: labels(&across.ticks, "left"),
    }
}

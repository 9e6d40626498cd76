//! The closing summary: what is on the air, what is new, and where there is room.

use std::io::{self, Write};

use crate::model::text::printable;
use crate::model::units::format_hz;
use crate::output::scales::Dial;
use crate::output::words::{self, counted, grouped, percent, rough_hz, span};
use crate::survey::{BandSummary, Signal, Summary, heard_by_several, most_notable};

const SIGNALS_SHOWN: usize = 40;
const PLACES_SHOWN: usize = 5;

pub fn write(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let (length, frames) = (span(summary.duration_s), counted(summary.frames, "frame"));
    let signals = counted(summary.signals.iter().filter(|signal| !signal.is_gone()).count() as u64, "signal");
    write!(out, "\n{length} in {frames}: {signals}, {}", counted(summary.events, "transmission"))?;
    if summary.alerts > 0 {
        write!(out, ", {}", counted(summary.alerts, "alert"))?;
    }
    if summary.gaps > 0 {
        write!(
            out,
            ", {} lost in {}",
            counted(summary.lost_samples, "sample"),
            counted(summary.gaps, "gap")
        )?;
    }
    writeln!(out)?;
    if summary.uncompressed > 0 {
        let share = percent(summary.measurements as f64 / summary.uncompressed as f64);
        writeln!(out, "{}, {share} of the uncompressed count", counted(summary.measurements, "measurement"))?;
    }
    for (&doubt, &seconds) in summary.doubts_s.iter().rev() {
        writeln!(out, "channels were unknown for {}: {}", span(seconds), words::doubt(doubt))?;
    }
    summary.bands.iter().try_for_each(|totals| band(out, totals, &summary.signals))
}

fn band(out: &mut impl Write, totals: &BandSummary, all: &[Signal]) -> io::Result<()> {
    let (band, label) = (&totals.band, printable(totals.band.label()));
    let Some(duty) = totals.duty else { return writeln!(out, "\n{label}: never observed") };
    let (active, channels) = (grouped(totals.active as u64), counted(band.count() as u64, "channel"));
    let (duty, coverage) = (percent(duty), percent(totals.coverage));
    writeln!(out, "\n{label}: {duty} busy, {coverage} observed, {active} of {channels} used")?;
    let dial = Dial::new(band);
    signals(out, &dial, &all.iter().filter(|signal| signal.band == *band).collect::<Vec<_>>())?;
    places(out, &dial, totals)?;
    if let Some(hole) = &totals.widest_hole {
        let [low, high, width] = [hole.span_hz.start, hole.span_hz.end, hole.width_hz()].map(format_hz);
        writeln!(out, "\n  widest stretch never busy: {low} to {high} ({width})")?;
    }
    Ok(())
}

fn signals(out: &mut impl Write, dial: &Dial, signals: &[&Signal]) -> io::Result<()> {
    let mut shown = most_notable(signals, SIGNALS_SHOWN);
    shown.sort_by(|a, b| a.center_hz.total_cmp(&b.center_hz));
    let several_nodes = heard_by_several(signals);
    let row = |signal: &&Signal| {
        [
            dial.show(signal.center_hz),
            rough_hz(signal.width_hz),
            format!("{:.1}", signal.snr_db),
            percent(signal.duty),
            grouped(signal.transmissions),
            span(signal.typical_s),
            words::pattern(signal),
            words::news(signal),
            signal.name().unwrap_or_default().to_owned(),
            if several_nodes { signal.heard_by.join(", ") } else { String::new() },
        ]
    };
    let frequency = format!("signal, {}", dial.unit.name);
    let titles =
        [&frequency, "width", "dB", "duty", "count", "length", "pattern", "news", "name", "heard by"];
    table(out, titles, 6, &shown.iter().map(row).collect::<Vec<_>>())?;
    if signals.len() > shown.len() {
        writeln!(
            out,
            "  and {} more, which --format json lists",
            grouped((signals.len() - shown.len()) as u64)
        )?;
    }
    Ok(())
}

fn places(out: &mut impl Write, dial: &Dial, totals: &BandSummary) -> io::Result<()> {
    if let Some(need_hz) = totals.need_hz.filter(|_| totals.places.is_empty()) {
        return writeln!(out, "\n  no stretch of {} was known to have room", format_hz(need_hz));
    }
    let rows = totals.places.iter().take(PLACES_SHOWN).map(|place| {
        [
            dial.show(place.center_hz()),
            percent(place.duty),
            percent(place.at_most),
            percent(place.worst_hour.map_or(0.0, |(_, duty)| duty)),
            rough_hz(place.room_hz),
            place.name(&totals.band).unwrap_or_default().to_owned(),
        ]
    });
    let need = totals.need_hz.map(|hz| format!(" for {}", format_hz(hz))).unwrap_or_default();
    let frequency = format!("best place{need}, {}", dial.unit.name);
    table(out, [&frequency, "busy", "at most", "worst hour", "room", "name"], 5, &rows.collect::<Vec<_>>())
}

/// The first `numbers` columns are set to the right. An empty column is left out, and so is an empty table.
fn table<const N: usize>(
    out: &mut impl Write,
    titles: [&str; N],
    numbers: usize,
    rows: &[[String; N]],
) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widest = rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        if widest == 0 { 0 } else { widest.max(titles[column].len()) }
    });
    writeln!(out)?;
    for row in std::iter::once(&titles.map(str::to_owned)).chain(rows) {
        let cells = row.iter().zip(widths).enumerate().filter(|(_, (_, width))| *width > 0);
        let padded = |(column, (cell, width)): (usize, (&String, usize))| match column < numbers {
            true => format!("  {cell:>width$}"),
            false => format!("  {cell:<width$}"),
        };
        writeln!(out, "{}", printable(cells.map(padded).collect::<String>().trim_end()))?;
    }
    Ok(())
}

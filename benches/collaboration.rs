//! Detection against SNR under shadowing: one node, an OR of ten nodes' own decisions, and our fusion of ten.
//! IQ from the scene simulator goes through the real node and fusion code. An argument that ends in `.svg`
//! names a plot to write.

use std::sync::Arc;

use anyhow::{Result, ensure};
use plotters::prelude::*;
use sparsense::State;
use sparsense::internals::*;
use sparsense::recovery::{Method, UpdateMode};

const NODES: usize = 10;
const CHANNELS: usize = 48;
const FRAME_S: f64 = 0.02;
const FRAMES: usize = 5000;
const POINTS: usize = 11;

/// The rate that the nodes are set to by default, and the rate that is tuned for by measurement.
const NOMINAL: f64 = 1e-5;
const MEASURED: f64 = 0.01;
/// How many standard deviations normal noise exceeds at the measured rate.
const DEVIATIONS: f32 = 2.326;

const SCHEMES: [&str; 3] = ["one node", "OR of ten", "fusion of ten"];
const COLOURS: [RGBColor; 3] = [RGBColor(0, 158, 115), RGBColor(230, 159, 0), RGBColor(0, 114, 178)];

/// Each frame's report from each node.
type Reports = Vec<Vec<Report>>;
/// Whether each channel is busy, in each frame.
type Decisions = Vec<Vec<bool>>;

fn snr_db(point: usize) -> f64 {
    -26.0 + 3.0 * point as f64
}

fn channel(point: usize) -> usize {
    3 + 4 * point
}

fn bands() -> Vec<Arc<Band>> {
    vec![Arc::new(Band::even(-120e3, 5e3, CHANNELS).unwrap())]
}

/// A channel that a node leaves in doubt is not found by it, and so counts as zero.
fn with_every_channel(report: Report) -> Report {
    let mut values = vec![0.0; CHANNELS];
    for (row, value) in report.rows.iter().zip(&report.values) {
        values[usize::from(row - DIRECT)] = *value;
    }
    Report { rows: (DIRECT..).take(CHANNELS).collect(), values, unobserved: Vec::new(), ..report }
}

/// The reports of nodes set to each of these false-alarm rates, from the same IQ.
fn sense<const N: usize>(transmitters: usize, false_alarms: [f64; N]) -> Result<[Reports; N]> {
    let mut scene = format!(
        "center = 0\nrate = '240k'\nsample-format = 'cf32'\nfading = 'shadowing'\nshadowing-db = 8\n\
         coherence = {FRAME_S}\nduration = {}\nseed = {transmitters}\n",
        FRAME_S * FRAMES as f64
    );
    scene.extend((0..NODES).map(|node| format!("[[node]]\nname = '{node}'\n")));
    for point in 0..transmitters {
        let hz = bands()[0].center_hz(channel(point));
        scene += &format!("[[transmitter]]\nfrequency = {hz}\nwidth = '5k'\nsnr-db = {}\n", snr_db(point));
    }
    let mut all = false_alarms.map(|_| vec![Vec::new(); FRAMES]);
    for mut source in open_scene(&Scene::parse(&scene)?) {
        let signal = source.info().signal.clone();

        let usual = Settings {
            frame_s: FRAME_S,
            weak_evidence: true,
            measurements: Measurements::All,
            ..Settings::default()
        };
        let mut nodes = false_alarms.map(|false_alarm| {
            Node::new(&signal, &bands(), &Settings { false_alarm, ..usual.clone() }).unwrap()
        });
        let mut cutter = nodes[0].cutter(Timeline::whole(FRAME_S)).unwrap();
        let mut channelizers = nodes.each_ref().map(|node| node.channelizer().unwrap());
        while let Some(Item::Samples(block)) = source.read()? {
            cutter.push(&block);
            while let Some(cut) = cutter.next_cut() {
                for ((node, channelizer), reports) in nodes.iter_mut().zip(&mut channelizers).zip(&mut all) {
                    match &cut {
                        Cut::Piece(piece) => node.absorb(channelizer.run(piece)),
                        Cut::Frame(end) => reports[(end.interval.offset_s / FRAME_S).round() as usize]
                            .extend(
                                node.close(*end, &mut Vec::new())
                                    .0
                                    .reports
                                    .into_iter()
                                    .map(with_every_channel),
                            ),
                        Cut::Gap(_) => {}
                    }
                }
            }
        }
    }
    ensure!(all.iter().flatten().all(|reports| reports.len() == NODES), "a node observed nothing in a frame");
    Ok(all)
}

/// Busy where any of the first `nodes` reaches the threshold: this one, or else its own.
fn any_of(reports: &Reports, nodes: usize, threshold_db: Option<f32>) -> Decisions {
    let hears = |report: &Report, channel: usize| {
        report.values[channel] >= threshold_db.unwrap_or(report.threshold_db)
    };
    let frame = |reports: &Vec<Report>| {
        (0..CHANNELS).map(|channel| reports[..nodes].iter().any(|report| hears(report, channel))).collect()
    };
    reports.iter().map(frame).collect()
}

/// With a threshold, the reports are first recast as if the nodes had judged by it, at the measured rate.
fn fused(reports: &Reports, threshold_db: Option<f32>) -> Decisions {
    let info = NodeInfo { name: String::new(), bands: bands(), filters: Settings::default().filters };
    let mut fusion = Fusion::new(Method::Auto, UpdateMode::Dynamic);
    let recast = |report: &Report| {
        let Some(threshold_db) = threshold_db else { return report.clone() };
        let scatter_db = threshold_db / DEVIATIONS;
        let kept = |&level: &f32| if level >= WEAK_DEVIATIONS * scatter_db { level } else { 0.0 };
        let values: Vec<f32> = report.values.iter().map(kept).collect();
        let active = values.iter().filter(|&&level| level > 0.0).count() as u16;
        Report { threshold_db, scatter_db, active, values, ..report.clone() }
    };
    let frame = |reports: &Vec<Report>| {
        let reports: Vec<Report> = reports.iter().map(recast).collect();
        let inputs: Vec<_> =
            (0..).zip(reports.chunks(1)).map(|(id, one)| Input::whole(id, &info, one)).collect();
        let verdict = fusion.decide(&inputs, &|| false).unwrap().remove(0);
        verdict.states.iter().map(|&state| state == State::Busy).collect()
    };
    reports.iter().map(frame).collect()
}

fn percent_busy(decisions: &Decisions, channels: std::ops::Range<usize>) -> f64 {
    let busy = decisions.iter().flat_map(|frame| &frame[channels.clone()]).filter(|&&busy| busy).count();
    100.0 * busy as f64 / (decisions.len() * channels.len()) as f64
}

/// The threshold at which a scheme calls the wanted share of noise busy.
fn tune(on_noise: impl Fn(f32) -> Decisions) -> f32 {
    let (mut low, mut high) = (0.5, 4.5);
    for _ in 0..12 {
        let middle = (low + high) / 2.0;
        let too_low = percent_busy(&on_noise(middle), 0..CHANNELS) > 100.0 * MEASURED;
        (low, high) = if too_low { (middle, high) } else { (low, middle) };
    }
    println!("tuned to {high:.3} dB: {:.3}% false alarms", percent_busy(&on_noise(high), 0..CHANNELS));
    high
}

fn plot(path: &str, panels: &[(&str, [Vec<f64>; 3])]) -> Result<()> {
    let root = SVGBackend::new(path, (860, 340)).into_drawing_area();
    root.fill(&WHITE)?;
    for (area, (title, curves)) in root.split_evenly((1, panels.len())).iter().zip(panels) {
        let mut builder = ChartBuilder::on(area);
        builder.caption(title, ("sans-serif", 17)).margin(12).x_label_area_size(38).y_label_area_size(48);
        let mut chart = builder.build_cartesian_2d(snr_db(0)..snr_db(POINTS - 1), 0.0..101.0)?;
        let whole = |value: &f64| format!("{value:.0}");
        (chart.configure_mesh().x_desc("median SNR at each node (dB)").y_desc("detected (%)"))
            .x_label_formatter(&whole)
            .y_label_formatter(&whole)
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        for ((curve, name), colour) in curves.iter().zip(SCHEMES).zip(COLOURS) {
            let line =
                LineSeries::new((0..POINTS).map(snr_db).zip(curve.iter().copied()), colour.stroke_width(2));
            let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2));
            chart.draw_series(line)?.label(name).legend(key);
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 15))
            .draw()?;
    }
    Ok(root.present()?)
}

fn main() -> Result<()> {
    // At the loosest setting, nodes report all the levels that the tuned schemes can use.
    let loosest = 0.2;
    let [noise] = sense(0, [loosest])?;
    let [usual, strict, loose] = sense(POINTS, [NOMINAL, NOMINAL / NODES as f64, loosest])?;
    let scheme = |index: usize, reports: &Reports, threshold_db: f32| match index {
        0 => any_of(reports, 1, Some(threshold_db)),
        1 => any_of(reports, NODES, Some(threshold_db)),
        _ => fused(reports, Some(threshold_db)),
    };
    let tuned = [0, 1, 2].map(|index| scheme(index, &loose, tune(|db| scheme(index, &noise, db))));
    let shipped = [any_of(&usual, 1, None), any_of(&strict, NODES, None), fused(&usual, None)];
    let curve = |decisions: Decisions| {
        (0..POINTS)
            .map(|point| percent_busy(&decisions, channel(point)..channel(point) + 1))
            .collect::<Vec<_>>()
    };
    let panels = [
        ("false alarms tuned to a measured 1%", tuned.map(curve)),
        ("default settings: a nominal 1e-5", shipped.map(curve)),
    ];
    for (title, curves) in &panels {
        println!("{title}\n{:>14} {:5.0?}", "SNR in dB", (0..POINTS).map(snr_db).collect::<Vec<_>>());
        SCHEMES.iter().zip(curves).for_each(|(name, curve)| println!("{name:>14} {curve:5.1?}"));
    }
    std::env::args().find(|argument| argument.ends_with(".svg")).map_or(Ok(()), |path| plot(&path, &panels))
}

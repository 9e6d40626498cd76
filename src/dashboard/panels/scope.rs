//! The main panel: spectrum, channel map and waterfall over one frequency axis.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::strip::Strip;
use super::{Dial, Scene, axis, cursor, holes, map, notice, rounded, spectrum, waterfall};
use crate::dashboard::live::Watched;
use crate::dashboard::theme::{self, FAINT, TEXT, WARNING};
use crate::model::doubt::Doubt;
use crate::model::frame::State;
use crate::model::text::printable;
use crate::output::words::{counted, grouped, rough_hz, span};
use crate::survey::doubts;

/// Room on the left for the labels of the vertical axes.
const GUTTER: u16 = 6;

pub fn draw(buffer: &mut Buffer, area: Rect, scene: &mut Scene) {
    let inner = area.inner(Margin::new(1, 1));
    let Some(watched) = scene.watched else {
        rounded().render(area, buffer);
        return notice(
            buffer,
            inner,
            if scene.live.ended { "No frame to show" } else { "Waiting for the first frame" },
        );
    };
    let width = inner.width - GUTTER - 1;
    scene.view.viewport.width = width.into();
    border(buffer, area, scene, &watched);

    let heights = [Length((inner.height - 2) * 9 / 20), Length(1), Length(1), Fill(1)];
    let [upper, states, ticks, lower] = Layout::vertical(heights).areas(inner).map(|row| Strip {
        labels: Rect { width: GUTTER - 1, ..row },
        plot: Rect { x: row.x + GUTTER, width, ..row },
    });
    spectrum::draw(buffer, upper, scene.view, &watched);
    states.label(buffer, 0, "now");
    map::draw(buffer, states.plot, &scene.view.viewport, &watched);
    axis::draw(buffer, ticks, scene.view, watched.band);
    waterfall::draw(buffer, lower, scene, &watched);
}

fn border(buffer: &mut Buffer, area: Rect, scene: &Scene, watched: &Watched) {
    let room = usize::from(area.width) - 3;
    let legend = legend(watched);
    let title = fitting(title(scene, watched), room.saturating_sub(legend.width()));
    let remark = Line::from(match doubt(scene, watched) {
        Some(doubt) => format!(" ? {} ", doubt.cause()).fg(WARNING),
        None => remark(scene, watched, area.width >= 120).fg(FAINT),
    });
    let mut readout = cursor::readout(watched, scene.view.cursor);
    readout.insert(0, " ▲".fg(theme::ACCENT));
    rounded()
        .title(legend.right_aligned())
        .title(title)
        .title_bottom(fitting(readout, room.saturating_sub(remark.width())))
        .title_bottom(remark.right_aligned())
        .render(area, buffer);
}

/// Why some of the band is unknown, if a node says.
fn doubt(scene: &Scene, watched: &Watched) -> Option<Doubt> {
    watched.verdict.filter(|verdict| verdict.states.contains(&State::Unknown))?;
    doubts(scene.live.frame.as_ref()?).first().copied()
}

/// A sweep's limit, or else the widest free stretch.
fn remark(scene: &Scene, watched: &Watched, roomy: bool) -> String {
    match scene.live.revisit_s().filter(|_| scene.view.run.sweeping).map(span) {
        Some(time) if roomy => format!(" revisit {time}: sure to catch a transmission of {time} or more "),
        Some(time) => format!(" revisit {time}, catches ≥ {time} "),
        None => holes::free_now(watched, 1).first().map_or(String::new(), |hole| {
            format!(
                " {} free from {} ",
                rough_hz(hole.width_hz()),
                Dial::new(watched.band).show(hole.span_hz.start)
            )
        }),
    }
}

/// As many of the leading parts as fit, with a space after each.
fn fitting(parts: Vec<Span<'static>>, room: usize) -> Line<'static> {
    let mut line = Line::default();
    for part in parts {
        if line.width() + part.width() >= room {
            break;
        }
        line.extend([part, " ".into()]);
    }
    line
}

fn title(scene: &Scene, watched: &Watched) -> Vec<Span<'static>> {
    let (count, shown) = (watched.band.count(), scene.view.viewport.channels.len());
    let label: String = printable(watched.band.label()).chars().take(32).collect();
    let mut parts = vec![format!(" {label}").fg(TEXT).bold()];
    let bands: Vec<_> = scene.live.bands(false).map(|other| other.band == watched.band).collect();
    if let Some(index) = bands.iter().position(|&chosen| chosen).filter(|_| bands.len() > 1) {
        parts.push(format!("band {}/{}", index + 1, bands.len()).fg(theme::ACCENT));
    }
    if watched.verdict.is_none() {
        parts.push("no reports".fg(WARNING));
    }
    if shown < count {
        parts.push(format!("zoom {:.0}×", count as f64 / shown as f64).fg(theme::ACCENT));
    }
    parts.push(counted(count as u64, "channel").fg(FAINT));
    parts
}

fn legend(watched: &Watched) -> Line<'static> {
    let entry = |state| {
        let (glyph, word, colour) = theme::state_look(state);
        [
            format!(" {glyph} ").fg(colour),
            grouped(watched.count(state) as u64).fg(TEXT),
            format!(" {word} ").fg(FAINT),
        ]
    };
    [State::Busy, State::Free, State::Unknown].into_iter().flat_map(entry).collect()
}

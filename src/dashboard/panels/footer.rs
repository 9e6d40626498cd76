//! The bottom line: the main keys, or a fresh alert or warning.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

use super::{Scene, messages, put};
use crate::dashboard::history::ROW_SECONDS;
use crate::dashboard::live::{Note, Severity};
use crate::dashboard::theme::{ACCENT, FAINT};
use crate::dashboard::view::Panel;
use crate::output::words::span;

/// How long news stays here. It stays in the messages panel.
const FRESH_S: f64 = 8.0;

pub fn draw(buffer: &mut Buffer, area: Rect, scene: &Scene) {
    let always = Line::from_iter([("?", "keys"), ("q", "quit")].into_iter().flat_map(hint)).right_aligned();
    let room = Rect { width: area.width - always.width() as u16, ..area };
    put(buffer, area, 0, always);
    match news(scene) {
        Some(note) => put(buffer, room, 0, vec![" ".into(), messages::headline(note).bold()]),
        None => put(buffer, room, 0, hints(scene, room.width.into())),
    }
}

fn news<'a>(scene: &Scene<'a>) -> Option<&'a Note> {
    let now_s = scene.live.position_s();
    let fresh = scene.live.notes.iter().filter(|note| (0.0..FRESH_S).contains(&(now_s - note.offset_s)));
    let latest = |severity| fresh.clone().find(|note| note.severity == severity);
    latest(Severity::Alert).or_else(|| latest(Severity::Warning))
}

fn hints(scene: &Scene, width: usize) -> Line<'static> {
    let run = &scene.view.run;
    let pace = match ROW_SECONDS[scene.live.pace] {
        0.0 => "a row a frame".to_owned(),
        row_s => format!("{} a row", span(row_s)),
    };
    let offered = [
        (true, ("tab", "panel")),
        (true, ("←→", "cursor")),
        (true, ("+-", "zoom")),
        (scene.live.bands(false).nth(1).is_some(), ("b", "band")),
        (true, ("space", if run.playback { "pause" } else { "freeze" })),
        (run.seekable, ("[]", "seek")),
        (run.playback, ("<>", "speed")),
        (scene.view.focus == Panel::Channels, ("s", "sort")),
        (true, ("n", "next busy")),
        (true, ("enter", "enlarge")),
        (true, ("w", pace.as_str())),
    ];
    let mut line = Line::default();
    for spans in offered.into_iter().filter(|(applies, _)| *applies).map(|(_, key)| hint(key)) {
        if line.width() + spans.iter().map(Span::width).sum::<usize>() <= width {
            line.extend(spans);
        }
    }
    line
}

fn hint((key, action): (&str, &str)) -> [Span<'static>; 2] {
    [format!(" {key}").fg(ACCENT), format!(" {action} ").fg(FAINT)]
}

//! What each key does.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::Control;
use super::live::{Live, Watched};
use super::panels::signals::row_at;
use super::view::{Panel, Seek, View};

const PAGE_ROWS: isize = 10;
const LEAP_COLUMNS: isize = 10;
/// A seek's step, as a share of the recording, or in seconds when its length is unknown.
const SEEK_SHARE: f64 = 0.05;
const SEEK_S: f64 = 10.0;

/// What a key asks for, beyond a change of view.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Quit,
    Repaint,
    NextPace,
    Playback(Control),
}

pub fn press(key: KeyEvent, view: &mut View, live: &Live) -> Option<Request> {
    if key.modifiers.contains(KeyModifiers::CONTROL) {
        return match key.code {
            KeyCode::Char('c') => Some(Request::Quit),
            KeyCode::Char('l') => Some(Request::Repaint),
            _ => None,
        };
    }
    match key.code {
        KeyCode::Char('q' | 'Q') => return Some(Request::Quit),
        _ if view.help => view.help = false,
        KeyCode::Char('?') | KeyCode::F(1) => view.help = true,
        KeyCode::Char('w') => return Some(Request::NextPace),
        KeyCode::Tab => (view.focus, view.scroll) = (view.focus.step(1), 0),
        KeyCode::BackTab => (view.focus, view.scroll) = (view.focus.step(-1), 0),
        KeyCode::Enter => view.enlarged = !view.enlarged,
        KeyCode::Esc => view.enlarged = false,
        KeyCode::Char('s' | 'r') if view.focus != Panel::Channels => view.focus = Panel::Channels,
        KeyCode::Char('s') => view.ranking.next_key(),
        KeyCode::Char('r') => view.ranking.reversed = !view.ranking.reversed,
        KeyCode::Char('b') => step_band(view, live, 1),
        KeyCode::Char('B') => step_band(view, live, -1),
        KeyCode::Up | KeyCode::Char('k') => scroll(view, live, -1),
        KeyCode::Down | KeyCode::Char('j') => scroll(view, live, 1),
        KeyCode::PageUp => scroll(view, live, -PAGE_ROWS),
        KeyCode::PageDown => scroll(view, live, PAGE_ROWS),
        KeyCode::Char(key @ (' ' | '<' | '>' | ',' | '.' | '[' | ']' | 'g')) => {
            return playback(key, view, live).map(Request::Playback);
        }
        _ => navigate(key, &view.watched(live)?, view),
    }
    None
}

fn navigate(key: KeyEvent, watched: &Watched, view: &mut View) {
    let (count, cursor, shown) = (watched.band.count(), view.cursor, view.viewport.channels.len());
    let columns = |by: isize| cursor.saturating_add_signed(by * view.viewport.stride() as isize);
    let leap = if key.modifiers.contains(KeyModifiers::SHIFT) { LEAP_COLUMNS } else { 1 };
    let busy = |channel: &usize| watched.level_db(*channel).is_some();
    let (target, shown) = match key.code {
        KeyCode::Left | KeyCode::Char('h' | 'H') => (columns(-leap), None),
        KeyCode::Right | KeyCode::Char('l' | 'L') => (columns(leap), None),
        KeyCode::Home => (0, None),
        KeyCode::End => (count, None),
        KeyCode::Char('n') => ((cursor + 1..count).chain(0..cursor).find(busy).unwrap_or(cursor), None),
        KeyCode::Char('N') => ((cursor + 1..count).chain(0..cursor).rfind(busy).unwrap_or(cursor), None),
        KeyCode::Char('+' | '=') => (cursor, Some(shown / 2)),
        KeyCode::Char('-' | '_') => (cursor, Some(shown * 2 + 1)),
        KeyCode::Char('0') => (cursor, Some(count)),
        _ => return,
    };
    view.steer(target);
    if let Some(shown) = shown {
        view.viewport.zoom(shown, view.cursor, count);
    }
}

fn scroll(view: &mut View, live: &Live, by: isize) {
    match (view.focus, view.watched(live)) {
        (Panel::Bands, _) => step_band(view, live, by),
        (Panel::Signals, Some(watched)) => {
            let signals = live.signals_of(watched.band);
            let row = row_at(&signals, view.cursor).map_or(0, |row| row.saturating_add_signed(by));
            // The cursor cannot tell two signals in one channel apart, so it goes on to the next.
            let mut onward =
                signals.iter().skip(row).filter(|signal| by < 0 || signal.channel != view.cursor);
            if let Some(signal) = onward.next().or(signals.last()) {
                view.steer(signal.channel);
            }
        }
        (Panel::Channels, Some(watched)) => {
            let row =
                view.ranking.row_of(&watched, view.cursor).map_or(0, |row| row.saturating_add_signed(by));
            if let Some(&channel) = view.ranking.first(&watched, row + 1).last() {
                view.steer(channel);
            }
        }
        _ => view.scroll = view.scroll.saturating_add_signed(by),
    }
}

fn step_band(view: &mut View, live: &Live, by: isize) {
    let bands: Vec<_> = live.bands(false).map(|watched| watched.band).collect();
    if let Some(index) = bands.iter().position(|&band| view.band.as_ref() == Some(band)) {
        view.choose(bands[(index as isize + by).rem_euclid(bands.len() as isize) as usize]);
    }
}

fn playback(key: char, view: &mut View, live: &Live) -> Option<Control> {
    match key {
        ' ' => {
            view.paused = !view.paused;
            view.run.playback.then_some(Control::Pause(view.paused))
        }
        '<' | ',' | '>' | '.' if view.run.playback => {
            let by = if matches!(key, '<' | ',') { -1 } else { 1 };
            view.speed_doublings = (view.speed_doublings + by).clamp(-6, 16);
            Some(Control::Speed(view.speed()))
        }
        '[' | ']' | 'g' if view.run.seekable && !(key == ']' && live.ended) => {
            let frame_s = live.frame.as_ref().map_or(0.0, |frame| frame.interval.duration_s);
            let step_s =
                view.run.length_s.map_or(SEEK_S, |length_s| SEEK_SHARE * length_s).max(4.0 * frame_s);
            let from_s = view.position_s(live);
            let to_s = match key {
                '[' => from_s - step_s,
                ']' => {
                    (from_s + step_s).min(view.run.length_s.map_or(f64::MAX, |length_s| length_s - frame_s))
                }
                _ => 0.0,
            };
            view.seeking = Some(Seek { to_s: to_s.max(0.0), rewinds: live.rewinds });
            view.seeking.map(|seek| Control::Seek(seek.to_s))
        }
        _ => None,
    }
}

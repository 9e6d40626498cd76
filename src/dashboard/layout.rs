//! Where each panel goes, from 80x24 up.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;

use super::live::Live;
use super::panels::{self, Scene};
use super::theme;
use super::view::{Panel, View};

const SMALLEST: (u16, u16) = (60, 18);
const SIDE_WIDTH: u16 = 46;
/// The least room in which a column of panels stands beside the spectrum.
const ROOMY: (u16, u16) = (130, 34);

pub fn draw(buffer: &mut Buffer, live: &Live, view: &mut View) {
    let area = buffer.area;
    buffer.set_style(area, Style::new().fg(theme::TEXT).bg(theme::BACKGROUND));
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        panels::notice(buffer, area, "Enlarge the terminal, or q to quit");
    } else {
        draw_panels(buffer, &mut Scene { watched: view.watched(live), live, view });
    }
    view.depth.reduce(buffer);
}

fn draw_panels(buffer: &mut Buffer, scene: &mut Scene) {
    let area = buffer.area;
    let [header, body, footer] = Layout::vertical([Length(1), Fill(1), Length(1)]).areas(area);
    panels::header::draw(buffer, header, scene);
    panels::footer::draw(buffer, footer, scene);
    if scene.view.enlarged {
        panels::draw(scene.view.focus, buffer, body, scene);
    } else {
        let [mut scope, bottom] =
            Layout::vertical([Fill(1), Length((body.height * 3 / 10).max(7))]).areas(body);
        let mut places = bottom_row(bottom);
        if area.width >= ROOMY.0 && area.height >= ROOMY.1 {
            let side;
            [scope, side] = Layout::horizontal([Fill(1), Length(SIDE_WIDTH)]).areas(scope);
            places.splice(0..0, side_column(side, scene));
        }
        // A focused panel with no place of its own borrows the last one.
        if places.iter().all(|&(panel, _)| panel != scene.view.focus)
            && let Some((panel, _)) = places.last_mut()
        {
            *panel = scene.view.focus;
        }
        panels::scope::draw(buffer, scope, scene);
        places.into_iter().for_each(|(panel, place)| panels::draw(panel, buffer, place, scene));
    }
    if scene.view.help {
        panels::help::draw(buffer, area, scene);
    }
}

fn bottom_row(area: Rect) -> Vec<(Panel, Rect)> {
    let widths = match area.width {
        ..130 => vec![Fill(3), Fill(2)],
        130..180 => vec![Fill(3), Fill(2), Length(SIDE_WIDTH)],
        _ => vec![Fill(3), Fill(2), Length(43), Length(SIDE_WIDTH)],
    };
    let order = [Panel::Signals, Panel::Transmissions, Panel::Holes, Panel::Messages];
    order.into_iter().zip(Layout::horizontal(widths).split(area).iter().copied()).collect()
}

fn side_column(area: Rect, scene: &Scene) -> Vec<(Panel, Rect)> {
    let nodes = scene.live.frame.as_ref().map_or(0, |frame| frame.nodes.len()).clamp(1, 1000) as u16;
    let bands = scene.live.bands(false).count().min(4) as u16;
    let mut heights = vec![
        (Panel::Cursor, (5 + nodes).min(area.height * 3 / 10).max(6)),
        (Panel::Nodes, (3 + nodes).min(area.height / 3)),
        (Panel::Sensing, 0),
    ];
    if bands > 1 && area.height >= 26 {
        heights.push((Panel::Bands, 2 + bands));
    }
    let rows = Layout::vertical(
        heights.iter().map(|&(_, height)| if height == 0 { Fill(1) } else { Length(height) }),
    );
    heights.iter().map(|&(panel, _)| panel).zip(rows.split(area).iter().copied()).collect()
}

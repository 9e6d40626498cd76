//! The waterfall in pixels.

use std::convert::Infallible;
use std::io::Write;

use anyhow::Result;
use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::ascii::FONT_10X20;
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, Drawable, OriginDimensions, Pixel, Point, Size};
use embedded_graphics::text::{Baseline, Text};
use jiff::tz::TimeZone;

use super::ticks::{hertz_ticks, time_ticks};
use super::waterfall::{Shade, Waterfall};
use crate::output::scales::{HzUnit, Rgb, heat};
use crate::output::web::page::cells;
use crate::output::words::is_dated;

const INK: Rgb = [216, 222, 242];
const PAPER: Rgb = [22, 25, 42];
const PLOT: (usize, usize) = (1100, 800);
/// Left, top, right and bottom.
const MARGINS: [usize; 4] = [184, 44, 48, 56];

/// One pixel a cell, the earliest on top. `report.js` reads the codes back, and counts on there being no filter.
pub fn write_cells(waterfall: &Waterfall, shade: Shade, out: impl Write) -> Result<()> {
    let (lines, palette) = (waterfall.lines(shade), cells::palette(waterfall.hottest(shade)));
    let mut encoder = png::Encoder::new(out, waterfall.columns.count() as u32, lines.len() as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&lines.concat())?;
    Ok(writer.finish()?)
}

pub struct Picture {
    width: usize,
    pixels: Vec<Rgb>,
}

impl Picture {
    pub fn write_png(&self, out: impl Write) -> Result<()> {
        let mut encoder = png::Encoder::new(out, self.size().width, self.size().height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    fn fill(
        &mut self,
        (left, top): (usize, usize),
        (width, height): (usize, usize),
        colour: impl Fn(usize, usize) -> Rgb,
    ) {
        for (y, row) in self.pixels.chunks_mut(self.width).skip(top).take(height).enumerate() {
            row.iter_mut().skip(left).take(width).enumerate().for_each(|(x, pixel)| *pixel = colour(x, y));
        }
    }

    /// `anchor` is the share of the text that lies left of `x`, and `y` is its middle.
    fn text(&mut self, text: &str, (x, y): (usize, usize), anchor: f64) {
        let width = text.len() as f64 * f64::from(FONT_10X20.character_size.width);
        let left = Point::new(x.saturating_sub((anchor * width) as usize) as i32, y as i32);
        let style = MonoTextStyle::new(&FONT_10X20, BinaryColor::On);
        let Ok(_) = Text::with_baseline(text, left, style, Baseline::Middle).draw(self);
    }
}

impl OriginDimensions for Picture {
    fn size(&self) -> Size {
        Size::new(self.width as u32, (self.pixels.len() / self.width) as u32)
    }
}

/// Lettering is drawn in ink.
impl DrawTarget for Picture {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(&mut self, dots: I) -> Result<(), Infallible> {
        for Pixel(at, _) in dots {
            self.fill((at.x as usize, at.y as usize), (1, 1), |_, _| INK);
        }
        Ok(())
    }
}

/// Those of `cells` that lie under one of so many pixels.
fn under<T>(cells: &[T], pixel: usize, pixels: usize) -> &[T] {
    let first = pixel * cells.len() / pixels;
    &cells[first..((pixel + 1) * cells.len() / pixels).max(first + 1)]
}

/// The waterfall with its axes and colour scale, to stand alone.
pub fn with_axes(waterfall: &Waterfall, zone: &TimeZone) -> Picture {
    let ([left, top, right, bottom], (width, height)) = (MARGINS, PLOT);
    let mut picture = Picture {
        width: left + width + right,
        pixels: vec![PAPER; (left + width + right) * (top + height + bottom)],
    };
    let (lines, hottest_db) = (waterfall.lines(Shade::Peak), waterfall.hottest(Shade::Peak));
    let palette = cells::palette(hottest_db);
    // A pixel shows the highest of its cells, so that no narrow or short signal drops out.
    picture.fill((left, top), PLOT, |x, y| {
        let codes = under(&lines, y, height).iter().flat_map(|line| under(line, x, width));
        palette[usize::from(*codes.max().unwrap_or(&cells::UNKNOWN))]
    });

    for (share, label) in hertz_ticks(&waterfall.columns.span_hz) {
        let x = left + (share * (width - 1) as f64) as usize;
        picture.fill((x, top + height), (1, 6), |_, _| INK);
        picture.text(&label, (x, top + height + 18), 0.5);
    }
    picture.text(
        HzUnit::for_range(&waterfall.columns.span_hz).name,
        (left + width / 2, top + height + 42),
        0.5,
    );
    for (share, label) in time_ticks(&waterfall.times(), zone) {
        let y = top + (share * (height - 1) as f64) as usize;
        picture.fill((left - 6, y), (6, 1), |_, _| INK);
        picture.text(&label, (left - 10, y), 1.0);
    }
    let start = waterfall.times().start;
    if is_dated(start) {
        picture.text(
            &start.to_zoned_datetime(zone.clone()).strftime("%F UTC%:z").to_string(),
            (left, top / 2),
            0.0,
        );
    }
    let key = left + width - 320;
    picture.text("0", (key - 6, top / 2), 1.0);
    picture.fill((key, top / 2 - 7), (250, 14), |x, _| heat(x as f32 / 250.0));
    picture.text(&format!("{hottest_db} dB"), (key + 260, top / 2), 0.0);
    picture
}

//! The survey as one page that needs no other file.

use anyhow::Result;

use super::ReportSink;
use super::section::Section;
use crate::output::scales::Dial;
use crate::output::web::page::html::{escape, warnings};
use crate::output::web::page::{Kind, document};
use crate::survey::Summary;

pub fn page(report: &ReportSink, summary: &Summary) -> Result<String> {
    let (mut links, mut sections) = (Vec::new(), String::new());
    let recorded = summary.bands.iter().filter_map(|totals| Some((totals, report.bands.get(&totals.band)?)));
    for (number, (totals, record)) in recorded.enumerate() {
        let band = &totals.band;
        let signals = summary.signals.iter().filter(|signal| signal.band == *band).collect();
        links.push(format!("<a href=\"#band{number}\">{}</a>\n", escape(band.label())));
        let section = Section {
            totals,
            signals,
            record,
            doubts_s: &summary.doubts_s,
            dial: Dial::new(band),
            zone: &report.zone,
        };
        sections += &format!("<section id=\"band{number}\">\n{}</section>\n", section.markup(number)?);
    }
    let navigation = if links.len() > 1 { format!("<nav>{}</nav>\n", links.concat()) } else { String::new() };
    let body = [warnings(&report.warnings), navigation, sections].concat();
    Ok(document(Kind::Report, &report.title, "", &body))
}

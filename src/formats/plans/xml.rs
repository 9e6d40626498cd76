//! Goes through an XML document one element at a time.

use anyhow::{Context, Result, bail, ensure};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

/// No list or spreadsheet comes near this.
const MAX_DEPTH: usize = 64;

/// Names are without their namespaces.
pub struct Element<'a> {
    pub name: &'a str,
    /// Empty for the root.
    pub parent: &'a str,
    /// Its own, not its children's.
    pub text: &'a str,
    tag: &'a BytesStart<'a>,
}

impl Element<'_> {
    pub fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.tag.attributes();
        let found = attributes
            .with_checks(false)
            .map_while(Result::ok)
            .find(|attribute| attribute.key.local_name().as_ref() == name)?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    }
}

/// Shows each element as it ends, so children come before their parent. An error names its line.
pub fn walk(text: &str, mut visit: impl FnMut(&Element) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<(BytesStart, String)> = Vec::new();
    let mut step = |event| {
        match (event, open.last_mut()) {
            (Event::Start(tag), _) => open.push((tag, String::new())),
            (Event::Text(part), Some((_, text))) => text.push_str(&part),
            (Event::CData(part), Some((_, text))) => text.push_str(&part),
            (Event::GeneralRef(name), Some((_, text))) => {
                text.push_str(&escape::unescape(&format!("&{};", &*name))?)
            }
            (Event::End(_), _) => {
                let (tag, text) = open.pop().context("a tag closes that was never opened")?;
                let parent = open.last().map_or("", |(parent, _)| parent.local_name().into_inner());
                visit(&Element { name: tag.local_name().into_inner(), parent, text: &text, tag: &tag })?;
            }
            (Event::Eof, Some(_)) => bail!("it was cut short: save or copy it again"),
            (Event::Eof, None) => return Ok(false),
            _ => {}
        }
        ensure!(
            open.len() <= MAX_DEPTH,
            "its elements lie over {MAX_DEPTH} deep: check that this is the right file"
        );
        Ok(true)
    };
    loop {
        let more = reader.read_event().map_err(|error| anyhow::anyhow!("{error}")).and_then(&mut step);
        let line =
            || text.bytes().take(reader.buffer_position() as usize).filter(|&byte| byte == b'\n').count() + 1;
        if !more.with_context(|| format!("line {}", line()))? {
            return Ok(());
        }
    }
}

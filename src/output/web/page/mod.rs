//! What the stored report and the live page share: the picture of a band, the tables, the style and the scripts.

pub mod cells;
pub mod columns;
pub mod html;
pub mod scope;
pub mod signals;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ring::digest::{SHA256, digest};

use self::html::escape;

/// Each comes after those that it imports.
const SHARED_SCRIPTS: [&str; 6] = [
    include_str!("assets/dom.js"),
    include_str!("assets/axes.js"),
    include_str!("assets/paint.js"),
    include_str!("assets/gestures.js"),
    include_str!("assets/tables.js"),
    include_str!("assets/scope.js"),
];

#[derive(Clone, Copy)]
pub enum Kind {
    Report,
    Live,
}

/// A whole page, which needs no other file. `controls` and `body` are markup.
///
/// Its policy lets the browser run our one script and no other, and reach no other site.
pub fn document(kind: Kind, title: &str, controls: &str, body: &str) -> String {
    let (name, own_script, may_reach) = match kind {
        Kind::Report => ("Survey", include_str!("assets/report.js"), "'none'"),
        Kind::Live => ("Live", include_str!("assets/live.js"), "'self'"),
    };
    // Joined into one module, the scripts need no imports.
    let lines = SHARED_SCRIPTS.into_iter().chain([own_script]).flat_map(str::lines);
    let script = lines.filter(|line| !line.starts_with("import ")).collect::<Vec<_>>().join("\n");
    let hash = BASE64_STANDARD.encode(digest(&SHA256, script.as_bytes()));
    let (title, style, version) = (escape(title), include_str!("assets/page.css"), env!("CARGO_PKG_VERSION"));
    format!(
        r##"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:;
 style-src 'unsafe-inline'; script-src 'sha256-{hash}'; connect-src {may_reach}">
<link rel="icon" href="data:,">
<title>{name}: {title}</title>
<style>
{style}</style></head><body>
<svg class="paints" aria-hidden="true"><linearGradient id="heat" gradientUnits="userSpaceOnUse" x2="0" y1="100">
<stop stop-color="#6a3cc0"/><stop offset=".5" stop-color="#d64494"/><stop offset="1" stop-color="#ffb84c"/>
</linearGradient></svg>
<header><strong>sparsense</strong><h1>{title}</h1>{controls}</header>
{body}
<footer>Made by sparsense {version}. A signal's level is in dB above the receiver's own noise floor.</footer>
<script type="module">{script}</script>
</body></html>
"##
    )
}

//! `convert`.

use serde_json::{Value, json};

use crate::tones::{CS8, with_tones};

#[test]
fn converting_changes_no_sample_and_destroys_no_file() {
    let (desk, cs8) = with_tones();
    let chain = [CS8, "b.h5", "c.sigmf", "d.sigmf-data", "e_100M_256k.cf32", "f_100M_256k.cu8", "g.cs8"];
    for step in chain.windows(2) {
        desk.run(&format!("convert {}", step.join(" ")));
    }
    assert_eq!(desk.read("g.cs8"), &cs8[..]);

    desk.save("fine_1M_1k.cf32", bytemuck::cast_slice(&[0.1f32, 0.2]));
    for (arguments, status, message) in [
        ("convert b.h5 g.cs8", 2, "give --overwrite"),
        ("convert d.sigmf-meta d.sigmf-data --overwrite", 2, "also being read"),
        ("convert fine_1M_1k.cf32 g.cs8 --overwrite", 1, "cs8 cannot hold these cf32 samples"),
        ("convert b.h5 g.mp3", 2, "end it in .h5"),
    ] {
        desk.refuses(arguments, status, &[message]);
    }
    assert_eq!(desk.read("g.cs8"), &cs8[..]);
    assert_eq!(desk.count_files(), chain.len() + 2);
}

#[test]
fn gaps_retunes_and_annotations_survive_conversion() {
    let (desk, cs8) = with_tones();
    let captures = json!([
        {"core:sample_start": 0, "core:global_index": 0, "core:frequency": 1e6, "core:datetime": "2024-03-21T12:00:00Z"},
        {"core:sample_start": 9, "core:global_index": 2000, "core:frequency": 2e6, "core:datetime": "2024-03-21T12:00:02Z"},
    ]);
    let annotations = json!([{"core:sample_start": 3, "core:label": "burst"}]);
    let global = json!({"core:datatype": "ci8", "core:sample_rate": 1e3});
    desk.save(
        "a.sigmf-meta",
        json!({"global": global, "captures": captures, "annotations": annotations}).to_string(),
    );
    desk.save("a.sigmf-data", &cs8[..]);
    let meta = |name| serde_json::from_slice::<Value>(&desk.read(name)).unwrap();

    let warnings = |arguments| String::from_utf8(desk.output(arguments).stderr).unwrap();
    assert!(warnings("convert a.sigmf-meta b.h5").contains("only SigMF holds annotations"));
    desk.run("convert b.h5 c.sigmf-meta");
    assert_eq!(meta("c.sigmf-meta")["captures"], captures);
    desk.run("convert a.sigmf-meta d.sigmf-meta");
    assert_eq!(meta("d.sigmf-meta")["annotations"], annotations);
    assert!(warnings("convert b.h5 e.cs8").contains("cannot hold the gaps"));
}

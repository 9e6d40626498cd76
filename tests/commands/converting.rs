//! `convert`.

use std::io::{Read, Write};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::desk::Desk;
use crate::process::{Process, wait_until};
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
        ("convert b.h5 g_cu16.raw", 2, "end it in .h5"),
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

#[test]
fn a_signal_leaves_nothing_of_a_half_copied_file() {
    let desk = Desk::new();
    std::fs::File::create(desk.path("a_1M_1000k.cs8")).unwrap().set_len(4 << 30).unwrap();
    let mut convert = Process(desk.command("convert a_1M_1000k.cs8 b_1M_1000k.cs8").spawn().unwrap());
    wait_until(|| desk.count_files() == 2);
    kill_process(Pid::from_child(&convert.0), Signal::INT).unwrap();
    assert!(convert.0.wait().unwrap().success());
    assert_eq!(desk.count_files(), 1);
}

#[test]
fn a_signal_keeps_what_a_pipe_gave_whether_it_flows_or_is_silent() {
    for flows in [true, false] {
        let desk = Desk::new();
        let mut command = desk.command("convert - b.h5 --center 1M --rate 1M --sample-format cs8");
        let mut convert = Process(command.stdin(Stdio::piped()).spawn().unwrap());
        let mut pipe = convert.0.stdin.take().unwrap();
        pipe.write_all(&vec![7; 4 << 20]).unwrap();
        kill_process(Pid::from_child(&convert.0), Signal::INT).unwrap();
        assert!(!flows || (0..1 << 14).any(|_| pipe.write_all(&[7; 1 << 16]).is_err()), "it read on");
        assert!(convert.0.wait().unwrap().success());
        let samples = desk.run("convert b.h5 -");
        assert!(samples.len() > 2 << 20 && samples.iter().all(|&value| value == 7));
    }
}

#[test]
fn a_signal_ends_a_copy_to_a_reader_that_has_stalled() {
    let desk = Desk::new().with("a_1M_1000k.cs8", vec![0; 8 << 20]);
    let mut convert =
        Process(desk.command("convert a_1M_1000k.cs8 -").stdout(Stdio::piped()).spawn().unwrap());
    convert.0.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    kill_process(Pid::from_child(&convert.0), Signal::TERM).unwrap();
    wait_until(|| convert.0.try_wait().unwrap().is_some_and(|status| status.success()));
}

#[test]
fn an_archive_is_posix_tar_whatever_its_name() {
    let (desk, cs8) = with_tones();
    let name = "é".repeat(60);
    desk.run(&format!("convert {CS8} {name}.sigmf"));
    assert_eq!(&desk.read(&format!("{name}.sigmf"))[257..265], b"ustar\x0000");
    let script = "import glob, sys, tarfile; archive = tarfile.open(glob.glob('*.sigmf')[0]); data, meta = archive\n\
                  assert data.name.endswith('.sigmf-data') and meta.name.endswith('.sigmf-meta') and data.pax_headers\n\
                  sys.stdout.buffer.write(archive.extractfile(data).read())";
    assert!(crate::run::succeeded(desk.python(script)) == cs8);
    assert!(desk.run(&format!("convert {name}.sigmf -")) == cs8);
}

#[test]
fn rtl_power_rows_start_at_the_centre_of_their_first_measured_channel() {
    let (desk, _) = with_tones();
    // The capture starts at 99.872 MHz, so the first two channels are never measured.
    for (high, count) in [("99.99M", 11), ("100M", 12)] {
        let rows =
            desk.run(&format!("replay {CS8} --band 99.86M:{high}:10k --ignore 99.875M --format rtl-power"));
        let cells: Vec<_> = str::from_utf8(&rows).unwrap().trim().split(", ").collect();
        assert_eq!((cells[2], cells[4].parse(), cells.len() - 6), ("99885000", Ok(10e3), count), "{cells:?}");
        assert!(cells[6].parse::<f64>().unwrap().is_finite());
    }
}

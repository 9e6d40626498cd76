//! Flags, config files and their mistakes.

use crate::desk::{Desk, ROOT};

const REPLAY: &str = "replay @/captures/pmr446.sigmf-meta";

#[test]
fn flags_beat_the_config_file_which_beats_the_defaults() {
    let desk = Desk::new().with(
        "my.toml",
        "\u{feff}band = ['446M:446.1M:12.5k']\r\nframe = '250ms'\r\nfalse_alarm = 1e-6\r\ngain = 30\r\n",
    );
    let from_file = desk.watch(&format!("{REPLAY} --config my.toml"));
    assert_eq!((from_file.frames.len(), from_file.frames[0].channels), (4, 8));
    assert!(from_file.stderr.contains("no use for gain"));
    let overridden = desk.watch(&format!("{REPLAY} --config my.toml --channels 10 --frame 0.5"));
    assert_eq!((overridden.frames.len(), overridden.frames[0].channels), (2, 10));
}

#[test]
fn a_mistake_in_the_config_names_the_file_and_the_key() {
    for (content, words) in [
        ("chanels = 5", "unknown key `chanels`"),
        ("frame = 'soon'", "`frame`"),
        ("frame = ['1s', '2s']", "not a list"),
        ("overwrite = 'yes'", "true or false"),
        ("version = 2", "upgrade"),
        ("[[alert]]\nwhem = 'busy'", "whem"),
        ("band = ", "line 1"),
    ] {
        Desk::new().with("my.toml", content).refuses(
            &format!("{REPLAY} --config my.toml"),
            2,
            &["my.toml", words],
        );
    }
}

#[test]
fn the_example_configs_are_valid_with_every_line_uncommented() {
    for name in ["monitor.toml", "two-radios.toml"] {
        let text = std::fs::read_to_string(format!("{ROOT}/configs/{name}")).unwrap();
        let is_setting = |line: &&str| line.split_once(" = ").is_some_and(|(key, _)| !key.contains(' '));
        let lines: Vec<&str> =
            text.lines().map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line)).collect();
        // The named driver does not exist, so a config that is accepted gets as far as looking for a radio.
        Desk::new().with(name, lines.join("\n")).refuses(
            &format!("monitor --config {name} --device driver=absent --device driver=absent2"),
            1,
            &["absent"],
        );
    }
}

#[test]
fn a_fixed_threshold_and_an_ignore_list_do_as_they_say() {
    let desk = Desk::new();
    let high = desk.watch(&format!("{REPLAY} --plan pmr446 --threshold 23dB"));
    assert!(high.frames.iter().flat_map(|frame| &frame.busy).map(|busy| busy.channel).eq([5; 10]));
    let ignoring = desk.watch(&format!("{REPLAY} --plan pmr446 --ignore 446.006M --ignore 446.151M:446.17M"));
    assert!(ignoring.frames.iter().all(|frame| frame.unknown == [0, 12, 13] && frame.busy.len() <= 1));
}

#[test]
fn channels_outside_the_capture_are_refused_or_unknown() {
    let desk = Desk::new();
    desk.refuses(
        &format!("{REPLAY} --band 100M:101M:25k"),
        2,
        &["outside the capture", "445.975 MHz to 446.225 MHz"],
    );
    let partly = desk.watch(&format!("{REPLAY} --band 446.2M:446.3M:25k"));
    assert!(
        partly.stderr.contains("3 of the 4 channels")
            && partly.frames.iter().all(|frame| frame.unknown == [1, 2, 3])
    );
}

#[test]
fn limits_are_refused_at_once() {
    let desk = Desk::new();
    desk.refuses(&format!("{REPLAY} --band 0:6G:1"), 2, &["limit"]);
    desk.refuses(&format!("{REPLAY} --channels 20000 --frame 50ms"), 2, &["--frame"]);
    desk.refuses(&format!("{REPLAY} --channels 1000000"), 2, &["widen"]);
    desk.refuses(&format!("{REPLAY} --measurements 0"), 2, &["auto, all"]);
    desk.refuses("replay - -", 2, &["only once"]);
}

#[test]
fn an_input_is_never_written_over() {
    let desk = Desk::new().with("scene.toml", "duration = 0.1");
    desk.refuses("demo scene.toml --save-baseline scene.toml --overwrite", 2, &["being read"]);
    assert_eq!(desk.read("scene.toml"), b"duration = 0.1");
}

#[test]
fn an_output_in_a_missing_folder_is_refused_before_the_run() {
    let desk = Desk::new();
    desk.refuses("demo --duration 1000h --format text --save-baseline no/such.json", 1, &["make its folder"]);
}

#[test]
fn a_flag_that_has_no_effect_is_named() {
    let row =
        |second| format!("2024-03-21, 12:00:0{second}, 100000000, 100020000, 10000, 640, -30.00, -30.10\n");
    let desk = Desk::new().with("log.csv", [0, 1].map(row).concat()).with("scene.toml", "duration = 0.1");
    desk.run("replay log.csv --log states.h5");
    let stderr = |arguments: &str| {
        let output = desk.output(arguments);
        assert!(output.status.success(), "{arguments}");
        String::from_utf8(output.stderr).unwrap()
    };
    for (run, flags) in [
        (
            "replay log.csv",
            "--center=7M --rate=2M --sample-format=cu8 --dataset=a --dc=keep --frame=1s --ignore=7M",
        ),
        (
            REPLAY,
            "--dataset=a --time-zone=UTC --date-order=dmy --linear-power --prefix=a --publish-as=a --rtl-power-interval=2s",
        ),
        (
            "replay scene.toml --threshold 9 --measurements all",
            "--converter-offset=1M --sample-format=cu8 --false-alarm=1e-3 --seed=3",
        ),
        (
            "report states.h5 -o page.html --overwrite",
            "--center=7M --ignore=1M --method=joint --converter-offset=1M --linear-power",
        ),
    ] {
        assert!(!stderr(run).contains("no effect"), "{run}");
        let warnings = stderr(&format!("{run} {flags}"));
        for flag in flags.split(' ').filter_map(|flag| flag.split('=').next()) {
            assert!(
                warnings.lines().any(|line| line.contains(flag) && line.contains("no effect")),
                "{flag}: {warnings}"
            );
        }
    }
}

#[test]
fn a_small_number_with_no_unit_is_said_to_be_hertz() {
    let desk = Desk::new();
    let stderr = |flags: &str| {
        String::from_utf8(desk.output(&format!("{REPLAY} --duration 0.1 {flags}")).stderr).unwrap()
    };
    for (flags, remedy) in [
        ("--center 433.92", "433.92M"),
        ("--rate 2.4", "2.4M"),
        ("--ignore 446.00625", "446.00625M"),
        ("--band 446:446.2:0.0125", "446M"),
        ("--band 446M:446.001M:12.5", "12.5k"),
        ("--converter-offset -9750", "-9750M"),
    ] {
        assert!(stderr(flags).contains(&format!("read as hertz: write {remedy}")), "{flags}");
    }
    assert!(stderr("--frame 50").contains("read as seconds: write 50ms"));
    desk.refuses(&format!("{REPLAY} --band 446:446.2:12.5k"), 2, &["between 446 Hz and", "a unit"]);
    assert!(!stderr("--center 0 --rate 250000 --ignore 500Hz --band -100000:100000:6250").contains("hertz"));
}

#[test]
fn a_scene_that_sets_nothing_or_lacks_a_unit_is_refused() {
    let bare = "[[transmitter]]\nfrequency = 433.92\nwidth = '25k'\nsnr-db = 20";
    Desk::new().with("bare.toml", bare).refuses("replay bare.toml", 1, &["read as hertz", "433.92M"]);
    Desk::new().with("empty.toml", "# To do\n").refuses("replay empty.toml", 1, &["it sets nothing"]);
}

//! Simulated scenes, whose truth is known.

use crate::desk::Desk;

/// 500 channels of 4 kHz from 99 MHz, with `busy` transmitters that come and go around a steady core.
fn crowd(busy: usize) -> String {
    let mut scene =
        "center = '100M'\nrate = '2M'\nduration = '1s'\nnoise-dbfs = -25\nroll-off-db = 4\n".to_owned();
    for number in 0..busy {
        let hz = 99_002_000 + 4000 * (20 + number * 131 % 460);
        let keying = if number % 3 == 0 { "on = '200ms'\noff = '80ms'\nrandom = true" } else { "" };
        scene += &format!(
            "[[transmitter]]\nfrequency = {hz}\nwidth = '2.5k'\nsnr-db = {}\n{keying}\n",
            12 + number % 15
        );
    }
    scene
}

#[test]
fn the_demo_finds_the_transmitter_that_only_one_node_hears() {
    let scene = include_str!("../../configs/demo-scene.toml");
    let without_hill = scene.replace("position = [-900, 1200]", "position = [0, 10]");
    let desk = Desk::new().with("flat.toml", without_hill);
    let heard = |arguments| {
        desk.watch(arguments).frames.iter().filter(|frame| frame.is_busy_near(434.656_25e6, 1.0)).count()
    };
    assert_eq!((heard("demo --duration 0.5s"), heard("demo flat.toml --duration 0.5s")), (10, 0));
}

#[test]
fn a_strong_signal_with_soft_edges_keeps_to_its_channel() {
    let watched = Desk::new().watch("demo --duration 0.5s");
    let near = |frame: &crate::run::Frame| {
        frame.busy_channels().into_iter().filter(|channel| (34..39).contains(channel)).eq([36])
    };
    assert!(watched.frames.iter().all(near));
}

#[test]
fn the_sample_capture_reads_as_its_scene_says() {
    let watched = Desk::new().watch("replay @/captures/pmr446.sigmf-meta --plan pmr446");
    assert_eq!(watched.frames.len(), 20);
    for (number, frame) in watched.frames.iter().enumerate() {
        let expected = [(0, true), (5, (4..14).contains(&number)), (12, number % 5 == 2)];
        assert!(
            frame.busy_channels().into_iter().eq(expected.iter().filter(|on| on.1).map(|on| on.0)),
            "{frame:?}"
        );
    }
}

#[test]
fn a_sparse_band_takes_a_fifth_of_the_numbers_and_gives_the_same_answer_every_way() {
    let desk = Desk::new().with("crowd.toml", crowd(17));
    let watch = |options: &str| desk.watch(&format!("demo crowd.toml --channels 500 {options}"));
    let (auto, all) = (watch(""), watch("--measurements all"));
    assert!((0.028..0.036).contains(&all.busy_share()), "{}", all.busy_share());
    assert!(auto.measured_share() <= 0.2 && all.measured_share() == 1.0, "{}", auto.measured_share());
    assert_eq!(auto.states(), all.states());
    for options in
        ["--update full", "--filters sign", "--filters dct", "--filters circulant", "--measurements 120"]
    {
        assert_eq!(watch(options).states(), all.states(), "{options}");
    }
    for method in ["joint", "completion"] {
        assert_eq!(
            watch(&format!("--method {method} --duration 0.2s")).states(),
            all.states()[..4],
            "{method}"
        );
    }
    let updates: Vec<&str> = auto.frames.iter().map(|frame| &frame.update[..]).collect();
    assert!(updates[0] == "full" && !updates[1..].contains(&"full"), "{updates:?}");
    assert!(["gains", "released", "appeared"].iter().all(|step| updates.contains(step)), "{updates:?}");
}

#[test]
fn a_burst_that_returns_to_a_silent_band_has_appeared() {
    let scene = "center = 0\nrate = '1M'\nduration = 0.3\n[[transmitter]]\nfrequency = '105k'\nwidth = '5k'\n\
                 snr-db = 20\nstart = '60ms'\non = '20ms'\noff = '130ms'";
    let watched = Desk::new().with("bursts.toml", scene).watch("demo bursts.toml --channels 100");
    let updates: Vec<&str> = watched.frames[2..].iter().map(|frame| &frame.update[..]).collect();
    assert_eq!(updates, ["released", "unchanged", "appeared", "released"]);
}

#[test]
fn too_few_measurements_never_free_a_busy_channel() {
    let desk = Desk::new().with("crowd.toml", crowd(30));
    let watch = |budget: &str| {
        desk.watch(&format!("demo crowd.toml --channels 500 --duration 0.25s --measurements {budget}"))
    };
    let truth = watch("all");
    for budget in [1, 8, 30, 45] {
        for (frame, truth) in watch(&budget.to_string()).frames.iter().zip(&truth.frames) {
            let not_free =
                |channel: &usize| frame.unknown.contains(channel) || frame.busy_channels().contains(channel);
            assert!(
                frame.measurements == budget && truth.busy_channels().iter().all(not_free),
                "{budget}: {frame:?}"
            );
        }
    }
}

#[test]
fn a_replay_gives_the_same_bytes_every_time() {
    let desk = Desk::new();
    let run = || desk.output("demo --duration 0.6s --format json").stdout;
    let first = run();
    assert!(first.len() > 2000 && first == run());
}

#[test]
fn evidence_too_weak_for_one_node_adds_up_over_ten() {
    let scene = |nodes: usize| {
        let nodes: String = (0..nodes).map(|node| format!("[[node]]\nname = 'n{node}'\n")).collect();
        format!(
            "center = 0\nrate = '500k'\nduration = '0.5s'\n{nodes}[[transmitter]]\nfrequency = '62.5k'\nwidth = '25k'\nsnr-db = -3"
        )
    };
    let desk = Desk::new().with("one.toml", scene(1)).with("ten.toml", scene(10));
    assert_eq!(desk.watch("demo one.toml --channels 20").busy_share(), 0.0);
    assert!(
        desk.watch("demo ten.toml --channels 20")
            .frames
            .iter()
            .all(|frame| frame.nodes == 10 && frame.busy_channels() == [12])
    );
}

#[test]
fn a_baseline_keeps_a_band_that_is_full_from_edge_to_edge_from_being_free() {
    let quiet = "center = '500M'\nrate = '1M'\nduration = '0.3s'\nroll-off-db = 4\n";
    let full = format!("{quiet}[[transmitter]]\nfrequency = '500M'\nwidth = '8M'\nsnr-db = 10");
    let desk = Desk::new().with("quiet.toml", quiet).with("full.toml", full);
    desk.watch("demo quiet.toml --channels 40 --save-baseline noise.json");
    assert_eq!(desk.watch("demo quiet.toml --channels 40 --baseline noise.json").busy_share(), 0.0);
    let watched = desk.watch("demo full.toml --channels 40 --baseline noise.json");
    // One signal over the whole band, or a noisy antenna: nobody can tell, so nothing is free.
    assert!(watched.frames.iter().all(|frame| frame.unknown.len() == 40));
    desk.refuses("demo quiet.toml --channels 40 --save-baseline noise.json", 2, &["--overwrite"]);
    desk.refuses("demo full.toml --channels 20 --baseline noise.json", 1, &["does not hold the band"]);
}

#[test]
fn single_ffts_in_a_sweep_log_raise_the_threshold_and_a_carrier_still_shows() {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(3);
    for bins in [5, 51, 501] {
        let mut log = String::new();
        for (sweep, row) in (0..30).flat_map(|sweep| [0u64, 2, 1, 3, 4, 6, 5, 7].map(|row| (sweep, row))) {
            let (low, step) = (2_400_000_000 + row * 5_000_000, 5e6 / f64::from(bins));
            log += &format!(
                "2026-01-01, 12:00:{sweep:02}.000000, {low}, {}, {step:.2}, {}",
                low + 5_000_000,
                4 * bins
            );
            for bin in 0..bins {
                let power =
                    rng.sample::<f64, _>(rand_distr::Exp1) + if (row, bin) == (3, 2) { 100.0 } else { 0.0 };
                log += &format!(", {:.2}", 10.0 * power.log10() - 70.0);
            }
            log += "\n";
        }
        let watched = Desk::new().with("sweep.csv", log).watch("replay sweep.csv");
        assert!(
            watched.frames.iter().all(|frame| frame.busy_channels().contains(&(3 * bins as usize + 2))),
            "{bins}"
        );
        let false_share = watched.busy_share() - 1.0 / f64::from(8 * bins);
        assert!(false_share < 0.002, "{bins}: {false_share}");
    }
}

#[test]
fn replay_plays_a_scene_as_demo_does() {
    let desk = Desk::new();
    for options in ["", "--center 434M --rate 1M"] {
        let watch =
            |command| desk.watch(&format!("{command} @/configs/demo-scene.toml --duration 0.1s {options}"));
        assert_eq!(watch("replay").frames, watch("demo").frames, "{options}");
    }
}

use super::*;
use crate::model::samples::{SampleFormat, Samples};
use crate::model::source::Sweep;

/// Cuts 1 MS/s, with a ramp for samples, into 0.3 s frames.
fn cut(feed: impl FnOnce(&mut Cutter)) -> Vec<Cut> {
    let geometry = Geometry::plain(1e6, 256);

    let mut cutter =
        Cutter::new(&IqInfo::fixed(SampleFormat::Cf32, 1e6, 0.0), geometry, Timeline::whole(0.3));
    feed(&mut cutter);
    cutter.finish();
    cutter.cuts.into()
}

fn ramp(positions: std::ops::Range<u64>) -> Arc<Block> {
    let samples = Samples::Cf32(positions.clone().flat_map(|position| [position as f32, 0.0]).collect());
    Arc::new(Block { position: positions.start, center_hz: 0.0, hop: None, samples })
}

fn describe(cut: &Cut) -> String {
    match cut {
        Cut::Piece(piece) => {
            let ramp: Vec<f32> = piece.values().flatten().copied().step_by(2).collect();
            assert!(ramp.is_sorted_by(|a, b| a + 1.0 == *b));
            format!("{}+{}..{}", ramp[0], piece.lead, ramp[ramp.len() - 1] + 1.0)
        }
        Cut::Frame(end) => {
            format!("frame {:.2}+{:.2} lost {}", end.interval.offset_s, end.interval.duration_s, end.lost)
        }
        Cut::Gap(gap) => format!("gap {}+{}", gap.position, gap.samples),
    }
}

#[test]
fn pieces_overlap_and_do_not_depend_on_how_blocks_fall() {
    for block in [350_000, 7_000] {
        let cuts = cut(|cutter| {
            (0..350_000 / block).for_each(|n| cutter.push(&ramp(n * block..(n + 1) * block)));
        });
        let expected = [
            "0+0..150000",
            "149872+0..300000",
            "frame 0.00+0.30 lost 0",
            "299872+128..350000",
            "frame 0.30+0.05 lost 0",
        ];
        assert_eq!(cuts.iter().map(describe).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn samples_too_few_for_an_fft_are_still_counted() {
    let cuts = cut(|cutter| {
        cutter.lose(&Loss { position: 0, samples: 299_900, reason: "overflow".into() });
        cutter.push(&ramp(299_900..300_000));
    });
    assert!(matches!(cuts[..], [Cut::Gap(_), Cut::Frame(FrameEnd { lost: 299_900, stranded: 100, .. })]));
}

#[test]
fn a_pass_ends_with_the_last_block_of_its_last_hop_or_when_the_hops_come_round() {
    let sweep = Sweep { reach_hz: 4e5, guard_hz: 0.0, dwell: 2000, blocks: 2, pass_s: 0.04 };
    let iq = IqInfo {
        centers_hz: vec![0.0, 1e6],
        sweep: Some(sweep),
        ..IqInfo::fixed(SampleFormat::Cf32, 1e6, 0.0)
    };
    let geometry = Geometry::plain(1e6, 256);
    let mut cutter = Cutter::new(&iq, geometry, Timeline::whole(0.3));
    for (start, hop) in (0..).step_by(10_000).zip([0, 0, 1, 1, 0, 0, 1, 0, 0, 0]) {
        cutter.push(&Arc::new(Block { hop: Some(hop), ..Arc::unwrap_or_clone(ramp(start..start + 1000)) }));
    }
    let frames: Vec<_> = cutter.cuts.iter().map(describe).filter(|cut| cut.starts_with("frame")).collect();
    assert_eq!(frames, ["frame 0.00+0.03 lost 0", "frame 0.03+0.04 lost 0", "frame 0.07+0.02 lost 0"]);
}

#[test]
fn a_gap_of_days_is_jumped_after_its_first_minute() {
    let resumed = 300_000_100_000;
    let cuts = cut(|cutter| {
        cutter.lose(&Loss { position: 0, samples: resumed, reason: "paused".into() });
        cutter.lose(&Loss { position: resumed, samples: 200_000, reason: "paused".into() });
    });
    assert_eq!(cuts.len(), 200 + 2);
    assert_eq!(describe(&cuts[200]), "frame 300000.00+0.30 lost 299940300000");
}

#[test]
fn frames_keep_coming_through_a_loss_which_is_one_gap() {
    let cuts = cut(|cutter| {
        cutter.push(&ramp(0..1000));
        for position in [1000, 301_000] {
            cutter.lose(&Loss { position, samples: 300_000, reason: "overflow".into() });
        }
        cutter.push(&ramp(601_000..610_000));
    });
    let expected = [
        "0+0..1000",
        "frame 0.00+0.30 lost 299000",
        "frame 0.30+0.30 lost 300000",
        "gap 1000+600000",
        "601000+0..610000",
        "frame 0.60+0.01 lost 1000",
    ];
    assert_eq!(cuts.iter().map(describe).collect::<Vec<_>>(), expected);
}

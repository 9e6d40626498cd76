use proptest::prelude::*;

use super::*;

fn listing(band: &Band) -> Vec<(Option<&str>, f64, f64)> {
    (0..band.count())
        .map(|channel| (band.name(channel), band.center_hz(channel), band.width_hz(channel)))
        .collect()
}

#[test]
fn built_in_plans_have_their_well_known_channels() {
    for (plan, count, name, center_hz) in [
        ("fm", 206, "108.0", 108e6),
        ("fm-us", 100, "107.9", 107.9e6),
        ("airband", 760, "136.975", 136.975e6),
        ("2m", 159, "145.500 / FM calling", 145.5e6),
        ("2m-us", 799, "146.520 / FM calling", 146.52e6),
        ("marine", 92, "Ch 16", 156.8e6),
        ("marine", 92, "Ch 70", 156.525e6),
        ("marine", 92, "Ch 86 coast", 161.925e6),
        ("70cm", 799, "439.9875", 439.9875e6),
        ("ISM433", 69, "LPD 69", 434.775e6),
        ("PMR-446", 16, "PMR 16", 446.19375e6),
        ("frs-gmrs", 30, "FRS/GMRS 22", 462.725e6),
        ("uhf-tv-eu", 28, "Ch 48", 690e6),
        ("uhf-tv-us", 23, "Ch 36", 605e6),
        ("lorawan-eu868", 10, "RX2", 869.525e6),
        ("lorawan-us915", 80, "Up 71", 914.2e6),
        ("wifi-2.4", 14, "Ch 6", 2437e6),
    ] {
        let band = load(plan).unwrap();
        assert_eq!(band.count(), count, "{plan}");
        assert!(
            listing(&band).iter().any(|channel| (channel.0, channel.1) == (Some(name), center_hz)),
            "{plan}"
        );
    }
}

#[test]
fn one_plan_reads_the_same_in_every_form() {
    let expected = [(Some("Gate, north"), 446_006_250.0, 12_500.0), (None, 446.1e6, 25e3)];
    let toml = "width = 25000\n[[channel]]\ncenter = 446.1e6\n\
                [[channel]]\nname = \"Gate, north\"\ncenter = \"446.00625M\"\nwidth = \"12.5k\"\n";
    assert_eq!(listing(&parse(toml, true, "a").unwrap()), expected);
    for csv in [
        "name,center_hz,width_hz\n\"Gate, north\",446006250,12500\n,446100000,25000",
        "Our site\n\nName;Frequency (MHz);Width [kHz]\n;;\nGate, north;446,00625;12,5\n# spare\n;4,461E+02;25\n",
        "low\thigh\tlabel\n446M\t446.0125 MHz\tGate, north\n446087.5k\t446.112.500\t\n",
        "Location,Name,Frequency,Duplex,Mode\n1,\"Gate, north\",446.006250,,NFM\n2,,446.100000,,FM\n3,,446.100000,+,FM\n",
        "# Frequency ; Name ; Modulation ; Bandwidth\n 446006250; Gate, north ; Narrow FM; 12500\n446100000;;AM;25000\n",
    ] {
        assert_eq!(listing(&parse(csv, false, "a").unwrap()), expected, "{csv}");
    }
}

#[test]
fn a_row_of_totals_is_no_channel_but_a_channel_may_be_called_total() {
    let count = |last: &str| {
        parse(&format!("name,center_mhz,width_khz\na,446.1,25\nb,446.2,25\n{last}\n"), false, "a")
            .unwrap()
            .count()
    };
    assert_eq!(["Grand Total,892.3,50", "Total,446.3,25", "c,892.3,50"].map(count), [2, 3, 3]);
}

#[test]
fn doubtful_plans_are_refused_with_line_and_cause() {
    for (text, is_toml, message) in [
        ("name,center,width\na,446.1,12.5k\n", false, "line 2: \"446.1\" has no unit"),
        (
            "title\nname,center_mhz,width_hz\na,446.1,\"12,500\"\n",
            false,
            "line 3: \"12,500\" could have decimals",
        ),
        ("name,center_mhz,width_khz\na,446,1,12,5\n", false, "line 2: it has more cells"),
        ("name,center_mhz,width_khz\na,446.1,25\n\nb,446.", false, "line 4: it was cut short"),
        ("center_mhz;width_khz\n446,1;25\n2.412;25\n", false, "line 3: \"2.412\" could have decimals"),
        ("name,center_mhz\na,446.1\n", false, "line 2: it has no width"),
        ("a,446.1M,25k\n", false, "no header row"),
        ("[[channel]]\ncenter = 446.1\nwidth = \"25k\"\n", true, "write both with units"),
        ("[[channel]]\ncenter = \"446M\"\nwidht = \"25k\"\n", true, "line 3"),
        ("[[channel]]\ncenter = \"446M\"\nwidth = 1\ncount = 4000000000\n", true, "over the limit"),
    ] {
        let error = format!("{:#}", parse(text, is_toml, "a").unwrap_err());
        assert!(error.contains(message), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn any_name_and_frequency_survive_csv(name in "[!-~äß€]([ -~äß€\n]{0,9}[!-~])?", hz in 1_000_000u64..6_000_000_000) {
        let text = format!("name;center_khz;width\n\"{}\";{},{:03};25k\n", name.replace('"', "\"\""), hz / 1000, hz % 1000);
        let band = parse(&text, false, "a").unwrap();
        prop_assert_eq!(listing(&band), [(Some(name.as_str()), hz as f64, 25e3)]);
    }

    #[test]
    fn any_cells_give_an_error_or_sane_channels(center in "[-0-9.,eMk’ ]{0,9}", width in "[-0-9.,k]{0,5}", is_toml: bool) {
        let text = if is_toml {
            format!("[[channel]]\ncenter = \"{center}\"\nwidth = \"{width}\"\n")
        } else {
            format!("center_mhz;width_khz\n{center};{width}\n")
        };
        if let Ok(band) = parse(&text, is_toml, "a") {
            prop_assert!(band.count() == 1 && band.center_hz(0).is_finite() && band.width_hz(0) >= 1.0);
        }
    }
}

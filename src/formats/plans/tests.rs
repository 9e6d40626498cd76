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
        let band = load(plan).unwrap().band;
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
    assert_eq!(listing(&parse(toml, true, "a").unwrap().band), expected);
    for csv in [
        "name,center_hz,width_hz\n\"Gate, north\",446006250,12500\n,446100000,25000",
        "Our site\n\nName;Frequency (MHz);Width [kHz]\n;;\nGate, north;446,00625;12,5\n# spare\n;4,461E+02;25\n",
        "low\thigh\tlabel\n446M\t446.0125 MHz\tGate, north\n446087.5k\t446.112.500\t\n",
        "Location,Name,Frequency,Duplex,Mode\n1,\"Gate, north\",446.006250,,NFM\n2,,446.100000,,FM\n3,,446.100000,+,FM\n",
        "# Frequency ; Name ; Modulation ; Bandwidth\n 446006250; Gate, north ; Narrow FM; 12500\n446100000;;AM;25000\n",
    ] {
        assert_eq!(listing(&parse(csv, false, "a").unwrap().band), expected, "{csv}");
    }
}

#[test]
fn other_programs_lists_are_read() {
    let expected = [(Some("Net"), 3_698_600.0, 2800.0), (Some("Ship & shore"), 156.8e6, 12_500.0)];
    let sdrsharp = |name, hz, mode, width| {
        format!(
            "<MemoryEntry><IsFavourite>true</IsFavourite><Name>{name}</Name><Frequency>{hz}</Frequency>\
             <DetectorType>{mode}</DetectorType><Shift/><FilterBandwidth>{width}</FilterBandwidth></MemoryEntry>"
        )
    };
    let (ship, net) = (
        r#""Ship & shore": {"bandwidth": 12500.0, "frequency": 156800000.0, "mode": 0}"#,
        r#""Net": {"bandwidth": 2800.0, "frequency": 3700000.0, "mode": 6}"#,
    );
    for text in [
        "# Tag name ; color\nSea ; #c0c0c0\n\n# Frequency ; Name ; Modulation ; Bandwidth; Tags\n\
         3700000; Net ; LSB ; 2800; Sea,Ham\n156800000; Ship & shore ; Narrow FM ; 0; Sea\n"
            .to_owned(),
        format!(
            "<?xml version=\"1.0\"?>\n<ArrayOfMemoryEntry>{}{}</ArrayOfMemoryEntry>",
            sdrsharp("Ship &amp; shore", 156_800_000, "NFM", 12_500),
            sdrsharp("Net", 3_700_000, "LSB", 2800)
        ),
        format!(r#"{{"lists": {{"a": {{"bookmarks": {{{ship}}}}}, "b": {{"bookmarks": {{{net}}}}}}}}}"#),
        format!(r#"{{"bookmarks": {{{ship}, {net}}}}}"#),
        "Name,Frequency [MHz],Channel Bandwidth in kHz,Mode\nNet,3.7,2.8,LSB\nShip & shore,156.8,Narrow,FM\n"
            .to_owned(),
    ] {
        assert_eq!(listing(&parse(&text, false, "a").unwrap().band), expected, "{text}");
    }
    let gqrx = "# Frequency ; Name ; Modulation ; Bandwidth; Tags\n77500; Time; CW-U; 500; \n";
    assert_eq!(listing(&parse(gqrx, false, "a").unwrap().band), [(Some("Time"), 77_500.0, 500.0)]);
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let text = "<?xml version='1.0' encoding='windows-1251'?><ArrayOfMemoryEntry><MemoryEntry><Name>Вышка</Name>\
                <Frequency>118100000</Frequency></MemoryEntry></ArrayOfMemoryEntry>";
    let text = read_all(Input::of_bytes(encoding_rs::WINDOWS_1251.encode(text).0)).unwrap();
    assert_eq!(parse(&text, false, "a").unwrap().band.name(0), Some("Вышка"));
}

#[test]
fn a_list_with_no_widths_gets_the_usual_ones_and_says_so() {
    let county = "\"Frequency Output\",\"Frequency Input\",Description,\"Alpha Tag\",Mode,Tag\n\
                  154.430000,0.00000,\"Fire Dispatch\",\"FD\",FM,Fire\n460.125000,465.12500,Meters,M,Telm,Data\n";
    let sites = "RFSS,Site Dec,Description,Range,Frequencies\n1,001,\"Hill\",20,851.012500c,852.287500\n";
    for (text, expected, words) in [
        (
            county,
            [(Some("FD"), 154.43e6, 25e3), (Some("M"), 460.125e6, 12.5e3)],
            "mode (25 kHz) or for the frequency (12.5 kHz)",
        ),
        (
            sites,
            [(Some("Hill"), 851.0125e6, 12.5e3), (Some("Hill"), 852.2875e6, 12.5e3)],
            "no width for 2 entries",
        ),
        ("MHz\n98.3\n121.5\n", [(None, 98.3e6, 200e3), (None, 121.5e6, 25e3)], "(25 kHz, 200 kHz)"),
    ] {
        let plan = parse(text, false, "a").unwrap();
        assert_eq!(listing(&plan.band), expected);
        assert!(plan.note.as_ref().unwrap().contains(words), "{:?}", plan.note);
    }
    assert_eq!(parse("center_mhz,width_khz\n446.1,25\n", false, "a").unwrap().note, None);
}

/// A workbook with a sheet of notes, a hidden sheet, and a sheet of these rows. Its shared strings are `Name`
/// and `Gate`.
pub fn workbook(rows: &str) -> Vec<u8> {
    let sheet = |rows: &str| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let link = |n: usize| {
        format!(r#"<Relationship Id="rId{n}" Target="{}worksheets/sheet{n}.xml"/>"#, ["", "/xl/"][n % 2])
    };
    let sheets = r#"<sheet name="Notes" r:id="rId1"/><sheet name="Old" state="hidden" r:id="rId2"/><sheet name="Site" r:id="rId3"/>"#;
    let strings =
        "<sst><si><t>Name</t></si><si><r><t>Ga</t></r><r><t>te</t></r><rPh><t>x</t></rPh></si></sst>";
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (path, text) in [
        ("xl/workbook.xml", format!("<workbook><sheets>{sheets}</sheets></workbook>")),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{}</Relationships>", [1, 2, 3].map(link).concat()),
        ),
        ("xl/sharedStrings.xml", strings.to_owned()),
        ("xl/worksheets/sheet1.xml", sheet(r#"<row><c t="s"><v>1</v></c></row>"#)),
        (
            "xl/worksheets/sheet2.xml",
            sheet(r#"<row><c t="str"><v>MHz</v></c></row><row><c><v>7</v></c></row>"#),
        ),
        ("xl/worksheets/sheet3.xml", sheet(rows)),
    ] {
        let (mut part, config) = archive.new_file(path).start().unwrap();
        let mut writer = config.wrap(&mut part);
        std::io::Write::write_all(&mut writer, text.as_bytes()).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        part.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

pub const SHEET_ROWS: &str = r#"<row r="2"><c r="B2" t="s"><v>0</v></c><c r="D2" t="inlineStr"><is><t>Frequency
(MHz)</t></is></c><c r="E2" t="inlineStr"><is><t>Width (kHz)</t></is></c></row>
<row r="5"><c r="B5" t="s"><v>1</v></c><c r="C5"/><c r="D5"><f>446+0.00625</f><v>446.00625000000002</v></c><c r="E5"><v>12.5</v></c></row>"#;

#[test]
fn a_workbook_s_visible_sheets_are_read_and_a_mistake_names_its_sheet_and_row() {
    let read = |rows: &str| Plan::of("a", xlsx::entries(Input::of_bytes(workbook(rows)))?);
    assert_eq!(listing(&read(SHEET_ROWS).unwrap().band), [(Some("Gate"), 446_006_250.0, 12_500.0)]);
    let error = format!("{:#}", read(&SHEET_ROWS.replace("12.5", "lots")).unwrap_err());
    assert!(error.starts_with("sheet \"Site\": line 5: \"lots\""), "{error}");
}

#[test]
fn a_row_of_totals_is_no_channel_but_a_channel_may_be_called_total() {
    let count = |last: &str| {
        parse(&format!("name,center_mhz,width_khz\na,446.1,25\nb,446.2,25\n{last}\n"), false, "a")
            .unwrap()
            .band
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
        (
            "name,freq_mhz,bw_khz\n\"a,446.0,25\nb,446.1,25\nc 5\",446.2,25\n",
            false,
            "line 2: a quotation mark",
        ),
        ("freq_mhz,name\n446.0,a\n446.1,\"b\n446.2,c\n", false, "line 3: a quotation mark"),
        ("<ArrayOfMemoryEntry>\n<MemoryEntry><Name>a</Name>\n</MemoryEntry>", false, "line 3: the entry"),
        ("<ArrayOfMemoryEntry>\n<MemoryEntry><Frequency>15680", false, "line 2: it was cut short"),
        ("mhz,name\n446.1,a\n#REF!,b\n", false, "line 3: \"#REF!\" is not a frequency"),
        ("<html></html>", false, "not SDR#'s"),
        ("{\"global\": {}}", false, "not the JSON of SDR++"),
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
        let band = parse(&text, false, "a").unwrap().band;
        prop_assert_eq!(listing(&band), [(Some(name.as_str()), hz as f64, 25e3)]);
    }

    #[test]
    fn any_cells_give_an_error_or_sane_channels(center in "[-0-9.,eMk’ ]{0,9}", width in "[-0-9.,k]{0,5}", is_toml: bool) {
        let text = if is_toml {
            format!("[[channel]]\ncenter = \"{center}\"\nwidth = \"{width}\"\n")
        } else {
            format!("center_mhz;width_khz\n{center};{width}\n")
        };
        if let Ok(Plan { band, .. }) = parse(&text, is_toml, "a") {
            prop_assert!(band.count() == 1 && band.center_hz(0).is_finite() && band.width_hz(0) >= 1.0);
        }
    }
}

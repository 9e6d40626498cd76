//! `--help`, the man pages and the completions.

use crate::desk::Desk;

fn help(desk: &Desk, command: &str) -> String {
    String::from_utf8(desk.run(&format!("{command} --help"))).unwrap()
}

#[test]
fn every_command_has_help_a_man_page_and_completions() {
    let desk = Desk::new();
    desk.run("man-pages man");
    let (listing, script) = (help(&desk, ""), String::from_utf8(desk.run("completions fish")).unwrap());
    let rows = listing.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands: Vec<_> =
        rows.map_while(|row| row.split_whitespace().next().filter(|&word| word != "help")).collect();
    assert!(commands.contains(&"demo") && commands.contains(&"completions"), "{commands:?}");
    for command in commands {
        assert!(help(&desk, command).contains(&format!("Usage: sparsense {command}")));
        assert!(desk.text(&format!("man/sparsense-{command}.1")).contains(".SH OPTIONS"), "{command}");
        assert!(script.contains(&format!("using_subcommand {command}")), "{command}");
    }
}

#[test]
fn help_leaves_out_what_a_command_has_no_use_for() {
    let desk = Desk::new();
    for (option, useful, useless) in [("--split", "monitor", "node"), ("--linear-power", "replay", "convert")]
    {
        assert!(help(&desk, useful).contains(option) && !help(&desk, useless).contains(option), "{option}");
    }
}

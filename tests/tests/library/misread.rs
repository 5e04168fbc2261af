//! Values that the rules read in another way than was meant. Each fails, or gets a warning.

use castiron::{Cast, Epoch, Error, Mode, Options, WarningKind};
use castiron_tests::{Column, check_table, options, target};

use crate::changes::{review, surprises};

fn strict() -> Options {
    options(Mode::Strict)
}

#[track_caller]
fn check(options: &Options, cases: &[(&str, &str, &[WarningKind])]) {
    for (text, to, expected) in cases {
        assert_eq!(surprises("STRING", text, to, options), *expected, "{text} to {to}");
    }
}

#[test]
fn codes_that_lose_their_zeros_are_warned_of() {
    use WarningKind::LeadingZeros;
    check(
        &strict(),
        &[
            ("0049", "SMALLINT", &[LeadingZeros]),
            (" 007 ", "DOUBLE", &[LeadingZeros]),
            ("01", "DECIMAL(40,0)", &[LeadingZeros]),
            (r#"["01"]"#, "ARRAY<INT>", &[LeadingZeros]),
            ("0", "INT", &[]),
            ("0.5", "DOUBLE", &[]),
            ("100", "INT", &[]),
        ],
    );
    check(&strict().with_number_format("0000"), &[("0049", "INT", &[])]);
    let late = Column::texts((0..1000).map(|row| if row == 777 { "0777" } else { "777" }));
    assert_eq!(review(&late, "INT", &strict()).warnings[0].value, "0777");
}

#[test]
fn a_sign_that_a_model_takes_for_text_is_warned_of() {
    use WarningKind::DroppedSign;
    for (model, negative) in
        [("999|(999)", "(120)"), (r#"999|999"CR""#, "120CR"), ("999|999-", "120-")]
    {
        let options = strict().with_number_format(model);
        check(&options, &[(negative, "INT", &[DroppedSign]), ("120", "INT", &[])]);
    }
    check(&strict().with_number_format("999MI"), &[("120-", "INT", &[])]);
}

#[test]
fn a_first_group_of_zero_is_no_group() {
    check_table(
        |options| options.with_separators(',', Some('.')).unwrap(),
        "
        STRING | 0.250 | DOUBLE | !format
        STRING | -0.250,5 | DECIMAL(9,1) | !format
        STRING | 1.250 | INT | 1250
        STRING | 0,250 | DOUBLE | 0.25",
    );
}

#[test]
fn a_word_for_null_matches_numbers_by_value() {
    check_table(
        |options| options.with_null_if("-99").with_null_if("0.1").with_null_if("NaN"),
        "
        INT | -99 | TINYINT | NULL
        DECIMAL(5,2) | -99.00 | STRING | NULL
        FLOAT | 0.1 | DOUBLE | NULL
        DOUBLE | NaN | BIGINT | NULL
        ARRAY<BIGINT> | [-99, 99] | ARRAY<INT> | [null, 99]
        INT | 0 | BIGINT | 0",
    );
}

#[test]
fn a_date_format_gives_each_field_once() {
    let field = Column::texts([""]).field;
    for format in ["%F %H:%M:%s", "%F %H:%m", "%C%y-%m-%d", "%F %T.%f %N", "%Y %j %d"] {
        let planned = Cast::new(&field, &target("DATETIME"), &strict().with_date_format(format));
        assert!(matches!(planned, Err(Error::InvalidOption(_))), "{format}");
    }
}

#[test]
fn a_date_format_warns_of_what_it_reads_loosely() {
    use WarningKind::{ChangedValue, LiteralZone, Meridiem, ShortField};
    let by = |format| strict().with_date_format(format);
    check(&by("%H%M"), &[("115", "TIME", &[ShortField]), ("0915", "TIME", &[])]);
    check(&by("%d.%m.%Y"), &[("1.2.199", "DATE", &[ShortField]), ("1.2.1999", "DATE", &[])]);
    check(&by("%d %b %Y"), &[("1 Feb 199", "DATE", &[ShortField]), ("1 Feb 1999", "DATE", &[])]);
    check(
        &by("%F %H:%M %p"),
        &[
            ("2021-06-07 18:05 AM", "DATETIME", &[Meridiem]),
            ("2021-06-07 06:05 PM", "DATETIME", &[]),
        ],
    );
    for (format, end) in [("%F %T", ""), ("%F %T %a", " Mon")] {
        let text = |second| format!("2021-06-07 08:09:{second}{end}");
        check(
            &by(format),
            &[(&text(60), "DATETIME", &[ChangedValue]), (&text(59), "DATETIME", &[])],
        );
    }
    let in_tokyo = by("%FT%RZ").with_time_zone("Asia/Tokyo").unwrap();
    check(&in_tokyo, &[("2021-06-07T08:09Z", "TIMESTAMPTZ", &[LiteralZone])]);
    check(&by("%FT%RZ"), &[("2021-06-07T08:09Z", "TIMESTAMPTZ", &[])]);
}

#[test]
fn cst_is_warned_of_outside_china() {
    let text = "2021-06-07 08:09:10 CST";
    let in_zone = |zone| strict().with_time_zone(zone).unwrap();
    check(&in_zone("America/Winnipeg"), &[(text, "DATETIME", &[WarningKind::ChinaTime])]);
    check(&in_zone("Asia/Shanghai"), &[(text, "DATETIME", &[])]);
}

#[test]
fn a_count_that_is_read_as_a_clock_is_warned_of() {
    use WarningKind::ClockDigits;
    check(&strict(), &[("0915", "TIME", &[ClockDigits]), ("091500", "TIME", &[])]);
    assert_eq!(surprises("INT", "915", "TIME", &strict()), [ClockDigits]);
    assert_eq!(surprises("INT", "91500", "TIME", &strict()), []);
}

#[test]
fn lists_that_were_printed_for_another_reader_are_warned_of() {
    use WarningKind::{JoinedElements, NullWord, UnescapedQuote};
    check(
        &strict(),
        &[
            ("['x' 'y']", "ARRAY<STRING>", &[JoinedElements]),
            ("[O'Brien, O'Neil]", "ARRAY<STRING>", &[JoinedElements]),
            ("{'k': None}", "MAP<STRING,STRING>", &[NullWord]),
            ("['x', 'None', null]", "ARRAY<STRING>", &[]),
        ],
    );
    assert_eq!(surprises("ARRAY<STRING>", r#"['5" nail']"#, "STRING", &strict()), [UnescapedQuote]);
    assert_eq!(surprises("ARRAY<STRING>", "[nail]", "STRING", &strict()), []);
}

#[test]
fn lossless_fails_a_time_that_does_not_exist_or_wraps() {
    check_table(
        |options| options.with_lossless(true).with_time_zone("America/Toronto").unwrap(),
        "
        STRING | 2021-03-14 02:30:00 | TIMESTAMPTZ | !inexact
        DATETIME | 2021-03-14 02:00:00 | TIMESTAMPTZ | !inexact
        BIGINT | 20210314025959 | TIMESTAMPTZ | !inexact
        STRING | 2021-03-28 02:30:00 Europe/Rome | DATETIME | !inexact
        STRING | 2021-03-14 03:00:00 | TIMESTAMPTZ | 2021-03-14 07:00:00+00:00
        STRING | 2021-03-14 02:30:00 | DATETIME | 2021-03-14 02:30:00",
    );
    check_table(
        |options| options.with_lossless(true).with_epoch(Epoch::Seconds),
        "INT | 86400 | TIME | !inexact\nINT | -1 | TIME | !inexact\nINT | 86399 | TIME | 23:59:59",
    );
}

#[test]
fn lossless_keeps_a_whole_decimal_whole() {
    let texts: Vec<_> = (1..3000).map(|number| number.to_string()).collect();
    let column = Column::parse("DECIMAL(38,18)", &Vec::from_iter(texts.iter().map(String::as_str)));
    let lossless = options(Mode::NonStrict).with_lossless(true);
    let shown = column.cast(&target("DOUBLE"), &lossless).unwrap().show();
    assert!(shown.iter().zip(&texts).all(|(shown, text)| shown == text || shown == "NULL"));
    assert!(shown.contains(&"NULL".to_owned()));
}

//! Every CPU level equals the scalar rule on the text of real tables: dates with words, words for
//! NULL, prose, and identifiers.

use std::net::Ipv6Addr;

use arrow_array::{BooleanArray, StringViewArray};
use arrow_schema::DataType;
use arrow_select::nullif::nullif;
use castiron::{Mode, Options, Spec, SqlType};
use castiron_tests::generate::{moment, number, pick};
use castiron_tests::{Column, options, sql, target, uuid};
use fastrand::Rng;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use crate::levels_by_shape::{agree_in_both_modes, column, column_by};

const WORDS: [&str; 9] = ["order", "late", "café", "東京", "🙂", "nan", "Infinity", "x", "12"];

fn prose(random: &mut Rng) -> String {
    let count = random.usize(..40);
    (0..count).map(|_| pick(random, &WORDS)).collect::<Vec<_>>().join(" ")
}

/// The column, and the same texts as views.
fn in_both_layouts(texts: Column) -> [Column; 2] {
    [Column::new(StringViewArray::from(texts.show())), texts]
}

/// Midnight and noon come often, and some texts are in capitals or name the wrong day.
fn date_in_format(random: &mut Rng, format: &str) -> String {
    let (any_second, any_nanos) = (random.i64(0..86_400), random.i32(0..1_000_000_000));
    let second =
        random.i64(-40_000..40_000) * 86_400 + pick(random, &[0, 43_200, 86_399, any_second]);
    let moment = Timestamp::new(second, pick(random, &[0, 500_000_000, any_nanos])).unwrap();
    let offset = Offset::constant(pick(random, &[0, 0, 8, -5]));
    let text = moment.to_zoned_datetime(TimeZone::fixed(offset)).strftime(format).to_string();
    match random.u8(..20) {
        0 => text.to_uppercase(),
        1 => text.replace("Mon", "Fri").replace("12:", "00:").replace("11:", "13:"),
        _ => text,
    }
}

#[test]
fn date_formats_with_words() {
    let mut random = Rng::with_seed(1);
    let formats = [
        "%d %b %Y %H:%M:%S",
        "%d-%b-%y",
        "%B %-d, %Y",
        "%A, %e %B %Y %l:%M%P",
        "%m/%d/%Y %I:%M:%S %p",
        "%p %I:%M %d%b%Y",
        "%a %b %d %T %z %Y",
        "%d/%b/%Y:%T%.f %:z",
        "%F %I:%M:%S.%3f %p",
        "%F %H:%M %p",
    ];
    for format in formats {
        let column = column_by(&mut random, &[format], date_in_format);
        for to in ["DATE", "DATETIME(0)", "DATETIME(6)", "TIMESTAMPTZ(3)", "TIMESTAMP_NS"] {
            let zone = pick(&mut random, &["UTC", "America/New_York"]);
            let by_format =
                |options: Options| options.with_date_format(format).with_time_zone(zone).unwrap();
            agree_in_both_modes(&column, &target(to), by_format).assert_mostly_values();
        }
    }
    for format in ["%I:%M %p", "%l:%M:%S%.f%P"] {
        let column = column_by(&mut random, &[format], date_in_format);
        let by_format = |options: Options| options.with_date_format(format);
        agree_in_both_modes(&column, &sql("TIME(3)"), by_format).assert_mostly_values();
    }
}

#[test]
fn null_words_of_each_length() {
    let mut random = Rng::with_seed(2);
    let padded = format!("N/A{}", " ".repeat(70));
    let patterns = [
        "b",
        "N/A",
        "",
        "-",
        " N/A\t",
        "\0N/A",
        "unknown",
        "no value",
        "not yet known",
        "ot yet known",
        &padded,
    ];
    for words in [&["N/A", "", "-"][..], &["unknown", "no value", "not yet known"]] {
        let with_words = |options: Options| {
            words.iter().fold(options, |options, word| options.with_null_if(word))
        };
        let texts = column_by(&mut random, &patterns, |random, text| {
            text.replace('b', &number(random, 9, 0))
        });
        for texts in in_both_layouts(texts) {
            agree_in_both_modes(&texts, &SqlType::Int, with_words);
            let nulls = texts.cast(&SqlType::String, &with_words(options(Mode::Strict))).unwrap();
            assert!(nulls.array.null_count() > 300);
            agree_in_both_modes(&texts, &SqlType::String, with_words);
        }
    }
}

#[test]
fn a_few_values_among_prose_or_nulls() {
    let mut random = Rng::with_seed(3);
    let value = |random: &mut Rng| match random.u8(..3) {
        0 => moment(random, true),
        1 => number(random, 20, 7),
        _ => pick(random, &["1.2.3.4", "inf", "NaN", "12:30", "", "T12:30"]).to_owned(),
    };
    for one_in in [2, 20] {
        let values = Column::texts((0..1500).map(|_| value(&mut random)));
        let is_null: BooleanArray = (0..1500).map(|_| Some(random.u8(..one_in) > 0)).collect();
        let among_nulls = values.with(nullif(&values.array, &is_null).unwrap());
        let value_or_prose =
            |_| if random.u8(..one_in) == 0 { value(&mut random) } else { prose(&mut random) };
        let [views, texts] = in_both_layouts(Column::texts((0..1500).map(value_or_prose)));
        for column in [among_nulls, views, texts] {
            for to in ["INT", "FLOAT", "DECIMAL(38,2)", "DATE", "DATETIME(0)", "TIME(0)", "IPV4"] {
                let compared = agree_in_both_modes(&column, &sql(to), |options| options);
                assert!(compared.values > 0, "{to}");
            }
        }
    }
}

#[test]
fn texts_are_cut_between_characters() {
    let mut random = Rng::with_seed(4);
    for texts in in_both_layouts(Column::texts((0..300).map(|_| prose(&mut random)))) {
        for length in [1, 4, 12, 13, 40, 63, 64, 65, 130, 255] {
            let cut = |text: &String| text.chars().take(length).collect::<String>();
            let expected: Vec<_> = texts.show().iter().map(cut).collect();
            let to = target(&format!("VARCHAR({length})"));
            let spec = Spec::default()
                .with_column("v", to.clone())
                .in_layouts(castiron::internal::with_views);
            for to in [spec.columns().next().unwrap().1.clone(), to] {
                agree_in_both_modes(&texts, &to, |options| options);
                assert_eq!(texts.cast(&to, &options(Mode::Strict)).unwrap().show(), expected);
            }
        }
    }
}

#[test]
fn uuids_both_ways() {
    let mut random = Rng::with_seed(5);
    let texts =
        column(&mut random, &["XX-X-X-X-XXX", "XXXXXXXX", "XX-X-X-X-XXCE9A", "XX-X-X-X-XXX0"]);
    for texts in in_both_layouts(texts) {
        agree_in_both_modes(&texts, &uuid(), |options| options).assert_mostly_values();
        let uuids = texts.cast(&uuid(), &options(Mode::NonStrict)).unwrap();
        agree_in_both_modes(&uuids, &DataType::Utf8View, |options| options);
        for (text, printed) in texts.show().iter().zip(uuids.show()) {
            let digits = |text: &str| text.replace('-', "").to_lowercase();
            assert!(printed == "NULL" || digits(&printed) == digits(text), "{text}: {printed}");
        }
    }
}

#[test]
fn ipv6_is_printed_with_each_choice_of_zeros() {
    let mut random = Rng::with_seed(6);
    let address = |zeros: u32| {
        let group = |index| {
            if zeros >> index & 1 == 1 { 0 } else { random.u16(..) >> random.u32(..16) | 1 }
        };
        Ipv6Addr::from(std::array::from_fn::<u16, 8, _>(group)).to_string()
    };
    let texts = Column::texts((0..1024).map(address));
    agree_in_both_modes(&texts, &SqlType::Ipv6, |options| options).assert_mostly_values();
    let addresses = texts.cast(&SqlType::Ipv6, &options(Mode::Strict)).unwrap();
    agree_in_both_modes(&addresses, &SqlType::String, |options| options).assert_mostly_values();
}

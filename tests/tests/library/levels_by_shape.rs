//! The paths that learn a column's shape equal the rule, on each shape and on damaged text.

use std::net::Ipv6Addr;

use arrow_array::cast::AsArray;
use castiron::internal::at_each_level;
use castiron::{Cast, Mode, Options, SqlType, Target};
use castiron_tests::generate::{damage, digits, number, pick};
use castiron_tests::{Column, Compared, MODES, assert_levels_agree, options, sql};
use fastrand::Rng;

use crate::levels::{number_targets, temporal_targets};

/// Fills in the letters of a pattern that stand for a field, now and then with a value out of range.
fn spell(random: &mut Rng, pattern: &str) -> String {
    let field = |letter| match letter {
        'Y' => format!(
            "{:04}",
            random.u32(..10_000).min(pick(random, &[0, 1900, 2024, 2024, 9999, 9999]))
        ),
        'y' => format!("{:02}", random.u32(..100)),
        'M' => format!("{:02}", random.u32(1..14)),
        'm' => random.u32(..13).to_string(),
        'D' => format!("{:02}", random.u32(1..33)),
        'd' => random.u32(..32).to_string(),
        'H' => format!("{:02}", random.u32(..25)),
        'h' => random.u32(..25).to_string(),
        'I' => format!("{:02}", random.u32(..61).max(pick(random, &[0, 0, 59]))),
        'i' => random.u32(..61).to_string(),
        'O' => format!("{:02}", random.u32(..16)),
        'o' => pick(random, &["00", "00", "30", "45", "00", "15"]).to_owned(),
        'f' => {
            let count = random.usize(..12);
            digits(random, count)
        }
        '#' => random.digit(10).to_string(),
        'b' => random.u32(..262).to_string(),
        'x' => format!("{:x}", random.u16(..) >> random.u32(..16)),
        'X' => format!("{:04x}", random.u16(..)),
        '~' => pick(random, &["+", "-"]).to_owned(),
        other => other.to_string(),
    };
    pattern.chars().map(field).collect()
}

pub fn column(random: &mut Rng, patterns: &[&str]) -> Column {
    column_by(random, patterns, spell)
}

/// Two blocks of each pattern, the second with some damaged rows, and then all of them mixed.
pub fn column_by(
    random: &mut Rng,
    patterns: &[&str],
    spell: impl Fn(&mut Rng, &str) -> String,
) -> Column {
    let mut texts = Vec::new();
    for row in 0..128 * (patterns.len() + 2) {
        let pattern = patterns.get(row / 128).copied().unwrap_or_else(|| pick(random, patterns));
        let text = spell(random, pattern);
        texts.push(if row % 128 >= 64 && random.u8(..4) == 0 {
            damage(random, &text)
        } else {
            text
        });
    }
    Column::texts(texts)
}

#[track_caller]
pub fn agree_in_both_modes(
    column: &Column,
    to: &impl Target,
    configure: impl Fn(Options) -> Options,
) -> Compared {
    let mut compared = Compared::default();
    for mode in MODES {
        compared += assert_levels_agree(column, to, &configure(options(mode)));
    }
    let mut reviews =
        at_each_level(&configure(options(Mode::NonStrict))).into_iter().map(|(level, options)| {
            let review =
                Cast::new(&column.field, to, &options).and_then(|cast| cast.review(&column.array));
            (level, review.map_err(|error| error.to_string()))
        });
    let (_, by_rule) = reviews.next().unwrap();
    reviews.for_each(|(level, review)| assert_eq!(review, by_rule, "at level {level}"));
    compared
}

#[test]
fn dates_and_timestamps() {
    let mut random = Rng::with_seed(1);
    let patterns = [
        "YMD",
        "yMD",
        "Y/M/D",
        "Y-m-d",
        "y-M-D",
        "YMDHII",
        "YMDTHII.f",
        "Y-M-D H",
        "Y-M-D H:I",
        "Y-m-d h:i:i",
        "Y-M-DTH:I:I~O:o",
        "Y-M-D H:I:I.f~O",
        "Y-M-DTH:I:I.###~Oo",
        "Y-M-D H:I:I UTC",
        "Y-M-DTH:I:I.fZ",
        "Y-M-D H:I:I Europe/Paris",
        " Y-M-D H:I:I ",
        "Y.M.D H.I.I",
        "Y-M-D:H:I",
        "YMD:HII~O ",
        "YMDHII Asia/Tokyo\r\n",
    ];
    let mut compared = Compared::default();
    for to in temporal_targets() {
        let zone = pick(&mut random, &["UTC", "+05:45", "America/New_York", "America/New_York"]);
        let column = column(&mut random, &patterns);
        compared +=
            agree_in_both_modes(&column, &to, |options| options.with_time_zone(zone).unwrap());
    }
    assert!(compared.values > compared.failures / 2, "{compared:?}");
}

#[test]
fn times() {
    let mut random = Rng::with_seed(2);
    let patterns =
        ["H:I:I", "h:i", "~###:I:I.f", "HII", "II", "i", "~h:I:I.######", "HII.f", " H:I "];
    for to in ["TIME(0)", "TIME(3)", "TIME(6)"] {
        agree_in_both_modes(&column(&mut random, &patterns), &sql(to), |options| options)
            .assert_mostly_values();
    }
}

#[test]
fn padded_numbers_exponents_and_words() {
    let mut random = Rng::with_seed(3);
    let patterns = [
        "     b",
        " b.y",
        "b.y\r",
        "b                 ",
        "\t ~b \r\n",
        "b.0",
        "b.f",
        "~#.######E~O",
        "b.ff",
        ".fe~#",
        "~inf",
        " NaN ",
        "~Infinity",
        "b b",
        "  ",
        "0000000000000000000b",
    ];
    let mut compared = Compared::default();
    for to in number_targets(&mut random, 8) {
        compared += agree_in_both_modes(&column(&mut random, &patterns), &to, |options| options);
    }
    assert!(compared.values > compared.failures / 2, "{compared:?}");
}

#[test]
fn booleans() {
    let mut random = Rng::with_seed(4);
    let words =
        ["true", "FALSE", "T", "f", "0", "1", "2", "yEs", "no", "On", "OFF", " true ", "false\r"];
    let words = Column::texts((0..4000).map(|row| {
        let word = pick(&mut random, &words[..2 + row / 64 % 12]);
        if random.u8(..5) == 0 { damage(&mut random, word) } else { word.to_owned() }
    }));
    agree_in_both_modes(&words, &SqlType::Boolean, |options| options).assert_mostly_values();
}

#[test]
fn format_models() {
    let mut random = Rng::with_seed(5);
    let models: [(&str, &[&str]); 5] = [
        ("$9,999,999.99", &["$#,###.##", "-$###,###.#", "$b.y", " $b ", "$#,###,###.##"]),
        ("999999999999999999.999999999999MI", &["b.f", "f#.f-", "#f", "b.000000#"]),
        ("S990.999%", &["~b.###%", "~b%", "~#.#00%"]),
        ("9.999EEEE", &["#.###E~##", "#.#e~0#", "#.0e+00"]),
        ("AUTO", &["b.f", "b", "-b.0"]),
    ];
    for (model, patterns) in models {
        let column = column(&mut random, patterns);
        for to in ["INT", "DECIMAL(9,1)", "DECIMAL(38,9)", "FLOAT", "DOUBLE"] {
            let with_format = |options: Options| options.with_number_format(model);
            let compared = agree_in_both_modes(&column, &sql(to), with_format);
            assert!(compared.values > 100, "{model} to {to}: {compared:?}");
        }
    }
}

#[test]
fn addresses() {
    let mut random = Rng::with_seed(6);
    let four = column(&mut random, &["b.b.b.b", "#.#.#.#", " b.b.y.b ", "b.b.b.b"]);
    agree_in_both_modes(&four, &SqlType::Ipv4, |options| options).assert_mostly_values();

    let patterns = [
        "x:x:x:x:x:x:x:x",
        "x::x",
        "::x:x",
        "x:x::",
        "::FFFF:b.b.b.b",
        "x:x:x:x:x:x:b.b.b.b",
        "x:x:x:x::x:x:x",
    ];
    let six = column(&mut random, &patterns);
    agree_in_both_modes(&six, &SqlType::Ipv6, |options| options).assert_mostly_values();
    let parsed = six.cast(&SqlType::Ipv6, &options(Mode::NonStrict)).unwrap().array;
    let mut compared = 0;
    for (text, ours) in six.show().iter().zip(parsed.as_fixed_size_binary()) {
        // Doris also takes padding, and zeros before a part of an IPv4 address.
        if let Ok(address) = text.parse::<Ipv6Addr>() {
            assert_eq!(ours, Some(&address.octets()[..]), "{text}");
            compared += 1;
        } else if !text.contains([' ', '.']) {
            assert_eq!(ours, None, "{text}");
        }
    }
    assert!(compared > parsed.len() / 2);
}

#[test]
fn flat_arrays() {
    let mut random = Rng::with_seed(7);
    let patterns = [
        "[b, b, b]",
        "[b,null,  b\t,]",
        "[]",
        "[ ]",
        "[b.f, ~b.f, b.f, b.f, b.f, b.f, nul]",
        "[b, 'b,b', [b]]",
        "[b\\,b, é]",
        r#"["b", "b, b","null" , "[b]", "{", "é", "b's", null, ""]"#,
        r#"['b', '"b"', "'b'", 'b''b', b'b, 'b' b]"#,
        r#"["b,                                         b", "b]"#,
    ];
    let column = column(&mut random, &patterns);
    for to in ["ARRAY<INT>", "ARRAY<DOUBLE>", "ARRAY<STRING>", "ARRAY<ARRAY<INT>>"] {
        let compared = agree_in_both_modes(&column, &sql(to), |options| options);
        assert!(compared.values > 900, "{compared:?}");
    }
}

/// Stored JSON is not checked when it is read, so this can hold any text.
fn as_json(texts: Column) -> Column {
    Column { field: SqlType::Json.to_field("v"), ..texts }
}

#[test]
fn json_to_structs_and_scalars() {
    let mut random = Rng::with_seed(8);
    let patterns = [
        r#"{"a": b, "c": b.y, "e": "k b"}"#,
        r#"{"a":-b,"c":-0,"e":null}"#,
        r#"{"a":"b","c":#e#,"e":true}"#,
        r#"{"c": 0b, "a": b., "e": "\n"}"#,
        r#"{"a": 1f, "c": 9.ff, "e": "é"}"#,
        r#"{"e":"\uX\"\\\/\t                                b","c":1E~##,"a":[b,{"k":[]}]}"#,
        r#"{"c":{"a":b},"a":b,"e":"\uX\uX"}"#,
        r#" { "a" : b , "a" : b , "e" : [ ] } "#,
    ];
    let objects = as_json(column(&mut random, &patterns));
    for to in
        ["STRUCT<a:INT,c:DOUBLE,e:STRING>", "STRUCT<a:STRING,c:DECIMAL(9,1),e:JSON>", "VARIANT"]
    {
        assert!(agree_in_both_modes(&objects, &sql(to), |options| options).values > 1000);
    }
    let arrays = [r#"[b,-b.y,"b",null,true]"#, r#"[ [b] , {"a":[b]} ,"\n"]"#, "[]", "[[[b]],#f]"];
    let arrays = column(&mut random, &arrays);
    for to in ["ARRAY<BIGINT>", "ARRAY<STRING>", "ARRAY<JSON>", "ARRAY<ARRAY<INT>>"] {
        let arrays = as_json(arrays.clone());
        assert!(agree_in_both_modes(&arrays, &sql(to), |options| options).values > 500);
    }
    // The cast to JSON shares a column until one row is spelled otherwise, so each row comes first.
    for texts in [arrays, Column::untagged(objects.array)] {
        for row in 0..texts.array.len() {
            let one = texts.with(texts.array.slice(row, 1));
            assert_levels_agree(&one, &SqlType::Json, &options(Mode::NonStrict));
        }
    }
    let scalars =
        as_json(Column::texts((0..2000).map(|row| number(&mut random, 22, row as u8 % 4))));
    for to in ["BOOLEAN", "BIGINT", "DECIMAL(38,4)", "FLOAT", "STRING", "VARIANT"] {
        assert!(agree_in_both_modes(&scalars, &sql(to), |options| options).values > 500);
    }
}

#[test]
fn json_arrays_of_numbers() {
    let mut random = Rng::with_seed(9);
    let patterns = [
        "[b,b,b]",
        "[b,-b.y,0,-0.5,b.f,1f,b,b,b,b,b,b,b,b,b,b,b,b,b,b,b,b,b,b,b,b]",
        "[b, b,b ,b] ",
        "[b,#e#,b,null,b,[b,b],b]",
        "[b,y,b]",
        "[b,#.#.#]",
        "[-b,~#,]",
        "[1fffffffffffffff,b]",
    ];
    let arrays = as_json(column(&mut random, &patterns));
    for to in ["ARRAY<BIGINT>", "ARRAY<DOUBLE>", "ARRAY<JSON>", "VARIANT"] {
        assert!(agree_in_both_modes(&arrays, &sql(to), |options| options).values > 400);
    }
}

#[test]
fn json_columns_of_integers_with_one_odd_row() {
    let odd_rows = ["0", "-0", "00", "-01", "", "-", "1-2", "--1", "300", "9223372036854775808"];
    for odd in odd_rows {
        let mut texts: Vec<_> = (-40..40).map(|number: i32| number.to_string()).collect();
        texts[70] = odd.to_owned();
        // The parts of arrays and objects have this layout.
        let Column { field, array } = Column::new(arrow_array::LargeStringArray::from(texts));
        let field = field.with_metadata(SqlType::Json.to_field("").metadata().clone());
        let column = Column { field, array };
        for to in ["BOOLEAN", "TINYINT", "BIGINT", "DECIMAL(4,2)", "DOUBLE"] {
            let compared = agree_in_both_modes(&column, &sql(to), |options| options);
            assert!(compared.values >= 70, "{odd} to {to}: {compared:?}");
        }
    }
}

#[test]
fn json_strings_with_an_escape_at_each_offset() {
    let escapes = [r"\n", r"\\", r#"\""#, r"\u00e9", r"\ud83d\ude42", r"\\\\\\", r"\x", "\t"];
    let texts = (0..140).flat_map(|before| {
        escapes.map(|escape| {
            format!(r#"["{}{escape}{}"]"#, "a".repeat(before), "b".repeat(before % 3))
        })
    });
    let column = as_json(Column::texts(texts));
    for to in ["ARRAY<STRING>", "VARIANT"] {
        assert!(agree_in_both_modes(&column, &sql(to), |options| options).values >= 6 * 140);
    }
}

#[test]
fn json_with_two_faults_has_one_cause() {
    let too_deep = "[".repeat(200);
    let faults = ["1e999", "[1e999,", r#"{"a":1e999,"c":""#, &too_deep];
    let texts = faults.map(|fault| [fault.as_bytes(), b"\xf5"].concat());
    let Column { field, array } = Column::new(arrow_array::BinaryArray::from_iter_values(&texts));
    let field = field.with_metadata(SqlType::Json.to_field("").metadata().clone());
    let column = Column { field, array };
    for to in ["VARIANT", "ARRAY<VARIANT>", "STRUCT<a:VARIANT,c:STRING>", "DOUBLE", "STRING"] {
        let compared = assert_levels_agree(&column, &sql(to), &options(Mode::Strict));
        assert_eq!(compared.failures, texts.len(), "{to}");
    }
}

#[test]
fn json_to_variant_at_each_width_of_a_header() {
    let mut texts =
        vec![r#"{"b":{"b":1,"a":[{}],"b":2},"a":"","b":{"c":3},"":[[],null]}"#.to_owned()];
    for count in [1, 24, 25, 60, 255, 256, 257, 9000] {
        let members = (0..count + 3).map(|key| format!(r#""k{}":{key}"#, key % count));
        texts.push(format!("{{{}}}", members.collect::<Vec<_>>().join(",")));
        texts.push(format!("{:?}", vec![1.5; count]));
        texts.push(format!(r#"["{}"]"#, "x".repeat(count + 3)));
    }
    let compared = assert_levels_agree(
        &as_json(Column::texts(&texts)),
        &SqlType::Variant,
        &options(Mode::Strict),
    );
    assert_eq!(compared.values, texts.len());
}

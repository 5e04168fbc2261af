//! Some paths take a block only if all its values are of one size. Random columns never reach them,
//! so here each block has a size of its own.

use arrow_array::cast::AsArray;
use arrow_array::types::Float16Type;
use arrow_array::*;
use arrow_buffer::i256;
use arrow_schema::{DataType, Field, TimeUnit};
use castiron::{Mode, SqlType};
use castiron_tests::columns::retyped;
use castiron_tests::generate::{double, pick};
use castiron_tests::{Column, Compared, assert_levels_agree, options, sql};
use fastrand::Rng;

use crate::levels::{
    compare_number_casts, decimal, temporal_targets, with_and_without_exact_floats,
};

/// For each count of bits, 64 signed values that have at most so many. Some lie at the ends of
/// that range, and some beside a multiple of half a power of ten.
fn blocks(random: &mut Rng, sizes: impl IntoIterator<Item = u8>) -> Vec<i256> {
    let mut values = Vec::new();
    for bits in sizes {
        let least = i256::MIN >> (255 - bits);
        values.extend((0..64).map(|_| {
            let any = i256::from_parts(random.u128(..), random.i128(..)) >> (255 - bits);
            let half = i256::from(5).wrapping_mul(i256::from(10).wrapping_pow(random.u32(..19)));
            match random.u8(..12) {
                0 => least,
                1 => !least,
                2 => any >> random.u8(..=bits),
                3..7 => {
                    (any / half * half).wrapping_add(random.i32(-1..=1).into()).clamp(least, !least)
                }
                _ => any,
            }
        }));
    }
    values
}

#[test]
fn decimals_of_each_size() {
    let mut random = Rng::with_seed(1);
    let mut sources = Vec::new();
    for _ in 0..16 {
        let layout = decimal(&mut random);
        let most = layout.primitive_width().unwrap() as u32 * 8 - 1;
        let sizes = [6, 13, 26, 30, 31, 43, 49, 50, 63, 66, 90, 104, 127, 130, 250];
        let values = blocks(&mut random, sizes.into_iter().filter(|&bits| u32::from(bits) <= most));
        let low = || values.iter().map(|value| value.as_i128());
        let array = match most {
            31 => retyped(&Int32Array::from_iter_values(low().map(|value| value as i32)), layout),
            63 => retyped(&Int64Array::from_iter_values(low().map(|value| value as i64)), layout),
            127 => retyped(&Decimal128Array::from_iter_values(low()), layout),
            _ => retyped(&Decimal256Array::from(values), layout),
        };
        sources.push(Column::untagged(array));
    }
    let compared = compare_number_casts(&mut random, sources);
    assert!(compared.values > compared.failures / 2, "{compared:?}");
}

#[test]
fn texts_of_each_size_gain_places() {
    let mut random = Rng::with_seed(8);
    let mut values = blocks(&mut random, [6, 26, 31, 32, 33, 34, 40, 53, 60, 63, 64]);
    // With so many more places, the first of each block is just within a word, and then just beyond.
    for places in 0..11 {
        let most = i128::from(i64::MAX) / 10i128.pow(places);
        for top in [most, most + 1] {
            values.extend((0..64).map(|less| i256::from_i128(top - less)));
        }
    }
    let whole = values.iter().map(i256::to_string);
    let with_points = whole.clone().map(|mut text| {
        text.insert(text.len().saturating_sub(random.usize(..3)).max(1), '.');
        text
    });
    let column = Column::texts(whole.chain(with_points));
    let mut compared = Compared::default();
    for scale in 0..13 {
        for layout in [
            DataType::Decimal64(18, scale),
            DataType::Decimal128(19, scale),
            DataType::Decimal128(38, scale),
            DataType::Decimal256(76, scale),
        ] {
            let to = Field::new("", layout, true);
            compared += assert_levels_agree(&column, &to, &options(Mode::NonStrict));
        }
    }
    assert!(compared.values > compared.failures, "{compared:?}");
}

#[test]
fn texts_with_each_count_of_places() {
    let mut random = Rng::with_seed(9);
    let column = Column::texts((0..18 * 64).map(|row| {
        let places = random.usize(..=row / 64);
        format!("{}e-{places}", random.u32(..))
    }));
    for to in [SqlType::Double, SqlType::Float] {
        assert_levels_agree(&column, &to, &options(Mode::Strict)).assert_mostly_values();
    }
}

#[test]
fn nan_beside_each_other_word() {
    let others = ["NaN", "-nan", "+NAN", "inf", "1nan", "na", "n.n", "NAn", ""];
    let block = |other| ["1.5", "nan", "2", "3", other, "4", "5", "6"].repeat(8);
    let column = Column::texts(others.into_iter().flat_map(block));
    for to in [SqlType::Double, SqlType::Float] {
        assert_levels_agree(&column, &to, &options(Mode::NonStrict)).assert_mostly_values();
    }
}

#[test]
fn texts_of_each_length_around_the_longest_window() {
    let block = |length: usize| (0..64).map(move |row| format!("{row:0>0$}", length - row % 3));
    let column = Column::texts((60..86).flat_map(block));
    for to in ["BIGINT", "DOUBLE", "DECIMAL(76,0)"] {
        assert_levels_agree(&column, &sql(to), &options(Mode::Strict)).assert_mostly_values();
    }
}

#[test]
fn wide_decimals_print_at_every_scale() {
    let mut random = Rng::with_seed(2);
    let values =
        Decimal256Array::from(blocks(&mut random, [3, 26, 52, 64, 104, 105, 130, 131, 234, 255]));
    for scale in 0..=76 {
        let column = Column::untagged(retyped(&values, DataType::Decimal256(76, scale)));
        assert_levels_agree(&column, &SqlType::String, &options(Mode::Strict))
            .assert_mostly_values();
    }
}

#[test]
fn narrow_and_unsigned_sources_equal_their_text() {
    let mut random = Rng::with_seed(3);
    let values: Vec<i64> = blocks(&mut random, [1, 6, 7, 15, 31, 63])
        .iter()
        .map(|value| value.as_i128() as i64)
        .collect();
    let all = || values.iter().copied();
    let halves =
        all().map(|bits| <Float16Type as ArrowPrimitiveType>::Native::from_bits(bits as u16));
    let sources = [
        Column::new(all().map(|value| Some(value & 1 == 1)).collect::<BooleanArray>()),
        Column::new(Int8Array::from_iter_values(all().map(|value| value as i8))),
        Column::new(Int16Array::from_iter_values(all().map(|value| value as i16))),
        Column::new(Int32Array::from_iter_values(all().map(|value| value as i32))),
        Column::new(UInt8Array::from_iter_values(all().map(|value| value as u8))),
        Column::new(UInt16Array::from_iter_values(all().map(|value| value as u16))),
        Column::new(UInt32Array::from_iter_values(all().map(|value| value as u32))),
        Column::new(UInt64Array::from_iter_values(all().map(|value| value as u64))),
        Column::new(Float16Array::from_iter_values(halves)),
    ];
    let texts: [fn(i64) -> String; 8] = [
        |value| (value & 1).to_string(),
        |value| (value as i8).to_string(),
        |value| (value as i16).to_string(),
        |value| (value as i32).to_string(),
        |value| (value as u8).to_string(),
        |value| (value as u16).to_string(),
        |value| (value as u32).to_string(),
        |value| (value as u64).to_string(),
    ];
    // The rule reads through the same widening, so text is the witness here.
    let lenient = options(Mode::NonStrict);
    for (source, text) in sources.iter().zip(texts) {
        let written = Column::texts(all().map(text));
        for to in [
            "TINYINT",
            "SMALLINT",
            "INT",
            "BIGINT",
            "LARGEINT",
            "DOUBLE",
            "DECIMAL(20,0)",
            "STRING",
        ] {
            let [direct, through_text] =
                [source, &written].map(|from| from.cast(&sql(to), &lenient).unwrap().show());
            assert_eq!(direct, through_text, "{} to {to}", source.array.data_type());
        }
        let flags = source.cast(&SqlType::Boolean, &lenient).unwrap().array;
        assert!(flags.as_boolean().values().iter().eq(all().map(|value| text(value) != "0")));
    }
    let sliced = sources.iter().map(|source| source.with(source.array.slice(3, 330)));
    let sources: Vec<_> = sliced.chain(sources.clone()).collect();
    for source in &sources {
        assert_levels_agree(source, &SqlType::Boolean, &lenient).assert_mostly_values();
    }
    compare_number_casts(&mut random, sources).assert_mostly_values();
}

#[test]
fn floats_of_each_size() {
    let mut random = Rng::with_seed(4);
    let mut doubles = Vec::new();
    for digits in [-3, 0, 1, 2, 4, 7, 9, 12, 15, 20] {
        doubles.extend((0..64).map(|_| {
            let any = (random.f64() * 2.0 - 1.0) * 10f64.powi(digits);
            let places = pick(&mut random, &[1.0, 2.0, 8.0, 200.0, 20_000.0, 1e30]);
            (any * places).round() / places
        }));
    }
    let doubles = Float64Array::from(doubles);
    let singles: Float32Array = doubles.unary(|value| value as f32);
    for _ in 0..6 {
        let sources = vec![Column::new(doubles.clone()), Column::new(singles.clone())];
        let compared = compare_number_casts(&mut random, sources);
        assert!(compared.values > compared.failures / 2, "{compared:?}");
    }
}

#[test]
fn shortest_digits() {
    let mut random = Rng::with_seed(5);
    let powers_of_two = (-1074..1024).map(|exponent| 2f64.powf(exponent.into()));
    let mut doubles: Vec<_> = powers_of_two.chain([0.0, -0.0]).collect();
    doubles.extend((0..30_000).map(|_| double(&mut random)));
    doubles.extend((0..5000).map(|_| f64::from(f32::from_bits(random.u32(..)))));
    let doubles = Float64Array::from(doubles);
    let singles: Float32Array = doubles.unary(|value| value as f32);
    let [_, exact] = with_and_without_exact_floats();
    for column in [Column::new(doubles), Column::new(singles)] {
        for to in [SqlType::String, SqlType::Json] {
            assert_levels_agree(&column, &to, &exact).assert_mostly_values();
        }
    }
}

#[test]
fn packed_numbers_to_dates() {
    let mut random = Rng::with_seed(6);
    let numbers = Int64Array::from_iter_values((0..2000).map(|row| {
        let any_year = random.i64(900..10_100);
        let year = pick(&mut random, &[1000, 1677, 1900, 2000, 2024, 2262, 9999, any_year]);
        let date = year * 10_000 + random.i64(1..14) * 100 + random.i64(0..33);
        let clock = random.i64(0..25) * 10_000 + random.i64(0..61) * 100 + random.i64(0..61);
        if row % 3 == 0 && row > 500 { date * 1_000_000 + clock } else { date }
    }));
    let mut compared = Compared::default();
    for from in ["INT", "BIGINT", "DECIMAL(14,0)"] {
        let column =
            Column::new(numbers.clone()).cast(&sql(from), &options(Mode::NonStrict)).unwrap();
        for to in temporal_targets() {
            compared += assert_levels_agree(&column, &to, &options(Mode::NonStrict));
        }
    }
    compared.assert_mostly_values();
}

#[test]
fn instants_around_the_changes_of_a_zone() {
    let mut random = Rng::with_seed(7);
    // 2024's changes in New York and on Lord Howe Island, Samoa's lost day, and the ends of the table.
    let changes = [
        1_710_054_000i64,
        1_730_613_600,
        1_712_415_600,
        1_325_239_200,
        -2_208_988_800,
        6_380_945_792,
    ];
    let mut targets = temporal_targets();
    targets.extend(["STRING", "BIGINT", "TIME(3)"].map(|name| sql(name).to_field("")));
    for (unit, per_second) in [
        (TimeUnit::Second, 1),
        (TimeUnit::Microsecond, 1_000_000),
        (TimeUnit::Nanosecond, 1_000_000_000),
    ] {
        let ticks = Int64Array::from_iter_values((0..400).map(|_| {
            let reach = pick(&mut random, &[2, 7200, 400 * 86_400]) * per_second;
            pick(&mut random, &changes) * per_second + random.i64(-reach..reach)
        }));
        let layout = DataType::Timestamp(unit, Some("UTC".into()));
        let column =
            Column { field: Field::new("v", layout.clone(), true), array: retyped(&ticks, layout) };
        for zone in ["America/New_York", "Australia/Lord_Howe", "Pacific/Apia", "-03:30"] {
            let options = options(Mode::NonStrict).with_time_zone(zone).unwrap();
            for to in &targets {
                assert_levels_agree(&column, to, &options).assert_mostly_values();
            }
        }
    }
}

//! The text that real tables hold: dates with words, words for NULL, prose, identifiers and JSON.

use std::collections::HashMap;
use std::net::Ipv6Addr;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field};
use castiron::{Cast, Mode, Options, SqlType, TargetType};
use fastrand::Rng;

use crate::data::{Data, strings};
use crate::structured::Case;
use crate::workloads::{BATCH, ROWS, batches};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WORDS: [&str; 8] = ["the", "box", "arrived", "damaged", "crème", "Málaga", "大阪", "again"];
const NULL_WORDS: [&str; 3] = ["N/A", "-", ""];
const ORDER: &str = "STRUCT<id:BIGINT,buyer:STRUCT<name:STRING,vip:BOOLEAN>,sizes:ARRAY<INT>>";

fn words(random: &mut Rng, count: usize) -> Vec<&'static str> {
    (0..count).map(|_| WORDS[random.usize(..WORDS.len())]).collect()
}

fn named_month(random: &mut Rng) -> String {
    let (day, month) = (random.u8(1..=28), MONTHS[random.usize(..12)]);
    format!("{day:02} {month} {} {:02}:30:00", random.u16(1990..2040), random.u8(..24))
}

fn twelve_hours(random: &mut Rng) -> String {
    let (month, day, hour) = (random.u8(1..=12), random.u8(1..=28), random.u8(1..=12));
    format!("{month:02}/{day:02}/2024 {hour:02}:30:00 {}", if random.bool() { "AM" } else { "PM" })
}

fn order(random: &mut Rng) -> String {
    let (id, name, vip) = (random.u32(..), words(random, 2).join(r"\n"), random.bool());
    let sizes = [random.u8(..), random.u8(..), random.u8(..)];
    format!(r#"{{"id": {id}, "buyer": {{"name": "{name}", "vip": {vip}}}, "sizes": {sizes:?}}}"#)
}

/// A column with its field.
struct Column(Field, ArrayRef);

impl Column {
    fn texts(texts: Vec<String>) -> Self {
        Self(SqlType::String.to_field("v"), strings(texts))
    }

    fn plan(&self, to: &TargetType, options: &Options) -> Cast {
        Cast::new(&self.0, to, options).expect("the matrix allows the cast")
    }

    fn cast(&self, to: &TargetType) -> Self {
        let cast = self.plan(to, &Options::new(Mode::Strict));
        Self(cast.output_field().clone(), cast.apply(&self.1).expect("the values are good"))
    }

    fn case(&self, name: &'static str, to: &TargetType, options: &Options) -> Case {
        Case { name, cast: self.plan(to, options), batches: batches(&self.1, BATCH) }
    }
}

fn sql(name: &str) -> TargetType {
    name.parse().expect("a type name")
}

fn uuid() -> TargetType {
    let tag = HashMap::from([("ARROW:extension:name".to_owned(), "arrow.uuid".to_owned())]);
    let field = Field::new("v", DataType::FixedSizeBinary(16), true).with_metadata(tag);
    TargetType::from_field(&field).expect("a type of Arrow")
}

pub fn cases() -> Vec<Case> {
    let mut data = Data::new(ROWS);
    let mut column = |make: fn(&mut Rng) -> String| Column::texts(data.each(make));
    let (named_months, twelve_hours) = (column(named_month), column(twelve_hours));
    let with_blanks = column(|random| match NULL_WORDS.get(random.usize(..30)) {
        Some(word) => (*word).to_owned(),
        None => random.u32(..100_000_000).to_string(),
    });
    let notes = column(|random| match random.u8(..20) {
        0 => format!("{:.2}", random.f64() * 1000.0),
        _ => words(random, 12).join(" "),
    });
    let uuids = column(|random| format!("{:032x}", random.u128(..))).cast(&uuid());
    let addresses = column(|random| {
        Ipv6Addr::from_bits(0x2001_0db8 << 96 | u128::from(random.u64(..))).to_string()
    });
    let lists = column(|random| format!("{:?}", words(random, 4)));
    let documents = column(order).cast(&sql("JSON"));

    let (plain, text) = (&Options::new(Mode::NonStrict), &sql("STRING"));
    let by_format = |format| plain.clone().with_date_format(format);
    let blanks = NULL_WORDS.iter().fold(plain.clone(), |options, word| options.with_null_if(word));
    vec![
        named_months.case(
            "text to DATETIME under %d %b %Y %T",
            &sql("DATETIME"),
            &by_format("%d %b %Y %T"),
        ),
        twelve_hours.case(
            "the same under %m/%d/%Y %I:%M:%S %p",
            &sql("DATETIME"),
            &by_format("%m/%d/%Y %I:%M:%S %p"),
        ),
        with_blanks.case("text to INT, a tenth words for NULL", &sql("INT"), &blanks),
        notes.case("prose with a few numbers to DOUBLE", &sql("DOUBLE"), plain),
        notes.case("the same to VARCHAR(40)", &sql("VARCHAR(40)"), plain),
        uuids.cast(text).case("text to UUID", &uuid(), plain),
        uuids.case("UUID to text", text, plain),
        addresses.case("text to IPV6", &sql("IPV6"), plain),
        addresses.cast(&sql("IPV6")).case("IPV6 to text", text, plain),
        lists.case("text to ARRAY<STRING> of 4, in quotes", &sql("ARRAY<STRING>"), plain),
        documents.cast(text).case("text to JSON, nested", &sql("JSON"), plain),
        documents.case("that JSON to a STRUCT", &sql(ORDER), plain),
        documents.cast(&sql(ORDER)).case("that STRUCT to JSON", &sql("JSON"), plain),
    ]
}

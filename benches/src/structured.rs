//! Casts of IP addresses, nested values, JSON, VARIANT and formatted numbers and dates.

use std::sync::Arc;

use arrow_array::{ArrayRef, ListArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};
use castiron::{Cast, Mode, Options, SqlType};

use crate::data::{Data, strings};
use crate::measure::{apply_all, peer_all, race};
use crate::workloads::{BATCH, ROWS, Workload, batches};

const ELEMENTS: usize = 8;

pub struct Case {
    pub name: &'static str,
    pub cast: Cast,
    pub batches: Vec<ArrayRef>,
}

fn plan(from: &str, to: &str, options: &Options) -> Cast {
    let parse = |name: &str| name.parse::<SqlType>().expect("a type name");
    Cast::new(&parse(from).to_field("v"), &parse(to), options).expect("the matrix allows the cast")
}

fn with_dollar_and_commas(price: &str) -> String {
    let (sign, mut digits) =
        price.strip_prefix('-').map_or(("", price.to_owned()), |rest| ("-", rest.to_owned()));
    (1..digits.len() - 3).rev().skip(2).step_by(3).for_each(|place| digits.insert(place, ','));
    format!("{sign}${digits}")
}

/// The cases, and the formatted numbers written plainly, for the peer.
pub fn cases() -> (Vec<Case>, Workload) {
    let mut data = Data::new(ROWS);
    let strict = Options::new(Mode::Strict);
    let case = |name, from, to, column: &ArrayRef| Case {
        name,
        cast: plan(from, to, &strict),
        batches: batches(column, BATCH),
    };
    let integers = data.numbers(9, 0);
    let prices = data.numbers(9, 2);
    let addresses =
        strings(data.each(|random| std::net::Ipv4Addr::from_bits(random.u32(..)).to_string()));
    let array_texts =
        strings(integers.chunks(ELEMENTS).map(|chunk| format!("[{}]", chunk.join(", "))));
    let objects = strings(
        integers
            .iter()
            .zip(&prices)
            .map(|(id, price)| format!(r#"{{"id": {id}, "price": {price}, "tag": "t{id}"}}"#)),
    );
    let variants =
        plan("JSON", "VARIANT", &strict).apply(&strings(&prices)).expect("prices are JSON");
    let offsets = OffsetBuffer::from_lengths(vec![ELEMENTS; ROWS / ELEMENTS]);
    let lists: ArrayRef = Arc::new(ListArray::new(
        Arc::new(Field::new_list_field(DataType::Utf8, true)),
        offsets,
        strings(&integers),
        None,
    ));
    let formatted = strings(prices.iter().map(|price| with_dollar_and_commas(price)));
    let days = data.each(|random| (random.u8(1..=12), random.u8(1..=28), random.u16(1950..2050)));
    let padded =
        strings(days.iter().map(|(month, day, year)| format!("{month:02}/{day:02}/{year}")));
    let unpadded = strings(days.iter().map(|(month, day, year)| format!("{month}/{day}/{year}")));
    let american = |name, column| Case {
        name,
        cast: plan("STRING", "DATE", &strict.clone().with_date_format("%m/%d/%Y")),
        batches: batches(column, BATCH),
    };
    let mut cases = crate::real_text::cases();
    cases.extend([
        american("text to DATE under %m/%d/%Y", &padded),
        american("the same without leading zeros", &unpadded),
        case("text to IPV4", "STRING", "IPV4", &addresses),
        case("text to ARRAY<INT> of 8", "STRING", "ARRAY<INT>", &array_texts),
        case(
            "JSON to STRUCT of 3",
            "JSON",
            "STRUCT<id:INT,price:DECIMAL(12,2),tag:STRING>",
            &objects,
        ),
        case("VARIANT to DOUBLE", "VARIANT", "DOUBLE", &variants),
        case("text to INT", "STRING", "INT", &strings(&integers)),
        case("ARRAY<STRING> to ARRAY<INT> of 8", "ARRAY<STRING>", "ARRAY<INT>", &lists),
        Case {
            name: "text to DOUBLE under $9,999,999.99",
            cast: plan("STRING", "DOUBLE", &strict.clone().with_number_format("$9,999,999.99")),
            batches: batches(&formatted, BATCH),
        },
    ]);
    (cases, Workload::new("parse", "plain prices", &strings(&prices), "DOUBLE"))
}

pub fn print_table() {
    let (cases, plain) = cases();
    let run = |case: &Case| apply_all(&case.cast, &case.batches);
    println!("| cast | ns a row |\n| --- | ---: |");
    for case in &cases {
        let [time] = race(case.batches.iter().map(|batch| batch.len()).sum(), [&mut || run(case)]);
        println!("| {} | {time:.1} |", case.name);
    }
    let [.., flat, nested, formatted] = &cases[..] else {
        unreachable!("these are the last three")
    };
    let [flat, nested] = race(ROWS, [&mut || run(flat), &mut || run(nested)]);
    println!("\nAn element of an array takes {:.2} times as long as a flat row.", nested / flat);
    let plain_batches = batches(&plain.column, BATCH);
    let [ours, peer] =
        race(ROWS, [&mut || run(formatted), &mut || peer_all(&plain, &plain_batches)]);
    println!(
        "The format model is {:.1}x as fast as arrow-cast on the same numbers written plainly.",
        peer / ours
    );
}

//! IPV4 and IPV6, from and to text.

mod parse_v6;
mod print_v6;
mod v4;

use std::net::Ipv4Addr;

use self::parse_v6::ParseV6;
use self::print_v6::PrintV6;
use self::v4::{ParseV4, write_v4};
use super::shapes::Shapes;
use crate::SqlType;
use crate::driver::{FixedOut, Plan, TextOut, natives, step};
use crate::simd::Level;

pub(crate) fn from_text(to: &SqlType, out: FixedOut) -> Plan {
    match to {
        SqlType::Ipv4 => out.parse(ParseV4(Shapes::new())),
        _ => out.parse(ParseV6),
    }
}

pub(crate) fn v4_to_v6(out: FixedOut) -> Plan {
    out.map(|address: u32| {
        i128::from_ne_bytes(Ipv4Addr::from_bits(address).to_ipv6_mapped().octets())
    })
}

pub(crate) fn to_text(from: &SqlType, out: TextOut, level: Option<Level>) -> Plan {
    if *from == SqlType::Ipv6 {
        return out.print(level, PrintV6);
    }
    step(move |input| {
        let addresses = natives::<u32>(input.array)?;
        out.by_rule(input, |row, text| {
            write_v4(addresses[row], text);
            Ok(())
        })
    })
}

//! C's `%g`, from the standard library's exact digits.

use std::fmt::Write;

/// Replaces `out` with `%.{digits}g` of a value, in Doris's spelling of NaN and infinity.
pub fn general(value: f64, digits: usize, out: &mut String) {
    out.clear();
    if !value.is_finite() {
        return out.push_str(if value.is_nan() {
            "NaN"
        } else if value < 0.0 {
            "-Infinity"
        } else {
            "Infinity"
        });
    }
    write!(out, "{value:.*e}", digits - 1).unwrap();
    let marker = out.rfind('e').unwrap();
    let exponent: i32 = out[marker + 1..].parse().unwrap();
    out.truncate(marker);
    let is_plain = (-4..digits as i32).contains(&exponent);
    if is_plain {
        out.clear();
        write!(out, "{value:.*}", (digits as i32 - 1 - exponent) as usize).unwrap();
    }
    if out.contains('.') {
        out.truncate(out.trim_end_matches('0').trim_end_matches('.').len());
    }
    if !is_plain {
        write!(out, "e{exponent:+03}").unwrap();
    }
}

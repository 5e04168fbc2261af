//! The shapes of dates and timestamps that Doris and every version of arrow-cast read alike.
//! In a shape, each digit is `0`.

/// arrow-cast moves a date by the offset after it, and Doris does not.
pub(super) fn is_date(shape: &[u8]) -> bool {
    matches!(shape, b"00000000" | b"0000-0-0" | b"0000-0-00" | b"0000-00-0")
        || matches!(zone(shape), Some(b"" | b"Z"))
}

pub(super) fn is_timestamp(shape: &[u8]) -> bool {
    matches!(zone(shape), Some(b"" | b"Z" | b"+00:00" | b"-00:00" | b"+00" | b"-00"))
}

/// What follows the date and time of RFC 3339.
fn zone(shape: &[u8]) -> Option<&[u8]> {
    let rest = match shape.strip_prefix(b"0000-00-00")? {
        [] => return Some(&[]),
        [b'T' | b' ', clock @ ..] => clock.strip_prefix(b"00:00:00")?,
        _ => return None,
    };
    let Some(fraction) = rest.strip_prefix(b".") else { return Some(rest) };
    let digits = fraction.iter().take_while(|byte| **byte == b'0').count();
    (1..=9).contains(&digits).then(|| &fraction[digits..])
}

//! Numbers: their separators, the format models for their signs and units, and the type that holds them.

use castiron::SqlType;
use castiron::internal::{Key, Keys};

use crate::words::trimmed;

/// What may separate digits. Only the first two may be a decimal separator.
const MARKS: [char; 7] = ['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];
const CURRENCIES: &str = "€£¥₹₩₽₺₪฿₫₴₦₱";
/// The model of a number of any length, with or without groups.
const DIGITS: &str = "BTM9(ALL,3)";
const MOST_ALTERNATIVES: usize = 5;

/// How the texts of a column are written, as far as a cast does not tell.
#[derive(Default)]
pub(crate) struct Digits {
    /// A bit for each of [`MARKS`].
    marks: u8,
    /// Those that follow a first digit of zero, and so separate no groups.
    marks_after_zero: u8,
    /// For each decimal separator: the most digits before it or without it, and after it.
    whole: [usize; 2],
    fraction: [usize; 2],
    most_digits: usize,
    /// Whether one has more digits than a DOUBLE prints.
    is_too_precise: bool,
    has_exponent: bool,
    has_leading_zero: bool,
    has_plus: bool,
    has_minus: bool,
    texts: usize,
    in_parentheses: usize,
}

fn bit(mark: char) -> u8 {
    MARKS.iter().position(|known| *known == mark).map_or(0, |index| 1 << index)
}

/// Whether the nearest double gives back these digits.
fn is_printed_double(number: &str, significant: &str) -> bool {
    let Ok(double) = number.replace(',', ".").parse::<f64>() else { return false };
    let printed = [format!("{double:e}"), format!("{double:.0$e}", significant.len().min(40) - 1)];
    let has_digits = |text: &String| {
        let mantissa = text.split('e').next().unwrap_or_default().replace('.', "");
        mantissa.trim_end_matches('0') == significant.trim_end_matches('0')
    };
    printed.iter().any(has_digits)
}

impl Digits {
    #[inline]
    pub fn add(&mut self, text: &str) {
        let mut digits = 0;
        let mut before = [None; 2];
        let mut is_unusual = false;
        for byte in text.bytes() {
            match byte {
                b'0'..=b'9' => digits += 1,
                b'.' => before[0] = Some(digits),
                b',' => before[1] = Some(digits),
                b'-' => self.has_minus = true,
                b'e' | b'E' if digits > 0 => {
                    (self.has_exponent, is_unusual) = (true, true);
                    break;
                }
                _ => is_unusual = true,
            }
        }
        if digits == 0 {
            return;
        }
        self.texts += 1;
        self.most_digits = self.most_digits.max(digits);
        for (index, before) in before.into_iter().enumerate() {
            self.marks |= u8::from(before.is_some()) << index;
            self.whole[index] = self.whole[index].max(before.unwrap_or(digits));
            self.fraction[index] = self.fraction[index].max(digits - before.unwrap_or(digits));
        }
        if is_unusual
            || digits > 17
            || !matches!(text.as_bytes(), [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..])
        {
            self.look_closer(text, digits);
        }
    }

    fn look_closer(&mut self, text: &str, digits: usize) {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let (before, number) = text.split_at(text.find(is_digit).unwrap_or(0));
        let number = number.trim_end_matches(|letter| !is_digit(letter));
        self.has_plus |= before.contains('+');
        self.in_parentheses += usize::from(before.contains('('));
        if !number.is_ascii() || number.bytes().any(|byte| matches!(byte, b' ' | b'\'')) {
            number.chars().for_each(|letter| self.marks |= bit(letter));
        }
        if let Some(next) = number.strip_prefix('0').and_then(|rest| rest.chars().next())
            && !before.ends_with(['.', ','])
        {
            self.has_leading_zero |= is_digit(next);
            self.marks_after_zero |= bit(next);
        }
        if digits > 15 && !self.is_too_precise {
            let is_of_mantissa = |letter: &char| !matches!(letter, 'e' | 'E');
            let mantissa = number.chars().take_while(is_of_mantissa).filter(char::is_ascii_digit);
            let significant: String = mantissa.skip_while(|digit| *digit == '0').collect();
            self.is_too_precise = if number.contains(['e', 'E']) && significant.len() > 15 {
                !is_printed_double(number, &significant)
            } else {
                significant.len() > 17
            };
        }
    }

    /// Each way in which the marks so far can be separators, the likeliest first.
    pub fn separators(&self) -> Vec<Separators> {
        let marks: Vec<_> = MARKS.into_iter().filter(|mark| self.marks & bit(*mark) != 0).collect();
        let mut all = Vec::new();
        for decimal in ['.', ','] {
            match marks.iter().filter(|mark| **mark != decimal).collect::<Vec<_>>()[..] {
                [] => all.push(Separators { decimal, group: None }),
                [&group] if self.marks_after_zero & bit(group) == 0 => {
                    all.push(Separators { decimal, group: Some(group) })
                }
                _ => {}
            }
        }
        all
    }

    /// Whether a point or a comma was seen. If not, both decimal separators read the same.
    pub fn has_point_or_comma(&self) -> bool {
        self.marks & 0b11 != 0
    }

    /// The type that holds every value. It leaves room, since tomorrow's may be larger.
    pub fn sql_type(&self, keys: &Keys, is_float: bool, is_wide: bool) -> Option<SqlType> {
        let index = usize::from(decimal_separator(keys) == ',');
        let shift = if has_percent(keys) { 2 } else { 0 };
        let (whole, scale) = (self.whole[index], self.fraction[index] + shift);
        if is_float || self.has_exponent || whole + scale > 38 {
            return (whole <= 15 && !self.is_too_precise).then_some(SqlType::Double);
        }
        let is_whole = scale == 0 && self.marks & (1 << index) == 0;
        Some(match whole + scale {
            ..=19 if is_whole && !is_wide => SqlType::BigInt,
            ..=15 => SqlType::Decimal { precision: 18, scale: scale as u8 },
            _ => SqlType::Decimal { precision: 38, scale: scale as u8 },
        })
    }

    /// Why texts that read as numbers may be something else.
    pub fn doubt(&self, keys: &Keys) -> Option<&'static str> {
        let is_bare = !self.has_point_or_comma()
            && keys.get(Key::NumberFormat).iter().all(|model| unit(model).is_none());
        if self.has_leading_zero {
            Some("some values have leading zeros, as codes do")
        } else if is_bare && self.has_plus && !self.has_minus && self.most_digits >= 7 {
            Some("its values may be telephone numbers")
        } else if is_bare && self.marks & bit(' ') != 0 {
            Some("its values may be codes with spaces in them")
        } else if is_bare && self.in_parentheses == self.texts {
            Some("all its values are in parentheses, which may be no minus")
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Separators {
    pub decimal: char,
    pub group: Option<char>,
}

impl Separators {
    /// Sets only the keys that differ from the defaults.
    pub fn set_in(self, keys: &mut Keys) {
        keys.remove(Key::DecimalSeparator);
        keys.remove(Key::GroupSeparator);
        if self.decimal != '.' {
            keys.set(Key::DecimalSeparator, [self.decimal]);
        }
        if let Some(group) = self.group {
            keys.set(Key::GroupSeparator, [group]);
        }
    }
}

pub(crate) fn decimal_separator(keys: &Keys) -> char {
    keys.get(Key::DecimalSeparator).concat().parse().unwrap_or('.')
}

fn has_percent(keys: &Keys) -> bool {
    keys.get(Key::NumberFormat).iter().any(|model| model.contains('%'))
}

fn unit(model: &str) -> Option<char> {
    model.chars().find(|letter| matches!(letter, '$' | '%') || CURRENCIES.contains(*letter))
}

/// The keys with one more alternative in their model, which reads what stands around this value's
/// digits. `has_plain_values` says that the keys have read other values.
pub(crate) fn with_model(keys: &Keys, value: &str, has_plain_values: bool) -> Option<Keys> {
    let new = model_for(trimmed(value))?;
    let mut alternatives: Vec<_> = match keys.get(Key::NumberFormat) {
        [model] => model.split('|').collect(),
        _ => Vec::from_iter(has_plain_values.then_some("AUTO")),
    };
    // 5 beside $5 is the same amount. Beside 5% it may be anything, and €5 is another.
    let fits = |old: &&str| match (unit(old), unit(&new)) {
        (Some('%'), None) | (None, Some('%')) => false,
        (Some(old), Some(new)) => old == new,
        _ => true,
    };
    if !alternatives.iter().all(fits)
        || alternatives.contains(&&*new)
        || alternatives.len() >= MOST_ALTERNATIVES
    {
        return None;
    }
    alternatives.retain(|old| new.strip_suffix("PR") != Some(old));
    alternatives.push(&new);
    Some(keys.clone().with(Key::NumberFormat, [alternatives.join("|")]))
}

fn model_for(value: &str) -> Option<String> {
    let is_of_number = |letter: char| letter.is_ascii_digit() || matches!(letter, '.' | ',');
    let (before, rest) = value.split_at(value.find(is_of_number)?);
    let after = &rest[rest.rfind(is_of_number)? + 1..];
    let is_sign = |letter: char| matches!(letter, '-' | '+' | '\u{2212}');
    // A model takes a sign by itself just before `$`, or else just before the digits.
    let before = match before.split_once('$') {
        Some((first, second)) => {
            format!("{}${second}", first.strip_suffix(is_sign).unwrap_or(first))
        }
        None => before.strip_suffix(is_sign).unwrap_or(before).to_owned(),
    };
    let elements = |text: &str| {
        let mut model = String::new();
        for letter in text.chars().filter(|letter| !matches!(letter, '(' | ')')) {
            match letter {
                '$' | '%' => model.push(letter),
                ' ' if model.ends_with('_') => {}
                ' ' => model.push('_'),
                '\u{a0}' | '\u{202f}' => model.extend(['"', letter, '"']),
                _ if is_sign(letter) => model.push_str("MI"),
                _ if CURRENCIES.contains(letter) => model.extend(['"', letter, '"']),
                _ => return None,
            }
        }
        // Two quotes in a row would stand for one.
        Some(model.replace("\"\"", ""))
    };
    let parentheses = if before.contains('(') { "PR" } else { "" };
    Some(format!("{}{DIGITS}{}{parentheses}", elements(&before)?, elements(after)?))
}

//! Matches a text against a format model: the scalar rule.

use std::fmt::Write;

use ethnum::U256;

use super::NumberFormat;
use super::model::{Element, Item, Minimal, Model, Sign};
use crate::Cause;
use crate::ascii::{is_space, split_digits, split_sign, trim};

/// What a matching text said.
#[derive(Default)]
pub(super) struct Reading {
    pub negative: bool,
    has_sign: bool,
    whole: String,
    decimals: String,
    /// With its sign, as it was written.
    exponent: String,
    percent: bool,
    hexadecimal: bool,
}

impl Reading {
    fn has_digits(&self) -> bool {
        !self.whole.is_empty() || !self.decimals.is_empty()
    }

    /// Appends the number as plain text, with its digits in the order in which they were read.
    pub fn write(&self, out: &mut String) -> Result<(), Cause> {
        out.push_str(if self.negative { "-" } else { "" });
        if self.hexadecimal {
            _ = write!(
                out,
                "{}",
                U256::from_str_radix(&self.whole, 16).map_err(|_| Cause::Overflow)?
            );
        } else {
            out.extend([
                self.whole.as_str(),
                if self.decimals.is_empty() { "" } else { "." },
                &self.decimals,
            ]);
        }
        match (self.percent, self.exponent.as_str()) {
            (false, "") => {}
            (true, "") => out.push_str("e-2"),
            // An exponent too long to parse is too large for two places to matter.
            (true, exponent) if let Ok(small) = exponent.parse::<i32>() => {
                _ = write!(out, "e{}", i64::from(small) - 2)
            }
            (_, exponent) => out.extend(["e", exponent]),
        }
        Ok(())
    }
}

/// With `?`, gives up the match unless the condition holds.
fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

/// U+2212, which typeset tables have in place of a hyphen.
const MINUS: &str = "\u{2212}";

pub(super) fn read(format: &NumberFormat, model: &Model, text: &[u8]) -> Option<Reading> {
    let as_written = read_as_written(format, model, text);
    if as_written.is_some() || !model.parentheses {
        return as_written;
    }
    // A currency may stand inside them or outside.
    let open = text.iter().position(|&byte| byte == b'(')?;
    let close = text.iter().rposition(|&byte| byte == b')')?;
    let (before, inside, after) = (&text[..open], text.get(open + 1..close)?, &text[close + 1..]);
    require(!before.iter().chain(after).any(u8::is_ascii_digit))?;
    let reading = read_as_written(format, model, &[before, inside, after].concat())?;
    (!reading.has_sign).then_some(Reading { negative: true, ..reading })
}

/// Digits are counted from the point, so each count of absent leading digits is tried in turn.
fn read_as_written(format: &NumberFormat, model: &Model, text: &[u8]) -> Option<Reading> {
    let start =
        if model.exact_start { 0 } else { text.iter().take_while(|&&byte| is_space(byte)).count() };
    (0..=model.most_absent).rev().find_map(|absent| {
        let mut matcher = Matcher::new(format, text, start);
        matcher.reading.hexadecimal = model.hexadecimal;
        matcher.model(model, absent)?;
        let rest = matcher.rest();
        (rest.is_empty() || (!model.exact_end && trim(rest).is_empty())).then_some(matcher.reading)
    })
}

/// A plain number, but for its separators.
pub(super) fn read_separated(format: &NumberFormat, text: &[u8]) -> Option<Reading> {
    let (negative, unsigned) = match trim(text).strip_prefix(MINUS.as_bytes()) {
        Some(unsigned) => (true, unsigned),
        None => split_sign(trim(text)),
    };
    let mut matcher = Matcher::new(format, unsigned, 0);
    matcher.reading.negative = negative;
    matcher.minimal(Minimal { exponent: None, most_decimals: usize::MAX, group: Some(3) }, true)?;
    // `0.125` is an eighth in another notation, and never 125.
    let has_group_of_zero = matcher.reading.whole.starts_with('0')
        && matcher.reading.whole.len() > split_digits(unsigned).0.len();
    (matcher.rest().is_empty() && !has_group_of_zero).then_some(matcher.reading)
}

struct Matcher<'a> {
    format: &'a NumberFormat,
    text: &'a [u8],
    offset: usize,
    /// In lax mode, how many spaces may come next: the padding that printing could have put here.
    slack: usize,
    reading: Reading,
}

/// Where a match stands among a model's digit positions.
struct Positions {
    absent: usize,
    /// Digit positions passed, on the current side of the point.
    passed: usize,
    after_point: bool,
    decimals_ended: bool,
    /// Whether the spaces for absent digits came earlier, ahead of a sign or `$`.
    padded: bool,
}

impl<'a> Matcher<'a> {
    fn new(format: &'a NumberFormat, text: &'a [u8], offset: usize) -> Self {
        Self { format, text, offset, slack: 0, reading: Reading::default() }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.offset..]
    }

    fn spaces_ahead(&self, most: usize) -> usize {
        self.rest().iter().take(most).take_while(|&&byte| byte == b' ').count()
    }

    /// Consumes the slack and then as many bytes as `length` asks for, or nothing at all.
    fn take(&mut self, length: impl Fn(&[u8]) -> Option<usize>) -> Option<&'a [u8]> {
        let start = self.offset + self.spaces_ahead(self.slack);
        let taken = &self.text[start..][..length(&self.text[start..])?];
        self.offset = start + taken.len();
        self.slack = 0;
        Some(taken)
    }

    fn eat(&mut self, word: &str) -> bool {
        self.take(|rest| {
            rest.get(..word.len())
                .filter(|start| start.eq_ignore_ascii_case(word.as_bytes()))
                .map(<[u8]>::len)
        })
        .is_some()
    }

    fn digits(&mut self) -> &'a str {
        self.take(|rest| Some(split_digits(rest).0.len()))
            .and_then(|digits| std::str::from_utf8(digits).ok())
            .unwrap_or_default()
    }

    /// A group separator, which only ever stands between digits.
    fn comma(&mut self) -> bool {
        let Some(comma) = &self.format.comma else { return false };
        let before_digit = |rest: &[u8]| {
            rest.strip_prefix(comma.as_bytes())?.first()?.is_ascii_digit().then_some(comma.len())
        };
        self.slack == 0 && self.take(before_digit).is_some()
    }

    /// Columns that printing fills with spaces.
    fn padding(&mut self, item: Item, columns: usize) -> Option<()> {
        if !item.exact {
            self.slack = self.slack.saturating_add(columns);
        } else if item.fill {
            require(self.spaces_ahead(columns) == columns)?;
            self.offset += columns;
        }
        Some(())
    }

    fn model(&mut self, model: &Model, absent: usize) -> Option<()> {
        let mut at = Positions {
            absent,
            passed: 0,
            after_point: false,
            decimals_ended: false,
            padded: false,
        };
        for (index, &item) in model.items.iter().enumerate() {
            let leading = at.passed == 0 && !at.after_point && !self.reading.has_digits();
            if leading
                && !at.padded
                && matches!(
                    item.element,
                    Element::Sign(Sign::Always | Sign::Implied) | Element::Dollar
                )
            {
                // These float: they are printed next to the first digit.
                self.padding(item, absent_columns(&model.items[index..], absent))?;
                at.padded = true;
            }
            match item.element {
                Element::Digit(kind) => self.digit(item, kind, model, &mut at)?,
                Element::Comma if at.after_point && at.decimals_ended => self.padding(item, 1)?,
                Element::Comma if !at.after_point && at.passed <= absent => {
                    self.padding(item, usize::from(!at.padded))?
                }
                Element::Comma => {
                    if !self.comma() && item.exact {
                        // Only the end of the fraction excuses it.
                        require(at.after_point)?;
                        at.decimals_ended = true;
                        self.padding(item, 1)?;
                    }
                }
                Element::Point => {
                    let is_written = self.eat(&self.format.point);
                    require(is_written || !item.exact)?;
                    at.after_point = true;
                    at.passed = 0;
                    at.decimals_ended = !is_written;
                }
                Element::Sign(sign) => self.sign(item, sign, leading)?,
                Element::Dollar => {
                    require(self.eat("$"))?;
                    self.slack = if leading && !item.exact { usize::MAX } else { 0 };
                }
                Element::Percent => {
                    require(self.eat("%"))?;
                    self.reading.percent = true;
                }
                Element::Blank => {}
                Element::Exponent(width) => {
                    let (is_signed, digits) = self.exponent()?;
                    if item.exact && width > 2 {
                        require(is_signed && digits == width - 2)?;
                    } else {
                        require(digits <= 3)?;
                    }
                }
                Element::Minimal(minimal) => self.minimal(minimal, model.has(Element::Blank))?,
                Element::Spaces => self.slack = usize::MAX,
                Element::Literal(' ') if !item.exact => {
                    self.offset += self.spaces_ahead(usize::MAX);
                    require(self.text[..self.offset].ends_with(b" "))?;
                }
                Element::Literal(character) => {
                    require(self.eat(character.encode_utf8(&mut [0; 4])))?
                }
            }
            if item.element == Element::Spaces
                && model
                    .items
                    .get(index + 1)
                    .is_none_or(|next| next.element != Element::Literal(' '))
            {
                self.offset += self.spaces_ahead(usize::MAX);
                self.slack = 0;
            }
        }
        require(self.reading.has_digits())
    }

    fn digit(&mut self, item: Item, kind: char, model: &Model, at: &mut Positions) -> Option<()> {
        let position = at.passed;
        at.passed += 1;
        if !at.after_point && position < at.absent {
            return self.padding(item, usize::from(!at.padded));
        }
        let is_digit = |byte: &u8| {
            if model.hexadecimal { byte.is_ascii_hexdigit() } else { byte.is_ascii_digit() }
        };
        let digit = if at.decimals_ended {
            None
        } else {
            self.take(|rest| rest.first().filter(|byte| is_digit(byte)).map(|_| 1))
        };
        match digit.map(|digit| char::from(digit[0])) {
            Some(digit) if at.after_point => self.reading.decimals.push(digit),
            // Printing would have left this position blank.
            Some('0')
                if item.exact
                    && kind != '0'
                    && position == at.absent
                    && position < model.most_absent =>
            {
                return None;
            }
            Some(digit) => self.reading.whole.push(digit),
            None if at.after_point && position >= model.least_decimals => {
                at.decimals_ended = true;
                self.padding(item, 1)?;
            }
            None => return None,
        }
        Some(())
    }

    fn sign(&mut self, item: Item, sign: Sign, leading: bool) -> Option<()> {
        if !item.exact && sign == Sign::Implied {
            self.slack = self.slack.saturating_add(1);
        }
        self.reading.negative = self.eat("-") || self.eat(MINUS);
        if self.reading.negative || (!(item.exact && sign == Sign::Minus) && self.eat("+")) {
            self.reading.has_sign = true;
            self.slack = if leading && !item.exact { usize::MAX } else { 0 };
            return Some(());
        }
        match sign {
            Sign::Always => None,
            Sign::Implied if !item.exact => Some(()),
            _ => self.padding(item, 1),
        }
    }

    /// Returns whether it has a sign, and how many digits.
    fn exponent(&mut self) -> Option<(bool, usize)> {
        require(self.eat("E"))?;
        let sign = ["-", "+"].into_iter().find(|sign| self.eat(sign));
        let digits = self.digits();
        self.reading.exponent = [sign.unwrap_or_default(), digits].concat();
        (!digits.is_empty()).then_some((sign.is_some(), digits.len()))
    }

    fn minimal(&mut self, minimal: Minimal, whole_may_be_empty: bool) -> Option<()> {
        let first = self.digits();
        self.reading.whole.push_str(first);
        if let Some(size) = minimal.group.filter(|&size| (1..=size).contains(&first.len())) {
            while self.comma() {
                let group = Some(self.digits()).filter(|group| group.len() == size)?;
                self.reading.whole.push_str(group);
            }
        }
        let decimals = if self.eat(&self.format.point) { self.digits() } else { "" };
        self.reading.decimals.push_str(decimals);
        let has_exponent = minimal.exponent != Some(false)
            && self.rest().first().is_some_and(|letter| letter.eq_ignore_ascii_case(&b'E'));
        if has_exponent || minimal.exponent == Some(true) {
            self.exponent()?;
        }
        require(decimals.len() <= minimal.most_decimals)?;
        require(!first.is_empty() || (whole_may_be_empty && !decimals.is_empty()))
    }
}

/// The columns of the first `absent` digit positions, and of the commas that follow them.
fn absent_columns(items: &[Item], absent: usize) -> usize {
    let mut digits = 0;
    let columns =
        items.iter().filter(|item| matches!(item.element, Element::Digit(_) | Element::Comma));
    columns
        .take_while(|item| {
            digits += usize::from(item.element != Element::Comma);
            digits <= absent
        })
        .count()
}

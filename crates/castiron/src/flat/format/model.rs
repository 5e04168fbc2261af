//! Compiles Snowflake's numeric format models.

use std::mem::discriminant;

use crate::Error;

/// Matching a row takes time in the square of this.
const LONGEST_MODEL: usize = 256;

pub(super) enum Alternative {
    /// Plain numbers.
    Auto,
    /// Plain numbers, but with the separators of the options.
    Separated,
    Model(Model),
}

impl Alternative {
    /// Whether texts that differ only in their digits all match in the same way.
    pub fn depends_on_shape_alone(&self) -> bool {
        let Self::Model(model) = self else { return true };
        let looks_at_digits =
            |item: &Item| item.exact || matches!(item.element, Element::Literal('0'..='9'));
        let may_have_exponent = |item: &Item| match item.element {
            Element::Minimal(minimal) => minimal.exponent != Some(false),
            element => matches!(element, Element::Exponent(_)),
        };
        let moves_exponent =
            model.has(Element::Percent) && model.items.iter().any(may_have_exponent);
        !(model.hexadecimal || moves_exponent || model.items.iter().any(looks_at_digits))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Element {
    /// `0`, `9` or `X`.
    Digit(char),
    Point,
    Comma,
    Sign(Sign),
    Dollar,
    Percent,
    /// `B`.
    Blank,
    /// With the count of its letters.
    Exponent(usize),
    Minimal(Minimal),
    /// `_`.
    Spaces,
    Literal(char),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    /// `S`.
    Always,
    /// `MI`.
    Minus,
    /// That of a model with neither.
    Implied,
}

/// `TM`, `TM9` or `TME`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Minimal {
    /// Whether an exponent is required or ruled out. `None` allows both.
    pub exponent: Option<bool>,
    pub most_decimals: usize,
    pub group: Option<usize>,
}

/// An element, and the modes in force at its position.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub element: Element,
    pub exact: bool,
    pub fill: bool,
}

#[derive(Default)]
pub(super) struct Model {
    pub items: Vec<Item>,
    pub hexadecimal: bool,
    /// `PR`: parentheses around the number are a minus.
    pub parentheses: bool,
    pub exact_start: bool,
    pub exact_end: bool,
    /// How many of the digit positions before the point may be absent.
    pub most_absent: usize,
    /// Digit positions after the point that must be there.
    pub least_decimals: usize,
}

impl Model {
    /// Whether there is an element of this kind, whatever its parameters.
    pub fn has(&self, kind: Element) -> bool {
        self.items.iter().any(|item| discriminant(&item.element) == discriminant(&kind))
    }

    pub fn is_minimal(&self) -> bool {
        self.items.iter().any(|item| matches!(item.element, Element::Minimal(_)))
    }

    /// Whether its literal text is a way to write a minus, such as parentheses or `CR`.
    pub fn has_literal_sign(&self) -> bool {
        let is_digit =
            |item: &Item| matches!(item.element, Element::Digit(_) | Element::Minimal(_));
        let literals = |items: Option<&[Item]>| {
            let mut text = String::new();
            for item in items.unwrap_or_default() {
                if let Element::Literal(letter) = item.element {
                    text.push(letter.to_ascii_uppercase());
                }
            }
            text.trim().replace('\u{2212}', "-")
        };
        let before = literals(self.items.split(is_digit).next());
        let after = literals(self.items.rsplit(is_digit).next());
        (before.contains('(') && after.contains(')'))
            || before.starts_with('-')
            || ["-", "CR", "DB", "DR"].iter().any(|sign| after.split(' ').any(|word| word == *sign))
    }

    /// Why an element cannot follow those that are there.
    fn objection(&self, element: Element) -> Option<&'static str> {
        use Element::*;
        let holds = |wanted: Element| self.items.iter().any(|item| item.element == wanted);
        let is_decimal =
            |element: Element| matches!(element, Digit('9') | Point | Comma | Exponent(_));
        let is_positional =
            |element: Element| matches!(element, Digit(_) | Point | Comma | Exponent(_));
        let any = |test: &dyn Fn(Element) -> bool| self.items.iter().any(|item| test(item.element));
        Some(match element {
            Minimal(_) if any(&is_positional) => {
                "digit positions cannot be mixed with TM, TM9 or TME"
            }
            _ if is_positional(element) && self.is_minimal() => {
                "digit positions cannot be mixed with TM, TM9 or TME"
            }
            Digit('X') if any(&is_decimal) => {
                "X cannot be mixed with 9, a point, a comma or an exponent"
            }
            _ if is_decimal(element) && holds(Digit('X')) => {
                "X cannot be mixed with 9, a point, a comma or an exponent"
            }
            Digit(_) | Point if self.has(Exponent(0)) => {
                "a digit position cannot follow the exponent"
            }
            Digit(_) | Comma | Literal(_) | Spaces => return None,
            _ if self.has(element) => "an element of this kind is there already",
            _ => return None,
        })
    }

    fn finish(mut self) -> Result<Self, &'static str> {
        let digits = |items: &[Item]| -> Vec<char> {
            items
                .iter()
                .filter_map(|item| {
                    if let Element::Digit(digit) = item.element { Some(digit) } else { None }
                })
                .collect()
        };
        let point = self
            .items
            .iter()
            .position(|item| item.element == Element::Point)
            .unwrap_or(self.items.len());
        let whole = digits(&self.items[..point]);
        let decimals = digits(&self.items[point..]);
        if whole.is_empty() && decimals.is_empty() && !self.is_minimal() {
            return Err("there is no digit element: 0, 9, X, TM, TM9 or TME");
        }
        let may_be_empty = self.has(Element::Blank);
        self.hexadecimal = whole.contains(&'X');
        self.most_absent = whole
            .iter()
            .position(|&digit| digit == '0')
            .unwrap_or(whole.len().saturating_sub(usize::from(!may_be_empty)));
        self.least_decimals =
            decimals.iter().rposition(|&digit| digit == '0').map_or(0, |last| last + 1);
        if !self.has(Element::Sign(Sign::Implied)) {
            let starts_number = |item: &Item| {
                matches!(
                    item.element,
                    Element::Dollar | Element::Digit(_) | Element::Point | Element::Minimal(_)
                )
            };
            let position = self.items.iter().position(starts_number).unwrap_or(0);
            let fill = self.items[position].fill && !self.is_minimal();
            self.items.insert(
                position,
                Item { element: Element::Sign(Sign::Implied), fill, ..self.items[position] },
            );
        }
        Ok(self)
    }
}

pub(super) fn compile(model: &str) -> Result<Vec<Alternative>, Error> {
    let mut compiler = Compiler { rest: model, element_start: model };
    compiler.alternatives().map_err(|reason| Error::InvalidFormat {
        model: model.to_owned(),
        position: model[..model.len() - compiler.element_start.len()].chars().count() + 1,
        reason,
    })
}

struct Compiler<'a> {
    rest: &'a str,
    /// The rest as it was before the element in hand, for the position of a mistake.
    element_start: &'a str,
}

impl Compiler<'_> {
    fn eat(&mut self, word: &str) -> bool {
        let found =
            self.rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.rest = &self.rest[if found { word.len() } else { 0 }..];
        found
    }

    fn at_alternative_end(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with('|')
    }

    fn alternatives(&mut self) -> Result<Vec<Alternative>, &'static str> {
        if let Some((beyond, _)) = self.rest.char_indices().nth(LONGEST_MODEL) {
            self.element_start = &self.rest[beyond..];
            return Err("a format has at most 256 characters");
        }
        let mut alternatives = vec![self.alternative()?];
        while self.eat("|") && !self.rest.is_empty() {
            alternatives.push(self.alternative()?);
        }
        Ok(alternatives)
    }

    fn alternative(&mut self) -> Result<Alternative, &'static str> {
        const AUTO_STANDS_ALONE: &str = "AUTO cannot be joined to other elements";
        let start = self.rest;
        self.element_start = start;
        if self.eat("AUTO") {
            self.element_start = self.rest;
            return if self.at_alternative_end() {
                Ok(Alternative::Auto)
            } else {
                Err(AUTO_STANDS_ALONE)
            };
        }
        let mut model = Model::default();
        let mut exact = false;
        let mut fill = true;
        while !self.at_alternative_end() {
            self.element_start = self.rest;
            if self.eat("FX") {
                exact = !exact;
            } else if self.eat("FM") {
                fill = !fill;
            } else if self.eat("AUTO") {
                return Err(AUTO_STANDS_ALONE);
            } else if self.eat("PR") {
                if !self.at_alternative_end() || model.has(Element::Sign(Sign::Implied)) {
                    return Err("PR comes last, and cannot be mixed with S or MI");
                }
                model.parentheses = true;
            } else {
                let after_digit =
                    matches!(model.items.last(), Some(Item { element: Element::Digit(_), .. }));
                for element in self.elements(after_digit)? {
                    model.objection(element).map_or(Ok(()), Err)?;
                    model.items.push(Item { element, exact, fill });
                }
            }
        }
        self.element_start = start;
        model.exact_start = model.items.first().is_some_and(|item| item.exact);
        model.exact_end = exact;
        model.finish().map(Alternative::Model)
    }

    /// The next element, or the characters of a quoted text.
    fn elements(&mut self, after_digit: bool) -> Result<Vec<Element>, &'static str> {
        if self.eat("\"") {
            return self.quoted();
        }
        if self.eat("TM") {
            return Ok(vec![Element::Minimal(self.minimal()?)]);
        }
        if self.eat("MI") {
            return Ok(vec![Element::Sign(Sign::Minus)]);
        }
        let letters = self
            .rest
            .bytes()
            .take(7)
            .take_while(|letter| letter.eq_ignore_ascii_case(&b'E'))
            .count();
        let first = self.rest.chars().next().unwrap_or_default().to_ascii_uppercase();
        let element = match first {
            'E' if letters >= 2 => Element::Exponent(letters),
            '0' | '9' | 'X' => Element::Digit(first),
            'D' => Element::Point,
            'G' => Element::Comma,
            '.' if after_digit => Element::Point,
            ',' if after_digit => Element::Comma,
            'S' => Element::Sign(Sign::Always),
            '$' => Element::Dollar,
            '%' => Element::Percent,
            'B' => Element::Blank,
            '_' => Element::Spaces,
            '.' | ',' | ';' | ':' | '-' | '=' | '/' | '(' | ')' | ' ' => Element::Literal(first),
            _ => return Err("this is no element; put literal text in double quotes"),
        };
        self.rest = &self.rest[letters.max(1)..];
        Ok(vec![element])
    }

    fn quoted(&mut self) -> Result<Vec<Element>, &'static str> {
        let mut text = String::new();
        loop {
            let piece;
            (piece, self.rest) = self.rest.split_once('"').ok_or("the quote is not closed")?;
            text.push_str(piece);
            if !self.eat("\"") {
                return Ok(text.chars().map(Element::Literal).collect());
            }
            text.push('"');
        }
    }

    fn minimal(&mut self) -> Result<Minimal, &'static str> {
        const MALFORMED: &str = "write TM9(n) or TM9(n,g), without spaces, where n is a count or ALL and g a group size";
        let exponent = if self.eat("9") { Some(false) } else { self.eat("E").then_some(true) };
        let mut minimal = Minimal { exponent, most_decimals: usize::MAX, group: None };
        if exponent == Some(false) && self.eat("(") {
            let inside;
            (inside, self.rest) = self.rest.split_once(')').ok_or(MALFORMED)?;
            let count = |digits: &str| match digits.parse::<usize>() {
                Ok(count) if !digits.starts_with('+') => Ok(count),
                _ => Err(MALFORMED),
            };
            let (decimals, group) = inside
                .split_once(',')
                .map_or((inside, None), |(decimals, group)| (decimals, Some(group)));
            minimal.most_decimals =
                if decimals.eq_ignore_ascii_case("ALL") { usize::MAX } else { count(decimals)? };
            minimal.group = group.map(count).transpose()?.filter(|&size| size > 0);
        }
        Ok(minimal)
    }
}

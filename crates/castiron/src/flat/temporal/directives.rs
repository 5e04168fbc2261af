//! What a date format asks for, as far as its directives tell.

/// The fields that no format may give twice, with the directives that give each.
const FIELDS: [(&str, &str); 8] = [
    ("year", "YyCs"),
    ("month", "mbBhjs"),
    ("day", "dejs"),
    ("hour", "HkIls"),
    ("minute", "Ms"),
    ("second", "Ss"),
    ("fraction", "fN"),
    ("offset", "z"),
];

#[derive(Clone, Copy, PartialEq)]
enum Item {
    Literal(char),
    /// The letter of a directive.
    Field(char),
}

pub(super) struct Directives {
    items: Vec<Item>,
    /// The digits of each year that stands alone, and of each run of fields without a separator.
    runs: Vec<usize>,
}

fn read(format: &str, items: &mut Vec<Item>) {
    let mut letters = format.chars();
    while let Some(letter) = letters.next() {
        if letter != '%' {
            items.push(Item::Literal(letter));
            continue;
        }
        // Flags, a width and colons come before the letter.
        for letter in letters.by_ref() {
            match letter {
                '_' | '-' | '^' | '#' | ':' | '0'..='9' => continue,
                '.' => {
                    items.push(Item::Literal('.'));
                    continue;
                }
                '%' => items.push(Item::Literal('%')),
                'F' => read("%Y-%m-%d", items),
                'D' => read("%m/%d/%y", items),
                'T' => read("%H:%M:%S", items),
                'R' => read("%H:%M", items),
                _ => items.push(Item::Field(letter)),
            }
            break;
        }
    }
}

/// Zero for what is no digit, and `None` if the count varies.
fn digits_of(item: Item) -> Option<usize> {
    match item {
        Item::Field('Y' | 'G') => Some(4),
        Item::Field('j') => Some(3),
        Item::Field(letter) if "yCgmdeHkIlMSUVW".contains(letter) => Some(2),
        Item::Field('u' | 'w') | Item::Literal('0'..='9') => Some(1),
        Item::Field('f' | 'N' | 's') => None,
        _ => Some(0),
    }
}

/// For a format of digits alone, how many it has: zero if that varies.
pub(crate) fn packed_digits(format: &str) -> Option<usize> {
    let mut items = Vec::new();
    read(format, &mut items);
    if items.iter().any(|item| digits_of(*item) == Some(0)) {
        return None;
    }
    Some(items.into_iter().map(digits_of).sum::<Option<usize>>().unwrap_or(0))
}

impl Directives {
    pub fn new(format: &str) -> Self {
        let mut items = Vec::new();
        read(format, &mut items);
        let mut runs = Vec::new();
        for run in items.split(|item| digits_of(*item) == Some(0)) {
            if run.len() > 1 || run == [Item::Field('Y')] {
                runs.extend(run.iter().map(|item| digits_of(*item)).sum::<Option<usize>>());
            }
        }
        Self { items, runs }
    }

    fn among<'a>(&'a self, wanted: &'a str) -> impl Iterator<Item = char> {
        self.items.iter().filter_map(move |item| match *item {
            Item::Field(letter) if wanted.contains(letter) => Some(letter),
            _ => None,
        })
    }

    fn has(&self, wanted: &str) -> bool {
        self.among(wanted).next().is_some()
    }

    /// Of two directives for one field, the later would win without a word.
    pub fn check(&self) -> Result<(), String> {
        for (field, letters) in FIELDS {
            if let [first, second, ..] = self.among(letters).collect::<Vec<_>>()[..] {
                return Err(format!("%{first} and %{second} both give the {field}"));
            }
        }
        Ok(())
    }

    /// Whether a text that matches has too few digits somewhere, as `130` has for `%H%M`.
    pub fn has_short_field(&self, text: &[u8]) -> bool {
        self.runs.iter().any(|&digits| {
            let found = text.split(|byte| !byte.is_ascii_digit()).filter(|run| run.len() == digits);
            found.count() < self.runs.iter().filter(|&&other| other == digits).count()
        })
    }

    /// Whether it reads no zone, and has UTC in its literal text.
    pub fn has_literal_utc(&self) -> bool {
        let as_text = |item: &Item| if let Item::Literal(letter) = item { *letter } else { '%' };
        let text: String = self.items.iter().map(as_text).collect();
        let has_name = ["UTC", "GMT", "+00"].iter().any(|name| text.contains(name));
        !self.has("zZQs") && (has_name || text.trim_end().ends_with('Z'))
    }

    /// Whether it has AM or PM beside an hour of the 24-hour clock.
    pub fn mixes_clocks(&self) -> bool {
        self.has("Hk") && self.has("pP")
    }
}

//! Edits one level of a JSON text at a time, and leaves the rest of it as it was written.
//!
//! A parser would not do: Python writes `NaN`, `Infinity`, integers of any size and lone surrogates,
//! which it would refuse or change.

use std::borrow::Cow;
use std::fmt;

use serde_json::Value;

/// Splits at each `separator` that is outside strings and brackets.
fn split(text: &str, separator: u8) -> Option<Vec<&str>> {
    let mut pieces = Vec::new();
    let mut start = 0;
    let mut depth = 0usize;
    let mut in_string = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((offset, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.checked_sub(1)?,
            _ if byte == separator && depth == 0 => {
                pieces.push(text[start..offset].trim());
                start = offset + 1;
            }
            _ => {}
        }
    }
    pieces.extend(Some(text[start..].trim()).filter(|last| !last.is_empty()));
    (depth == 0 && !in_string).then_some(pieces)
}

fn inside(text: &str, open: char, close: char) -> Option<Vec<&str>> {
    split(text.trim().strip_prefix(open)?.strip_suffix(close)?, b',')
}

/// The text of a string, if the value is one.
fn string(text: &str) -> Option<String> {
    serde_json::from_str(text).ok()
}

/// The elements of an array of objects.
pub(super) fn objects(text: &str) -> Option<Vec<Object<'_>>> {
    inside(text, '[', ']')?.into_iter().map(Object::parse).collect()
}

pub(super) fn array(objects: &[Object<'_>]) -> String {
    format!("[{}]", objects.iter().map(Object::to_string).collect::<Vec<_>>().join(","))
}

/// The members of an object, with keys and values as JSON text.
pub(super) struct Object<'a>(Vec<(Cow<'a, str>, Cow<'a, str>)>);

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let member = |member| match split(member, b':')?[..] {
            [key, value] => Some((key.into(), value.into())),
            _ => None,
        };
        inside(text, '{', '}')?.into_iter().map(member).collect::<Option<_>>().map(Self)
    }

    fn index_of(&self, key: &str) -> Option<usize> {
        self.0.iter().position(|(written, _)| {
            if written.contains('\\') {
                return string(written).as_deref() == Some(key);
            }
            written.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) == Some(key)
        })
    }

    pub fn keys(&self) -> Vec<String> {
        self.0.iter().filter_map(|(key, _)| string(key)).collect()
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        Some(&self.0[self.index_of(key)?].1)
    }

    pub fn get_string(&self, key: &str) -> Option<String> {
        string(self.get(key)?)
    }

    /// `value` prints as JSON.
    pub fn set(&mut self, key: &str, value: impl fmt::Display) {
        match self.index_of(key) {
            Some(index) => self.0[index].1 = value.to_string().into(),
            None => self.0.push((Value::from(key).to_string().into(), value.to_string().into())),
        }
    }

    pub fn rename(&mut self, key: &str, new: &str) {
        if let Some(index) = self.index_of(key) {
            self.0[index].0 = Value::from(new).to_string().into();
        }
    }

    pub fn remove(&mut self, key: &str) {
        if let Some(index) = self.index_of(key) {
            self.0.remove(index);
        }
    }

    /// Edits the object that is the value of `key`. `None` if there is no such object.
    pub fn edit<R>(&mut self, key: &str, edit: impl FnOnce(&mut Object<'_>) -> R) -> Option<R> {
        let mut inner = Object::parse(self.get(key)?)?;
        let result = edit(&mut inner);
        let edited = inner.to_string();
        self.set(key, edited);
        Some(result)
    }
}

impl fmt::Display for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members: Vec<_> = self.0.iter().map(|(key, value)| format!("{key}:{value}")).collect();
        write!(f, "{{{}}}", members.join(","))
    }
}

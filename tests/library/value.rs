//! A field of a tab-separated row.

use std::cmp::Ordering;

/// Whole numbers in the examples are small, so a float holds them exactly.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Value {
    Number(f64),
    Text(&'static str),
}

pub type Rows = Vec<Vec<Value>>;

impl Value {
    pub fn parse(field: &str) -> Self {
        field.parse().map_or_else(|_| Self::Text(field.to_owned().leak()), Self::Number)
    }

    /// A list, as it is printed.
    pub fn list(elements: &[Self]) -> Self {
        let spell = |element: &Self| match element {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => format!("\"{text}\""),
        };
        Self::Text(format!("[{}]", Vec::from_iter(elements.iter().map(spell)).join(", ")).leak())
    }

    pub fn number(self) -> f64 {
        match self {
            Self::Number(number) => number,
            Self::Text(text) => panic!("`{text}` is not a number"),
        }
    }

    /// The margin is well above what the programs' default tolerances leave.
    pub fn is_close_to(self, other: Self) -> bool {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => (left - right).abs() < 1e-6,
            _ => self == other,
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl Eq for Value {}

#[expect(clippy::derive_ord_xor_partial_ord, reason = "it is the derived order")]
impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).expect("no value is NaN")
    }
}

pub fn parse_rows(text: &str) -> Rows {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split('\t').map(Value::parse).collect()).collect()
}

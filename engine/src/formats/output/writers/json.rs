//! JSON Lines: an object for each row, or an array if the columns' names are not used.

use std::io::{self, Write};

use super::{Table, Writer};
use crate::formats::output::lines::{Lines, push_float};

pub struct JsonLines {
    pub uses_names: bool,
}

impl Writer for JsonLines {
    fn write(&self, table: &Table, out: &mut dyn Write) -> io::Result<()> {
        let names = table.names().filter(|_| self.uses_names);
        let mut lines = match names {
            Some(_) => Lines::new(table, [b"{", b",", b"}\n"]),
            None if table.types.is_empty() => Lines::new(table, [b"", b"", b"[]\n"]),
            None => Lines::new(table, [b"[", b",", b"]\n"]),
        };
        (lines.missing, lines.has_arrays) = (b"null", true);
        for (opening, name) in lines.openings.iter_mut().zip(names.unwrap_or_default()) {
            push_json(name, opening);
            opening.push(b':');
        }
        let float = |number: f64, out: &mut _| match number.is_finite() {
            true => push_float(number, out),
            false => push_json(ryu::Buffer::new().format(number), out),
        };
        lines.write(float, push_json, out)
    }
}

fn push_json(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect("writing a string to memory cannot fail");
}

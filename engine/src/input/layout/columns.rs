//! Which field of a row goes to which column of the relation.

use deltafix_checker::{counted, suggest};

use super::header::{ENDS, same_name};
use super::sample::{Row, cells, commonest};
use super::{Source, Survey};
use crate::input::error::{Finding, Found, show};
use crate::input::options::Pick;
use crate::input::records::Dialect;

impl Survey<'_> {
    /// Also gives the width of a regular row.
    pub(super) fn columns(
        &mut self,
        dialect: Dialect,
        header: Option<&Row>,
        rows: &[Row],
    ) -> Found<(usize, Vec<Source>)> {
        let arity = self.schema.arity();
        let Some(widest) = rows.iter().map(Row::width).max() else {
            return Ok((arity, (0..arity).map(Source::Field).collect()));
        };
        // A delimiter at the end of each row makes no column, unless one is needed.
        let filled = rows.iter().chain(header).map(Row::extent).max().unwrap_or(0);
        let present = widest.min(filled.max(self.schema.required()));
        if let (Some(header), None) = (header, &self.options.select) {
            self.check_order(header, present)?;
            self.check_row_labels(header, rows, present)?;
        }
        let sources = self.sources(present, widest, header).map_err(|lack| match lack.help {
            Some(_) => lack,
            None => Finding { line: Some(rows[0].line), ..lack }.help(format!(
                "the delimiter is taken to be `{}`, and {} sets another; a column that files may \
                 lack needs a default, as in `.decl edge(src, dst, weight = 1)`",
                dialect.delimiter.name(),
                self.schema.option("delimiter=…"),
            )),
        })?;

        let usual = commonest(rows.iter().map(Row::width)).0[0].min(present);
        // With spaces for a delimiter, a name of two words would count twice.
        let named = header.filter(|_| !dialect.delimiter.is_blank()).map(Row::extent);
        let width = named.map_or(usual, |named| named.max(usual)).max(super::reach(&sources));
        self.note_unread(width);
        Ok((width, sources))
    }

    /// For a file with `present` columns, or `widest` with those that are always empty.
    pub(super) fn sources(
        &mut self,
        present: usize,
        widest: usize,
        header: Option<&Row>,
    ) -> Found<Vec<Source>> {
        let (schema, has) = (self.schema, counted(widest, "column"));
        let fields: Vec<usize> = match &self.options.select {
            Some(picks) => picks.iter().map(|pick| find(pick, header)).collect::<Found<_>>()?,
            None => (0..present.min(schema.arity())).collect(),
        };
        if let Some(beyond) = fields.iter().find(|&&field| field >= widest) {
            let number = beyond + 1;
            return Err(Finding::new(format!(
                "the file has {has}, but `select` picks column {number}"
            )));
        }
        if fields.len() < schema.required() {
            let (name, required) = (&schema.name, schema.required());
            return Err(Finding::new(format!("the file has {has}, but `{name}` needs {required}")));
        }
        let defaults = (fields.len()..schema.arity()).map(|_| Source::Default);
        Ok(fields.into_iter().map(Source::Field).chain(defaults).collect())
    }

    pub(super) fn note_unread(&mut self, width: usize) {
        let (name, arity) = (&self.schema.name, self.schema.arity());
        if self.options.select.is_none() && width > arity {
            let (extra, select) =
                (counted(width - arity, "extra column"), self.schema.option("select=…"));
            let message = format!(
                "ignored {extra}: `{name}` takes the first {arity} of {width}; {select} picks others"
            );
            self.notes.push(Finding::new(message));
        }
    }

    /// pandas and R start each row with a label, for which the header has no name.
    fn check_row_labels(&self, header: &Row, rows: &[Row], present: usize) -> Found<()> {
        let is_counted = || cells(rows, 0).zip(1..).all(|(cell, row)| cell.parse() == Ok(row));
        let is_nameless =
            header.cells[0].is_empty() || (header.width() + 1 == present && is_counted());
        if !is_nameless || present <= self.schema.required().max(1) {
            return Ok(());
        }
        let arity = self.schema.arity();
        let without = self.schema.select(1..present.min(arity + 1));
        let with = self.schema.select(0..present.min(arity));
        let message = "the first column has no name in the header, so it may only number the rows";
        Err(Finding::at(header.line, message)
            .help(format!("{without} leaves it out, and {with} reads it")))
    }

    /// Columns are read by position, which must not go against what the header calls them.
    pub(super) fn check_order(&self, header: &Row, present: usize) -> Found<()> {
        let place = |name: &str| header.cells.iter().position(|cell| same_name(cell, name));
        let place_of_end = |names: &[&str; 3]| names.iter().find_map(|name| place(name));
        let arity = self.schema.arity();
        let declared = self.schema.columns.iter().take(present).map(|slot| {
            let name = slot.name.as_deref()?;
            let end = ENDS.iter().find(|names| names.iter().any(|other| same_name(other, name)));
            place(name).or_else(|| place_of_end(end?))
        });
        let mut places: Vec<Option<usize>> = declared.collect();
        if let [Some(from), Some(to)] = ENDS.each_ref().map(place_of_end)
            && places.len() > 1
            && places.iter().all(Option::is_none)
            && from.max(to) >= arity
        {
            places[..2].copy_from_slice(&[Some(from), Some(to)]);
        }
        let misplaced = |(column, place): (usize, &Option<usize>)| {
            place.filter(|&place| place != column).map(|place| (column, place))
        };
        let Some((column, place)) = places.iter().enumerate().find_map(misplaced) else {
            return Ok(());
        };

        let mut others = (0..).filter(|field| !places.contains(&Some(*field)));
        let by_name = places.iter().filter_map(|place| place.or_else(|| others.next()));
        let (by_name, by_position) =
            (self.schema.select(by_name), self.schema.select(0..places.len()));
        let message = format!(
            "the header has {} in place {}, but {} is read from place {}",
            show(&header.cells[place]),
            place + 1,
            self.schema.describe(column),
            column + 1,
        );
        Err(Finding::at(header.line, message)
            .help(format!("{by_name} goes by the names, and {by_position} by position")))
    }
}

fn find(pick: &Pick, header: Option<&Row>) -> Found<usize> {
    let (name, header) = match (pick, header) {
        (Pick::Index(index), _) => return Ok(*index),
        (Pick::Name(name), Some(header)) => (name, header),
        (Pick::Name(name), None) => {
            let message = format!("`select` names {}, but the file has no header", show(name));
            return Err(Finding::new(message).help("give the column's number, from 1"));
        }
    };
    let places = |is_same: fn(&str, &str) -> bool| -> Vec<usize> {
        (0..header.width()).filter(|&place| is_same(&header.cells[place], name)).collect()
    };
    let exact = places(|one, other| one == other);
    match if exact.is_empty() { places(same_name) } else { exact }[..] {
        [place] => Ok(place),
        [] => Err(Finding::at(header.line, format!("the header has no column {}", show(name)))
            .help(suggest(name, header.cells.iter().map(String::as_str)))),
        _ => Err(Finding::at(header.line, format!("the header has {} twice", show(name)))
            .help("give the column's number, from 1")),
    }
}

//! Dates and timestamps, as days and microseconds since 1970.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time, date};

/// The microseconds in a day.
pub const DAY: i64 = 86_400_000_000;
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The moment that a spelling stands for, if its day comes before its month and if after. A
/// spelling that leaves no doubt has the same in both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub day_first: Option<i64>,
    pub month_first: Option<i64>,
    /// Whether it has dots, as in `03.04.2024`, which by custom put the day first.
    pub is_dotted: bool,
}

impl Reading {
    /// The moment, if nothing else is needed to settle it.
    pub fn certain(self) -> Option<i64> {
        match (self.day_first, self.month_first) {
            (Some(one), Some(other)) if one != other && !self.is_dotted => None,
            (one, other) => one.or(other),
        }
    }
}

/// The calendar's view of a moment; `None` outside the years 1 to 9999.
pub fn civil(microseconds: i64) -> Option<DateTime> {
    let moment = EPOCH.checked_add(SignedDuration::from_micros(microseconds)).ok()?;
    (moment.year() >= 1).then_some(moment)
}

/// `2024-03-01`
pub fn spell_date(days: i64) -> String {
    let moment = days.checked_mul(DAY).and_then(civil);
    moment.map_or_else(|| format!("{days} days from 1970"), |moment| moment.date().to_string())
}

/// `2024-03-01 09:30:00`, with a fraction only if it has one.
pub fn spell_timestamp(microseconds: i64) -> String {
    match civil(microseconds) {
        Some(moment) => format!("{} {}", moment.date(), moment.time()),
        None => format!("{microseconds} microseconds from 1970"),
    }
}

/// Reads a date, with or without a time of day and an offset from UTC.
pub fn read(text: &str) -> Option<Reading> {
    let text = text.trim();
    let (day, clock) = match text.find(':') {
        Some(colon) => text.split_at(text[..colon].trim_end_matches(char::is_numeric).len()),
        None => (text, ""),
    };
    let since_midnight = if clock.is_empty() { 0 } else { time_of_day(clock)? };
    let day = if clock.is_empty() { day } else { day.strip_suffix([' ', 'T', 't'])? };
    let mut parts: Vec<&str> = day.split(['-', '/', '.', ',', ' ']).collect();
    parts.retain(|part| !part.is_empty() && named(part, &WEEKDAYS).is_none());
    let at = |year: &str, month: &str, day: &str| {
        let month = named(month, &MONTHS).or_else(|| number(month, 1..=2))?;
        let (year, day) = (number(year, 4..=4)?, number(day, 1..=2)?);
        let start = Date::new(year as i16, month as i8, day as i8).ok()?.at(0, 0, 0, 0);
        let moment = start.duration_since(EPOCH).as_micros() as i64 + since_midnight;
        civil(moment).map(|_| moment)
    };
    let [day_first, month_first] = match parts[..] {
        [all] if all.len() == 8 && all.is_ascii() => [at(&all[..4], &all[4..6], &all[6..]); 2],
        [year, month, day] if number(year, 4..=4).is_some() => [at(year, month, day); 2],
        [day, month, year] | [month, day, year] if named(month, &MONTHS).is_some() => {
            [at(year, month, day); 2]
        }
        [first, second, year] => [at(year, second, first), at(year, first, second)],
        _ => return None,
    };
    day_first.or(month_first)?;
    Some(Reading { day_first, month_first, is_dotted: day.contains('.') })
}

/// The microseconds from midnight in UTC to `9:30`, `09:30:05.25 pm` or `09:30:05+01:00`.
fn time_of_day(text: &str) -> Option<i64> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter));
    let (clock, rest) = text.split_at(end.unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let (mut hour, minute, second) = match Vec::from_iter(clock.split(':'))[..] {
        [hour, minute] if fraction == "0" => (number(hour, 1..=2)?, minute, "00"),
        [hour, minute, second] => (number(hour, 1..=2)?, minute, second),
        _ => return None,
    };
    let rest = rest.trim().to_ascii_lowercase();
    let mut zone = rest.as_str();
    for (half, start) in [("am", 0), ("pm", 12)] {
        if let Some(after) = zone.strip_prefix(half).filter(|_| (1..=12).contains(&hour)) {
            (hour, zone) = (hour % 12 + start, after.trim_start());
        }
    }
    let micros = number(fraction, 1..=9)? * 1_000_000 / 10_i64.pow(fraction.len() as u32);
    let (minute, second) = (number(minute, 2..=2)?, number(second, 2..=2)?);
    Time::new(hour as i8, minute as i8, second as i8, 0).ok()?;
    Some(((hour * 60 + minute - offset(zone)?) * 60 + second) * 1_000_000 + micros)
}

/// The minutes by which a zone is ahead of UTC.
fn offset(zone: &str) -> Option<i64> {
    let zone = ["z", "utc", "gmt"].iter().find_map(|utc| zone.strip_prefix(utc)).unwrap_or(zone);
    let Some(size) = zone.strip_prefix(['+', '-']) else { return zone.is_empty().then_some(0) };
    let (hours, minutes) = size.split_once(':').or_else(|| size.split_at_checked(2))?;
    let minutes = if minutes.is_empty() { 0 } else { number(minutes, 2..=2)? };
    let hours = number(hours, 1..=2).filter(|&hours| hours < 24 && minutes < 60)?;
    Some((hours * 60 + minutes) * if zone.starts_with('-') { -1 } else { 1 })
}

fn number(digits: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<i64> {
    let is_plain = lengths.contains(&digits.len()) && digits.bytes().all(|d| d.is_ascii_digit());
    is_plain.then(|| digits.parse().ok())?
}

/// The position, from 1, of the name that starts with these three letters or more.
fn named(word: &str, names: &[&str]) -> Option<i64> {
    let is_it = |name: &&str| name.get(..word.len()).is_some_and(|a| a.eq_ignore_ascii_case(word));
    (word.len() >= 3).then(|| names.iter().position(is_it))?.map(|at| at as i64 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> Option<String> {
        read(text)?.certain().map(spell_timestamp)
    }

    #[test]
    fn the_usual_spellings_of_a_day_are_read() {
        let texts = "2024-03-01;2024/3/1;20240301;01.03.2024;1 Mar 2024;March 1, 2024;01-MAR-2024";
        for text in texts.split(';').chain(["Fri, 01 Mar 2024 00:00:00 GMT"]) {
            assert_eq!(shown(text).as_deref(), Some("2024-03-01 00:00:00"), "{text}");
        }
    }

    #[test]
    fn a_time_of_day_is_moved_to_utc() {
        let texts = ["2024-03-01T00:30:05.25+01:00", "2/29/2024 11:30:05.250 PM"];
        for text in texts.into_iter().chain(["2024-02-29 18:30:05,25-0500"]) {
            assert_eq!(shown(text).as_deref(), Some("2024-02-29 23:30:05.25"), "{text}");
        }
    }

    #[test]
    fn what_is_impossible_or_in_doubt_is_not_read() {
        let texts = "2023-02-29;03/04/2024;1/2/24;2024-03-01 24:00;2024-03-01 10:00 CET;12:30;7";
        texts.split(';').for_each(|text| assert_eq!(shown(text), None, "{text}"));
    }
}

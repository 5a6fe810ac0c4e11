//! The Gregorian calendar, by counting off years and months from 1970.

/// In microseconds.
pub const SECOND: i64 = 1_000_000;
pub const DAY: i64 = 86_400 * SECOND;

fn month_lengths(year: i64) -> [i64; 12] {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// The year, the month and the day.
pub fn civil(mut days: i64) -> [i64; 3] {
    let length = |year| month_lengths(year).iter().sum::<i64>();
    let (mut year, mut month) = (1970, 0);
    while days < 0 {
        year -= 1;
        days += length(year);
    }
    while days >= length(year) {
        days -= length(year);
        year += 1;
    }
    while days >= month_lengths(year)[month] {
        days -= month_lengths(year)[month];
        month += 1;
    }
    [year, month as i64 + 1, days + 1]
}

/// The hour, the minute and the second.
pub fn clock(time: i64) -> [i64; 3] {
    let seconds = time.rem_euclid(DAY) / SECOND;
    [seconds / 3600, seconds / 60 % 60, seconds % 60]
}

/// Monday is 1. The year 1970 began on a Thursday.
pub fn weekday(days: i64) -> i64 {
    (days + 3).rem_euclid(7) + 1
}

pub fn spell_date(days: i64) -> String {
    let [year, month, day] = civil(days);
    format!("{year:04}-{month:02}-{day:02}")
}

pub fn spell_timestamp(time: i64) -> String {
    let (date, [hour, minute, second]) = (spell_date(time.div_euclid(DAY)), clock(time));
    format!("{date}T{hour:02}:{minute:02}:{second:02}.{:06}", time.rem_euclid(SECOND))
}
